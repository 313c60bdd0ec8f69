"""Lay patches out in time, as rows that the model can step through for all patches at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, VISIT, CircuitBatch, offsets_of, row_ranges
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.model.exposure import exposure
from pytest_qbench.model.pair_steps import PairSteps
from pytest_qbench.model.parameters import ParameterLayout
from pytest_qbench.model.patches import Patches
from pytest_qbench.model.qubit_steps import IDLE, MOVED, QubitSteps

# A qubit that decays in a delay stops shifting its partner there and then. Taking turns in pieces shows that.
_PIECES_OF_A_DELAY = 6

_Steps = TypeVar("_Steps", QubitSteps, PairSteps)


class Moment(NamedTuple):
    """One row for each patch that still runs. They fall into bundles of equal size that share their steps[bundle]."""

    rows: slice
    steps: np.ndarray


@dataclass(frozen=True, eq=False)
class Schedule:
    """Patches as rows. In a row the frames turn. Then comes its step: each qubit waits and gets its pulse, and a pair
    acts on itself.

    Attributes:
        qubits: Each patch's qubits' positions [patch, qubit] on the chip.
        order: The patches [rank], longest first.
        moments: In turn. Each has its rows in that order.
        patch: Each row's patch [row].
        step: Its step [row].
        spin: The factor [row, qubit] on X + iY by which the frame turns, so that the pulse is about X.
        exposure: [row, qubit] in µs². Before the row, coherence falls by exp(−exposure · slow dephasing).
        groups: The rows in which one patch takes one step, as an array [group, row] for each size of group.
        qubit_steps: The different steps that qubits take. Unless the layout is extended, their pulses are about X.
        qubit_step: Which of them [step, qubit] each step holds.
        pair_steps: The same for pairs; None for patches of one qubit.
        pair_step: Which of them [step].
    """

    qubits: np.ndarray
    order: np.ndarray
    moments: list[Moment]
    patch: np.ndarray
    step: np.ndarray
    spin: np.ndarray
    exposure: np.ndarray
    groups: list[np.ndarray]
    qubit_steps: QubitSteps
    qubit_step: np.ndarray
    pair_steps: PairSteps | None
    pair_step: np.ndarray

    @property
    def width(self) -> int:
        """1 or 2 qubits."""
        return int(self.qubits.shape[1])


def schedule(patches: Patches, circuits: CircuitBatch, layout: ParameterLayout, durations: Durations) -> Schedule:
    """The rows of patches of these circuits."""
    times = _times(circuits, durations)
    patch, source, piece = _rows(patches, circuits)
    first, last = np.diff(patch, prepend=-1) > 0, np.diff(patch, append=len(patches)) > 0
    opens = (piece == 0) & ~last  # the row holds its step's gates
    columns = patches.columns.take(patch, axis=0)
    gate = source[:, None] * len(circuits.qubits) + columns
    angle, phase = np.moveaxis(circuits.pulses.reshape(-1, 2).take(gate, axis=0), -1, 0)
    partners = np.where(opens[:, None], circuits.partners.take(gate), NO_GATE)
    pulsed, (layer, gate_time) = opens[:, None] & np.isfinite(angle), (opens * time[source] for time in times)
    turned = pulsed
    if layout.extended:  # in counts from elsewhere, a negative angle is part of a two-qubit gate and no pulse
        pulsed = turned & (angle >= 0)
        layer = layer * pulsed.any(axis=1)
    delay = np.where(last | (piece == _PIECES_OF_A_DELAY), 0, circuits.delays[source] / _PIECES_OF_A_DELAY)
    cz = (partners == columns[:, ::-1]).all(axis=1) & (patches.width == 2)
    phase, turn = np.where(turned, phase, 0), np.zeros(phase.shape)
    if not layout.extended:  # nothing but a pulse knows where X is, which leaves few different steps
        phase, turn = turn, np.diff(phase, axis=0, prepend=0) * ~first[:, None]
    qubits = np.array([layout.number.get((qubit,), -1) for qubit in circuits.qubits])[patches.columns]
    numbers, which = np.unique(patches.place, return_inverse=True)
    places = [layout.places[number] for number in numbers]
    movers = np.array([layout.number.get((durations.roles(place) or ())[:1], -1) for place in places])
    moved = (partners == VISIT) | (cz[:, None] & (qubits == movers[which, None])[patch])
    # A patch's last row takes no time, so what rolls over into the next patch is zero.
    every_qubit_step = QubitSteps(
        qubit=qubits[patch],
        wait=np.roll(gate_time + delay, 1)[:, None],
        idle=np.roll(IDLE * (partners == columns) + MOVED * moved, 1, axis=0),
        layer=layer[:, None],
        pulsed=pulsed,
        angle=np.where(turned, angle, 0),
        phase=phase,
        first=first[:, None],
        last=last[:, None],
    )
    # Static ZZ acts for half of a pulse, or of a piece of delay, on either side of it.
    own_cz = np.array([durations.of_gate(place) for place in places])[which[patch]] * cz
    coupled = (layer + np.roll(layer, -1) * ~last + delay + np.roll(delay, 1)) / 2 + gate_time - own_cz
    coupler = patches.place[patch] - len(layout.topology.qubits)
    qubit_steps, qubit_step = _distinct(every_qubit_step)
    pair_steps, pair_step = (
        _distinct(PairSteps(coupler, coupled, opens, cz)) if patches.width == 2 else (None, 0 * patch)
    )
    examples, step = _numbered([*qubit_step.T, pair_step])
    order, spans, rows = _by_moment(patch, step)
    spin, in_turn = np.exp(-1j * turn.take(rows, axis=0)), step[rows].astype(np.int32)
    # Those that hold a number for each row take most of a wide chip's memory.
    return Schedule(
        qubits=qubits,
        order=order,
        moments=_moments(in_turn, spans),
        patch=patch[rows].astype(np.int32),
        step=in_turn,
        spin=spin,
        exposure=exposure(qubit_steps, qubit_step.take(rows, axis=0), spin, cz[rows], spans).astype(np.float32),
        groups=_groups(patch, step, rows),
        qubit_steps=qubit_steps,
        qubit_step=qubit_step[examples],
        pair_steps=pair_steps,
        pair_step=pair_step[examples],
    )


@lru_cache(maxsize=1)  # all pieces of one batch ask in turn
def _times(circuits: CircuitBatch, durations: Durations) -> tuple[np.ndarray, np.ndarray]:
    return durations.of_steps(circuits)


def _rows(patches: Patches, circuits: CircuitBatch) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's patch, its row in `circuits`, and its number among that step's rows: all [row], patch after patch.

    A step with a delay gets a further row for each piece of it. Each patch gets one more row, to end its last wait.
    """
    steps = circuits.steps[patches.circuit]
    source = row_ranges(circuits.offsets[patches.circuit], steps)
    sizes = 1 + _PIECES_OF_A_DELAY * (circuits.delays[source] > 0)
    sizes[offsets_of(steps)[1:] - 1] += 1
    patch = np.repeat(np.arange(len(patches)), steps)
    return patch.repeat(sizes), source.repeat(sizes), row_ranges(np.zeros_like(sizes), sizes)


