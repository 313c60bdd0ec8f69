"""Rank the places that a circuit could run on, by its loss there.

A circuit is routed in several ways, and each way is then tried on every part of the chip that has its shape.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import rustworkx

from pytest_qbench.circuits.importing.unroll import Instruction
from pytest_qbench.circuits.mid_circuit import OPERATIONS
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import InputError
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.placement.cost import CircuitLoss, Losses
from pytest_qbench.placement.routing import Placement, place, routings, wires_of
from pytest_qbench.placement.scheduling import Layers
from pytest_qbench.placement.timeline import LayerLengths

_MOST_MATCHES, _MOST_CALLS = 50_000, 2_000_000
# As many ways of routing are tried as take about as long as this many steps, but no more than so many.
_ROUTED_STEPS, _MOST_ROUTINGS = 30_000, 120


def best_placements(steps: list[Instruction], topology: Topology, errors: ChipErrors, count: int) -> list[Placement]:
    """Up to `count` placements, on different sets of qubits and with their predicted fidelities, the best first."""
    errors = errors.within(topology)
    chip, losses, width = errors.topology, Losses(errors), len(wires_of(steps))
    pace = LayerLengths(errors.prx_us, errors.cz_us)
    try:
        first = place(steps, 0, chip, pace=pace)
    except InputError as error:
        raise InputError(str(error).replace("under test", f"usable in run {errors.run_id}")) from None
    variants = [first]
    if first.swaps:
        variants += routings(steps, chip, min(_MOST_ROUTINGS, _ROUTED_STEPS // (len(steps) + width)), pace)
    fewest = min(variant.swaps for variant in variants)
    matches: dict[object, np.ndarray] = {}
    found: dict[frozenset[str], Placement] = {}
    for variant in (variant for variant in variants if variant.swaps <= fewest + 1):
        for placement in _best_of(variant, losses, count, matches):
            key = frozenset(placement.layers.qubits)
            if key not in found or (placement.predicted or 0) > (found[key].predicted or 0):
                found[key] = placement
    if not found:
        raise InputError(f"no qubits that are usable in run {errors.run_id} have {_needs(first.layers, errors)}")
    return sorted(found.values(), key=lambda placement: -(placement.predicted or 0))[:count]


def _needs(layers: Layers, errors: ChipErrors) -> str:
    """What keeps a circuit off a chip that it fits on."""
    assert layers.midway
    used = [name for name, counts in zip(OPERATIONS, layers.midway.counts, strict=True) if counts.any()]
    lacking = [name for name in used if not getattr(errors.mid_circuit, name)]
    return (
        f"the mid-circuit operations that it needs{'' if lacking else ' in its layout'}: {', '.join(lacking or used)}"
    )


def _best_of(variant: Placement, losses: Losses, count: int, matches: dict[object, np.ndarray]) -> Iterator[Placement]:
    """The routed circuit on the best parts of its shape. `matches` remembers those for each shape."""
    layers, chip = variant.layers, losses.errors.topology
    loss, names = CircuitLoss(layers, losses), chip.qubits
    shape = len(layers.qubits), loss.pairs.tobytes()
    if shape not in matches:
        matches[shape] = _matches(layers, loss.pairs, chip)
    choices = _with_free_qubits(matches[shape], loss.on_qubits)
    totals = loss.at(choices)
    seen: set[frozenset[int]] = set()
    for index in np.argsort(totals.round(9), kind="stable"):
        if math.isfinite(totals[index]) and (key := frozenset(choices[index].tolist())) not in seen:
            seen.add(key)
            moved = {old: names[new] for old, new in zip(layers.qubits, choices[index], strict=True)}
            layout = {wire: moved[qubit] for wire, qubit in variant.layout.items()}
            yield replace(variant, layers=layers.moved(moved, names), layout=layout, predicted=math.exp(-totals[index]))
        if len(seen) == count:
            return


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
