"""Cut the layer into steps of disjoint CZs, and repeat each step between random one-qubit Cliffords.

In a step, the chip falls into patches: pairs with a CZ, and single qubits that wait. Each patch starts in a random
state, and ends with the Clifford that brings it back to |0…0⟩.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.cliffords import INVERSE, PREPARE, PRODUCT, random_cliffords
from pytest_qbench.circuits.pair_cliffords import STEPS, PairCliffords, angles_of, random_cz_counts
from pytest_qbench.circuits.parts import without
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.interface.budget import depth_ladder
from pytest_qbench.protocols.interface.case import WIDE, Case, Context, Lengths, Options
from pytest_qbench.protocols.interface.plan import Plan

Edge = tuple[int, int]

Z = 3
# The samples of a chip whose layer has four steps or fewer. More steps share as many out among them.
_SAMPLES, _USUAL_STEPS = 48, 4


class ChipLayerOptions(Options):
    """`depths` say how often each step is repeated."""

    depths: Lengths | None = None


def disjoint_steps(edges: Sequence[Edge]) -> list[list[Edge]]:
    """Each coupler goes into the first step in which both of its qubits are free."""
    steps: list[list[Edge]] = []
    busy: dict[int, set[int]] = {qubit: set() for edge in edges for qubit in edge}
    # On a lattice, couplers of one direction are equally far apart in the qubits' order, and fill steps of their own.
    for a, b in sorted(edges, key=lambda edge: edge[1] - edge[0]):
        step = min(set(range(len(steps) + 1)) - busy[a] - busy[b])
        steps += [[]] if step == len(steps) else []
        steps[step].append((a, b))
        busy[a].add(step)
        busy[b].add(step)
    return steps


def design(case: Case, options: ChipLayerOptions, context: Context, rng: np.random.Generator) -> Plan:
    """Circuits for each "step" and "depth". They are read in "bases" [circuit, qubit], after random "flips".

    Those that are "aimed" read Z on all qubits, and so see what is left of the right state. The others see the rest.
    """
    width = len(case.qubits)
    edges = without(context.topology, context.uncalibrated).edges(case.qubits)
    if not edges:
        raise InputError(f"no calibrated coupler joins any of {case.name}")
    steps = disjoint_steps(edges)
    depths = options.depths or depth_ladder(context.budget.polarization(2, 2, 1), first=1, count=3)
    usual = max(12, math.ceil(_SAMPLES * min(1, _USUAL_STEPS / len(steps))))
    area = 2 * len(steps) * width * (sum(depths) + 2 * STEPS * len(depths))
    samples, shots = context.size(options, samples=usual, shots=256, area=area)
    strata = []
    for step, pairs in enumerate(steps):
        for index, depth in enumerate(depths):
            aimed = np.arange(2 * samples) % 2 == 0
            bases = np.where(aimed[:, None], Z, rng.integers(1, 4, (len(aimed), width))).astype(np.int8)
            flips = rng.integers(2, size=bases.shape, dtype=np.uint8)
            circuits = _circuits(case.qubits, np.array(pairs), depth, PRODUCT[flips, INVERSE[PREPARE[bases]]], rng)
            strata.append((circuits, {"step": step, "depth": index, "aimed": aimed, "bases": bases, "flips": flips}))
    links = list(combinations(range(width), 2)) if width <= WIDE else context.topology.edges(case.qubits)
    return Plan.interleaved(strata, samples, shots, {"steps": steps, "depths": depths}, {"links": np.array(links)})


def _circuits(
    qubits: tuple[str, ...], pairs: np.ndarray, depth: int, ends: np.ndarray, rng: np.random.Generator
) -> CircuitBatch:
    """`depth` repeats of the CZs on pairs[pair, 2], undone but for the one-qubit Cliffords ends[circuit, qubit]."""
    count, width = ends.shape
    middle = slice(STEPS, STEPS + depth)
    gates = np.zeros((count, depth + 2 * STEPS, width), np.int8)
    pulsed, linked = np.zeros((2, *gates.shape), bool)
    gates[:, middle], pulsed[:, middle], linked[:, middle] = random_cliffords(rng, count, depth, width), True, True
    singles = np.setdiff1d(np.arange(width), pairs)
    state = gates[:, 0, singles] = random_cliffords(rng, count, len(singles))
    for layer in gates[:, middle][..., singles].swapaxes(0, 1):
        state = PRODUCT[layer, state]
    gates[:, -1, singles] = PRODUCT[ends[:, singles], INVERSE[state]]
    pulsed[:, 0, singles] = pulsed[:, -1, singles] = True

    def put(steps: slice, cliffords: PairCliffords) -> None:
        own, partners, used = (part.reshape(count, len(pairs), STEPS, -1).swapaxes(1, 2) for part in cliffords.steps())
        gates[:, steps, pairs], linked[:, steps, pairs], pulsed[:, steps, pairs] = own, partners != NO_GATE, used

    put(slice(STEPS), PairCliffords.random(rng, random_cz_counts(rng, count * len(pairs))))
    so_far, with_cz = (
        part[:, : middle.stop, pairs].swapaxes(1, 2).reshape(-1, middle.stop, 2) for part in (gates, linked)
    )
    undone = PairCliffords.undoing(so_far, np.where(with_cz, [1, 0], NO_GATE))
    put(slice(middle.stop, None), undone.then(ends[:, pairs].reshape(-1, 2)))
    partner = np.full(width, NO_GATE, np.int16)
    partner[pairs] = pairs[:, ::-1]
    return CircuitBatch.from_gates(qubits, angles_of(gates, pulsed), np.where(linked, partner, NO_GATE))