def _by_moment(patch: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, list[slice], np.ndarray]:
    """For rows that run patch[row] after patch: a schedule's `order`, its moments' rows, and the rows [row] in turn.

    Among patches of one length, those that take the same step[row] twice in their middle come together.
    """
    lengths = np.bincount(patch)
    starts = offsets_of(lengths)[:-1]
    order = np.lexsort((step[starts + lengths // 2], step[starts + lengths // 2 - 1], -lengths))
    live = len(lengths) - np.bincount(lengths).cumsum()[:-1]
    rows = starts[order][row_ranges(np.zeros_like(live), live)] + np.arange(len(live)).repeat(live)
    return order, [slice(start, stop) for start, stop in pairwise(offsets_of(live).tolist())], rows


def _moments(step: np.ndarray, spans: list[slice]) -> list[Moment]:
    """With the longest bundles that the rows' step[row] allow."""
    starts, begins = [rows.start for rows in spans], np.diff(step, prepend=-1) != 0
    begins[starts] = True
    runs = np.flatnonzero(begins)
    sizes = np.gcd.reduceat(np.diff(runs, append=len(step)), np.searchsorted(runs, starts)).tolist()
    return [Moment(rows, step[rows][::size]) for rows, size in zip(spans, sizes, strict=True)]


def _groups(patch: np.ndarray, step: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """A schedule's `groups`, from the patch[row] and the step[row] of rows that it holds in the order of `rows`."""
    position, code = np.empty(len(rows), np.int32), patch * (step.max() + 1) + step
    position[rows] = np.arange(len(rows))
    order = np.argsort(code)
    starts = np.flatnonzero(np.diff(code[order], prepend=-1))
    sizes, position = np.diff(starts, append=len(code)), position[order]
    return [np.sort(position[starts[sizes == size, None] + np.arange(size)]) for size in np.unique(sizes)]


def _distinct(steps: _Steps) -> tuple[_Steps, np.ndarray]:
    """The different ones among steps whose fields broadcast to [...], and which of them [...] each is."""
    examples, which = _numbered([column.round(9) if column.dtype == float else column for column in steps])
    at = np.unravel_index(examples, which.shape)
    return type(steps)(*(np.broadcast_to(column, which.shape)[at] for column in steps)), which


def _numbered(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For columns that broadcast to [...]: a flat index of each different mix of values, and their numbers [...]."""
    code, size = np.zeros((), np.int64), 1
    for column in sorted(columns, key=np.size):
        if column.dtype == float:
            column = np.searchsorted(np.unique(column), column)
        if size > 2**31:
            code, size = np.searchsorted(np.unique(code), code), code.size
        values = int(column.max()) - int(column.min()) + 1
        code, size = code * values + column - int(column.min()), size * values
    which = np.searchsorted(np.unique(code), code)
    examples = np.empty(which.max() + 1, int)
    examples[which.ravel()] = np.arange(which.size)
    return examples, which.reshape(code.shape)
