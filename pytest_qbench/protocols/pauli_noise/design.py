"""Prepare a stabilizer state, repeat the twirled cycle, and undo the preparation."""

from typing import Any, Literal

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.cliffords import EULER, PAULI_X, PREPARE, PRODUCT, identify, inverted, propagate, z_strings
from pytest_qbench.circuits.samplers import balanced_bases
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.circuits.twirl import twirl_cliffords
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.interface.budget import depth_ladder
from pytest_qbench.protocols.interface.case import Case, Context, Depths, Options
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.scopes import case_on_qubits

MAX_WIDTH = 3
_BASES = 9


class PauliOptions(Options):
    """`gate` is "cz" on two qubits and "idle" otherwise, unless it is given. `frame` is where c is drawn from."""

    depths: Depths | None = None
    gate: Literal["cz", "idle"] | None = None
    frame: Literal["local", "global"] = "local"


def gate_counts(width: int, gate: str) -> tuple[int, int, int]:
    """One-qubit gates, CZs and idle gates in a cycle."""
    return (2, 1, 0) if gate == "cz" else (width, 0, width)


def resolve(target: Any, options: PauliOptions, context: Context) -> Case:
    """The case for these qubits and options. Its `kind` is "idle" or empty; its `digest` marks a global frame."""
    case = case_on_qubits(target, options, context)
    gate = options.gate or case.kind or ("cz" if len(case.qubits) == 2 else "idle")
    if len(case.qubits) > MAX_WIDTH:
        raise InputError(f"takes at most {MAX_WIDTH} qubits; idle marginals of a wide register share one data set")
    if gate == "cz" and len(case.qubits) != 2:
        raise InputError("a CZ needs two qubits")
    if gate == "cz" and any(depth % 2 for depth in options.depths or ()):
        raise InputError("depths must be even for a CZ, which only then returns each Pauli to itself")
    if gate == "cz" or options.frame == "global":
        context.require_connected(case.qubits)
    kind = "idle" if gate == "idle" else ""
    digest = "global" if options.frame == "global" else ""
    return Case(Case.on(case.qubits, kind).name, case.qubits, kind, digest=digest)


def scope(case: Case, context: Context) -> Case:
    """With local frames the whole register idles at once, and each case is a marginal of it."""
    return Case.on(context.topology.qubits, "idle") if case.kind and not case.digest else case


def design(case: Case, options: PauliOptions, context: Context, rng: np.random.Generator) -> Plan:
    """At each depth, nine circuits per sample that prepare a state, repeat the cycle and undo the preparation.

    The column "target" [circuit, qubit] holds the ideal outcomes. The states are in "basis" [circuit, qubit] for
    product states, or else in "stabilizers" [circuit, string, qubit].
    """
    width, gate = len(case.qubits), case.kind or "cz"
    counted = 1 if gate == "idle" and options.frame == "local" else width
    pulses, czs, idles = gate_counts(counted, gate)
    rate = context.budget.polarization(counted, pulses + idles, czs)
    depths = options.depths or (0, *depth_ladder(rate, first=4, count=2, step=2))
    samples, shots = context.size(
        options,
        samples=8 if options.frame == "local" else 24,
        shots=128,
        full_samples=24,
        area=_BASES * sum(depths) * width,
    )
    count = samples * _BASES
    if options.frame == "local" or width == 1:
        # The same states at every length, so that their different SPAM errors cancel.
        bases = balanced_bases(rng, samples, width, _BASES)
        frame = PREPARE[bases][:, None], np.full((count, 1, width), NO_GATE, np.int16)
        stabilizers = {"basis": bases}
    else:
        frame = _global_cliffords(rng, count, context.topology.restricted(case.qubits))
        stabilizers = {"stabilizers": propagate(z_strings(width), *frame)[0]}
    frame_gates, _ = frame
    slot = np.array([1, 0]) if gate == "cz" else np.arange(width)
    strata = []
    for index, depth in enumerate(depths):
        cycles = np.zeros((count, depth, width), np.int8), np.broadcast_to(slot, (count, depth, width))
        gates, partners = (np.concatenate(parts, axis=1) for parts in zip(frame, cycles, inverted(*frame), strict=True))
        gates, targets = twirl_cliffords(rng, gates, partners)
        circuits = _compile(case.qubits, gates, partners, prepared=frame_gates.shape[1])
        strata.append((circuits, {"depth": index, "target": targets, **stabilizers}))
    return Plan.interleaved(strata, samples, shots, {"depths": depths, "gate": gate, "frame": options.frame})


def _compile(qubits: tuple[str, ...], gates: np.ndarray, partners: np.ndarray, prepared: int) -> CircuitBatch:
    """Compile gates and partners [circuit, step, qubit], whose first `prepared` steps prepare the state.

    After a preparation of several steps, an extra π pulse brings X and Y back to the device's own axes.
    """
    if prepared == 1:
        return CircuitBatch.from_gates(qubits, EULER[gates], partners)
    last = prepared - 1
    gates, partners = np.insert(gates, last, PAULI_X, axis=1), np.insert(partners, last, NO_GATE, axis=1)
    gates[:, last + 1] = PRODUCT[gates[:, last + 1], PAULI_X]
    return CircuitBatch.from_gates(qubits, EULER[gates], partners, close=np.arange(gates.shape[1]) == last)


def _global_cliffords(rng: np.random.Generator, count: int, topology: Topology) -> tuple[np.ndarray, np.ndarray]:
    """Gates and partners [circuit, step, qubit] of Cliffords, uniform up to the permutation that routing leaves.

    Shorter ones start with identities.
    """
    from qiskit.quantum_info import random_clifford

    from pytest_qbench.circuits.importing.unroll import Instruction, unroll
    from pytest_qbench.placement.routing import place

    width = len(topology.qubits)
    drawn = []
    for _ in range(count):
        circuit = random_clifford(width, seed=rng).to_circuit()
        # An identity on every wire, since placing a circuit drops the wires that have no gate.
        steps = [Instruction("u", (wire,), np.eye(2)) for wire in range(width)]
        if circuit.data:
            steps += unroll(circuit)
        drawn.append(place(steps, width, topology, topology.qubits).layers)
    gates = np.zeros((count, max(len(layers.partners) for layers in drawn), width), np.int8)
    partners = np.full(gates.shape, NO_GATE, np.int16)
    for index, layers in enumerate(drawn):
        own = slice(-len(layers.partners), None)
        gates[index, own], partners[index, own] = identify(layers.unitaries), layers.partners
    return gates, partners
