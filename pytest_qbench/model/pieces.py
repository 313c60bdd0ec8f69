"""All that a fit does to circuits before it looks at their counts: cut them into pieces, and lay those out in time."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch, offsets_of
from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.model.patches import Patches, find_patches, whole_patches
from pytest_qbench.model.schedule import Schedule, schedule

_STEPS_IN_A_PIECE = 32_000
# A piece's circuits are stepped through together, so very long ones need company.
_CIRCUITS_IN_A_PIECE = 100
# Patches of more than `_SHORT` steps are long. Any patch's first and last rows cost as much as `_ENDS` others.
_SHORT, _ENDS = 48, 12


class Piece(NamedTuple):
    """Patches that are predicted together."""

    patches: Patches
    schedule: Schedule


def pieces_of(
    circuits: CircuitBatch,
    chip: Parameters,
    used: np.ndarray | None,
    without: Collection[Place] = (),
    *,
    among_driven: bool = True,
    of_one_place: bool = False,
) -> list[Piece]:
    """For a chip with this layout and these durations, but for the places `without`. See `Dataset` for the rest."""
    layout, cut = chip.layout, []
    left_out = [layout.number[place] for place in without]
    steps = max(_STEPS_IN_A_PIECE, _CIRCUITS_IN_A_PIECE * int(circuits.steps.max()) if of_one_place else 0)
    for patches in [whole_patches(circuits, layout)] if of_one_place else find_patches(circuits, layout):
        kept = patches.take(~np.isin(patches.place, left_out) & (among_driven | ~patches.among_driven))
        cut += _cut(kept if used is None else kept.take(used[kept.circuit]), circuits, steps)
    return [Piece(patches, schedule(patches, circuits, layout, chip.durations)) for patches in cut]


def _cut(patches: Patches, circuits: CircuitBatch, steps: int) -> list[Patches]:
    """Sets of patches with about so many steps in all, which bounds the memory that a fit takes.

    A place's long patches of one length mostly take the same steps, and are predicted faster without others.
    """
    lengths, piece = circuits.steps[patches.circuit], np.empty(len(patches), int)
    keys = np.array([patches.place, np.maximum(lengths, _SHORT)])
    order = np.lexsort(keys)
    before, begins = offsets_of(lengths[order] + _ENDS)[:-1], np.diff(keys[:, order], prepend=-1).any(axis=0)
    alike_from = np.maximum.accumulate(before * begins)
    piece[order] = alike_from // steps + (before - alike_from) // steps
    return [patches.take(piece == number) for number in np.unique(piece)]
