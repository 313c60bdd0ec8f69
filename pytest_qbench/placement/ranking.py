"""Rank the places that a circuit, or a chain, could run on.

A fidelity is predicted as the product of the process fidelities of all pulses, CZs and rests. A circuit is routed in
several ways, and each way is then tried on every part of the chip that has its shape.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import rustworkx

from pytest_qbench.circuits.batch import NO_GATE
from pytest_qbench.circuits.importing.unroll import Instruction
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import InputError
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.placement.routing import Placement, place, routings, wires_of
from pytest_qbench.placement.scheduling import Layers

_MOST_MATCHES, _MOST_CALLS = 50_000, 2_000_000
# As many ways of routing are tried as take about as long as this many steps, but no more than so many.
_ROUTED_STEPS, _MOST_ROUTINGS = 30_000, 120
_CHAINS_KEPT = 3000


def best_placements(steps: list[Instruction], topology: Topology, errors: ChipErrors, count: int) -> list[Placement]:
    """Up to `count` placements, on different sets of qubits and with their predicted fidelities, the best first."""
    errors = errors.within(topology)
    chip, width = errors.topology, len(wires_of(steps))
    try:
        first = place(steps, 0, chip)
    except InputError as error:
        raise InputError(str(error).replace("under test", f"usable in run {errors.run_id}")) from None
    variants = [first]
    if first.swaps:
        variants += routings(steps, chip, min(_MOST_ROUTINGS, _ROUTED_STEPS // (len(steps) + width)))
    fewest = min(variant.swaps for variant in variants)
    matches: dict[object, np.ndarray] = {}
    found: dict[frozenset[str], Placement] = {}
    for variant in (variant for variant in variants if variant.swaps <= fewest + 1):
        for placement in _best_of(variant, errors, count, matches):
            key = frozenset(placement.layers.qubits)
            if key not in found or (placement.predicted or 0) > (found[key].predicted or 0):
                found[key] = placement
    return sorted(found.values(), key=lambda placement: -(placement.predicted or 0))[:count]


def _best_of(
    variant: Placement, errors: ChipErrors, count: int, matches: dict[object, np.ndarray]
) -> Iterator[Placement]:
    """The routed circuit on the best parts of its shape. `matches` remembers those for each shape."""
    layers, names = variant.layers, errors.topology.qubits
    czs = np.argwhere(layers.partners > np.arange(len(layers.qubits)))
    pairs, repeats = np.unique(np.c_[czs[:, 1], layers.partners[*czs.T]], axis=0, return_counts=True)
    costs = _uses(layers, errors) @ errors.qubit_losses.T  # [own qubit, chip's qubit]
    shape = len(layers.qubits), pairs.tobytes()
    if shape not in matches:
        matches[shape] = _matches(layers, pairs, errors.topology)
    choices = _with_free_qubits(matches[shape], costs)
    losses = costs[np.arange(len(layers.qubits)), choices].sum(axis=1)
    losses += errors.cz_losses[choices[:, pairs[:, 0]], choices[:, pairs[:, 1]]] @ repeats
    seen: set[frozenset[int]] = set()
    for index in np.argsort(losses.round(9), kind="stable"):
        if (key := frozenset(choices[index].tolist())) not in seen:
            seen.add(key)
            moved = {old: names[new] for old, new in zip(layers.qubits, choices[index], strict=True)}
            layout = {wire: moved[qubit] for wire, qubit in variant.layout.items()}
            yield replace(variant, layers=layers.moved(moved, names), layout=layout, predicted=math.exp(-losses[index]))
        if len(seen) == count:
            return


def _uses(layers: Layers, errors: ChipErrors) -> np.ndarray:
    """Each qubit's number of pulses, and for how many µs it rests [qubit, 2]."""
    pulsed, in_cz = np.isfinite(layers.gates()[..., 0]), layers.partners != NO_GATE
    rests = errors.prx_us * (~pulsed[pulsed.any(axis=1)]).sum(axis=0) + errors.cz_us * (~in_cz[in_cz.any(axis=1)]).sum(
        axis=0
    )
    return np.c_[pulsed.sum(axis=0), rests + layers.delays.sum()]


def _matches(layers: Layers, pairs: np.ndarray, chip: Topology) -> np.ndarray:
    """The chip's qubits [match, own qubit] for the qubits in pairs[pair, 2], and −1 for those in no CZ."""
    linked = np.unique(pairs)
    shape, graph = rustworkx.PyGraph(), rustworkx.PyGraph()
    shape.extend_from_edge_list([(a, b) for a, b in np.searchsorted(linked, pairs).tolist()])
    graph.extend_from_edge_list(chip.edges(chip.qubits))
    found = [[chip.qubits.index(layers.qubits[qubit]) for qubit in linked]]  # where it is, should the search give up
    if len(linked):
        search = rustworkx.vf2_mapping(
            graph, shape, subgraph=True, induced=False, id_order=False, call_limit=_MOST_CALLS
        )
        found += [sorted(match, key=match.__getitem__) for match in islice(search, _MOST_MATCHES)]
    choices = np.full((len(found), len(layers.qubits)), -1)
    choices[:, linked] = found
    return choices


def _with_free_qubits(choices: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Each qubit that is in no CZ goes to the best one that is left, the costliest first."""
    free = np.flatnonzero(choices[0] < 0)
    if len(free) == len(costs) == 1:
        return np.arange(costs.shape[1])[:, None]
    choices = choices.copy()
    for qubit in sorted(free, key=lambda qubit: -costs[qubit].mean()):
        for candidate in np.argsort(costs[qubit].round(9), kind="stable")[: len(costs)]:
            choices[(choices[:, qubit] < 0) & (choices != candidate).all(axis=1), qubit] = candidate
    return choices


def best_chains(errors: ChipErrors, width: int, count: int) -> list[tuple[tuple[str, ...], float]]:
    """Chains of so many qubits, each with the fidelity of one pulse on every qubit and one CZ on every link."""
    chip, pulses = errors.topology, errors.qubit_losses[:, 0]
    position = {qubit: index for index, qubit in enumerate(chip.qubits)}
    neighbours = [[position[other] for other in chip.neighbours[qubit]] for qubit in chip.qubits]
    chains: list[tuple[float, tuple[int, ...]]] = sorted((float(loss), (qubit,)) for qubit, loss in enumerate(pulses))
    for _ in range(width - 1):
        longer = (
            (round(float(loss + errors.cz_losses[chain[-1], qubit] + pulses[qubit]), 9), (*chain, qubit))
            for loss, chain in chains
            for qubit in neighbours[chain[-1]]
            if qubit not in chain
        )
        chains = sorted(longer)[:_CHAINS_KEPT]
    best = {frozenset(chain): (loss, min(chain, chain[::-1])) for loss, chain in reversed(chains)}
    return [
        (tuple(chip.qubits[qubit] for qubit in chain), math.exp(-loss)) for loss, chain in sorted(best.values())[:count]
    ]
