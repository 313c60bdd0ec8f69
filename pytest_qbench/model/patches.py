"""Cut a chip's circuits into patches: what one qubit, or one coupled pair, does by itself in one circuit."""

from dataclasses import dataclass, fields

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch, row_ranges
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.model.parameters import ParameterLayout


@dataclass(frozen=True, eq=False)
class Patches:
    """Patches of one width, from one batch of circuits.

    Attributes:
        circuit: Each one's circuit [patch].
        columns: Its qubits' positions [patch, qubit] in the batch, a pair in its coupler's order.
        place: Its qubit's or coupler's position [patch] in the layout's places.
        among_driven: Whether a neighbour outside it gets pulses meanwhile [patch]. The model leaves out what that does.
    """

    circuit: np.ndarray
    columns: np.ndarray
    place: np.ndarray
    among_driven: np.ndarray

    def __len__(self) -> int:
        return len(self.circuit)

    @property
    def width(self) -> int:
        """1 or 2 qubits."""
        return int(self.columns.shape[1])

    def take(self, chosen: np.ndarray) -> "Patches":
        """Those that an index or mask chosen[patch] selects."""
        return Patches(*(getattr(self, field.name)[chosen] for field in fields(self)))


def find_patches(circuits: CircuitBatch, layout: ParameterLayout) -> list[Patches]:
    """The patches of one qubit, and those of two, each ordered by place.

    A pair is a patch if its CZ joins it and no other does. So it is if neither qubit has a CZ, and each is the other's
    only neighbour to get a pulse. Qubits that get no pulse are left out, as are groups of three or more that CZs
    join, and parts that the layout lacks.
    """
    width, starts = len(circuits.qubits), circuits.offsets[:-1]
    in_cz = circuits.in_cz()
    # [circuit, qubit]: the first and the last of the qubit's partners
    lowest = np.minimum.reduceat(np.where(in_cz, circuits.partners, width), starts)
    highest = np.maximum.reduceat(np.where(in_cz, circuits.partners, NO_GATE), starts)
    pulsed = np.logical_or.reduceat(circuits.pulsed(), starts)
    column = {qubit: position for position, qubit in enumerate(circuits.qubits)}
    places = {
        number: [column[qubit] for qubit in place]
        for number, place in enumerate(layout.places)
        if column.keys() >= set(place)
    }
    pairs = {number: columns for number, columns in places.items() if len(columns) == 2}
    pulsed_neighbours = np.zeros(pulsed.shape, int)
    for columns in pairs.values():
        pulsed_neighbours[:, columns] += pulsed[:, columns[::-1]]
    alone, chosen = pulsed & (highest == NO_GATE), {}
    for number, columns in pairs.items():
        joined = ((lowest[:, columns] == columns[::-1]) & (highest[:, columns] == columns[::-1])).all(axis=1)
        chosen[number] = joined | (alone[:, columns] & (pulsed_neighbours[:, columns] == 1)).all(axis=1)
        alone[:, columns] &= ~chosen[number][:, None]
    singles = {number: alone[:, columns[0]] for number, columns in places.items() if len(columns) == 1}
    found = []
    for marked in (singles, chosen):
        rows = [(circuit, number, *places[number]) for number in marked for circuit in np.flatnonzero(marked[number])]
        if rows:
            table = np.array(rows)
            circuit, own = table[:, :1], table[:, 2:]
            partner = pulsed[circuit, own[:, ::-1]] & (own.shape[1] == 2)
            found.append(
                Patches(circuit[:, 0], own, table[:, 1], (pulsed_neighbours[circuit, own] > partner).any(axis=1))
            )
    return found


def whole_patches(circuits: CircuitBatch, layout: ParameterLayout) -> Patches:
    """Each circuit as one patch, for a batch whose qubits are one place of the layout."""
    count, width = len(circuits), len(circuits.qubits)
    place = np.full(count, layout.number[circuits.qubits])
    return Patches(np.arange(count), np.tile(np.arange(width), (count, 1)), place, np.zeros(count, bool))


def outcome_counts(patches: Patches, counts: Counts) -> np.ndarray:
    """The shots [patch, outcome] that gave each outcome. The qubits of `counts` are those of the patches' batch."""
    sizes = np.diff(counts.offsets)[patches.circuit]
    rows, patch = row_ranges(counts.offsets[patches.circuit], sizes), np.repeat(np.arange(len(patches)), sizes)
    outcome = counts.bits[rows[:, None], patches.columns[patch]] @ (1 << np.arange(patches.width)[::-1])
    outcomes = 2**patches.width
    return np.bincount(patch * outcomes + outcome, counts.weights[rows], len(patches) * outcomes).reshape(-1, outcomes)
