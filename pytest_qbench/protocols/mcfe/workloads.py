"""The built-in circuits."""

import math
import random
from collections.abc import Sequence
from itertools import combinations

from qiskit import QuantumCircuit

from pytest_qbench.circuits.topology import Topology


def builtin(topology: Topology) -> dict[str, QuantumCircuit]:
    """Small enough that a device at the edge of the default budget keeps most of its signal."""
    patch = topology.grow(topology.hub(), 5)
    if len(patch) < 2:
        return {}
    return {"ghz": ghz(topology, patch), "qft": qft(min(len(patch), 3)), "qaoa": random_qaoa(min(len(patch), 4), 1, 7)}


def ghz(topology: Topology, patch: list[str]) -> QuantumCircuit:
    """Along the device's own couplers: each qubit of `patch` is coupled to an earlier one."""
    wire = topology.qubits.index
    circuit = QuantumCircuit(len(topology.qubits))
    circuit.h(wire(patch[0]))
    for qubit in patch[1:]:
        circuit.cx(wire(next(other for other in patch if topology.coupled(other, qubit))), wire(qubit))
    return circuit


def qft(width: int) -> QuantumCircuit:
    """Without the final reversal, which is a relabelling."""
    circuit = QuantumCircuit(width)
    for target in reversed(range(width)):
        circuit.h(target)
        for control in reversed(range(target)):
            circuit.cp(math.pi / 2 ** (target - control), control, target)
    return circuit


def qaoa(width: int, weights: dict[tuple[int, int], float], angles: Sequence[tuple[float, float]]) -> QuantumCircuit:
    """MaxCut: for each (α, β), exp(−iα Σ w ZZ) and then exp(−iβ Σ X)."""
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for alpha, beta in angles:
        for (a, b), weight in weights.items():
            circuit.rzz(2 * alpha * weight, a, b)
        circuit.rx(2 * beta, range(width))
    return circuit


def random_qaoa(width: int, rounds: int, seed: int) -> QuantumCircuit:
    """As in the paper's SI D: each edge has the chance 1/2 and a uniform weight, and the angles are uniform."""
    draw = random.Random(seed).random  # the one random stream that Python promises never to change
    weights: dict[tuple[int, int], float] = {}
    while not weights:
        weights = {edge: draw() for edge in combinations(range(width), 2) if draw() < 0.5}
    return qaoa(width, weights, [(math.tau * (draw() - 0.5), math.tau * (draw() - 0.5)) for _ in range(rounds)])
