"""Lay patches out in time, as rows that the model can step through for all patches at once."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, VISIT, CircuitBatch, offsets_of, row_ranges
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.model.pair_steps import PairSteps
from pytest_qbench.model.parameters import ParameterLayout
from pytest_qbench.model.patches import Patches
from pytest_qbench.model.qubit_steps import IDLE, MOVED, QubitSteps, X, Z, rotation

# A qubit that decays in a delay stops shifting its partner there and then. Taking turns in pieces shows that.
_PIECES_OF_A_DELAY = 6

_Steps = TypeVar("_Steps", QubitSteps, PairSteps)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Patches as rows. In a row each qubit waits and gets its pulse, and then a pair acts on itself.

    Attributes:
        qubits: Each patch's qubits' positions [patch, qubit] on the chip.
        order: The patches [rank], longest first.
        moments: The rows of each moment, in turn: one for each patch that still runs, in that order.
        patch: Each row's patch [row].
        qubit_steps: The different steps that qubits take. Unless the layout is extended, their pulses are about X.
        qubit_step: Which of them [row, qubit] each row holds.
        turn: The radians [row, qubit] by which the frame turns about Z before it, so that its pulse is about X.
        pair_steps: The same for pairs; None for patches of one qubit.
        pair_step: Which of them [row].
        exposure: [row, qubit] in µs². Before the row, coherence falls by exp(−exposure · slow dephasing).
    """

    qubits: np.ndarray
    order: np.ndarray
    moments: list[slice]
    patch: np.ndarray
    qubit_steps: QubitSteps
    qubit_step: np.ndarray
    turn: np.ndarray
    pair_steps: PairSteps | None
    pair_step: np.ndarray
    exposure: np.ndarray


def schedule(patches: Patches, circuits: CircuitBatch, layout: ParameterLayout, durations: Durations) -> Schedule:
    """The rows of patches of these circuits."""
    times = _times(circuits, durations)
    patch, source, piece = _rows(patches, circuits)
    first, last = np.diff(patch, prepend=-1) > 0, np.diff(patch, append=len(patches)) > 0
    opens = (piece == 0) & ~last  # the row holds its step's gates
    columns = patches.columns[patch]
    angle, phase = np.moveaxis(circuits.pulses[source[:, None], columns], -1, 0)
    partners = np.where(opens[:, None], circuits.partners[source[:, None], columns], NO_GATE)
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
    movers = np.array([layout.number.get((durations.roles(place) or ())[:1], -1) for place in layout.places])
    moved = (partners == VISIT) | (cz[:, None] & (qubits == movers[patches.place, None])[patch])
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
    own_cz = np.array([durations.of_gate(place) for place in layout.places])[patches.place[patch]] * cz
    coupled = (layer + np.roll(layer, -1) * ~last + delay + np.roll(delay, 1)) / 2 + gate_time - own_cz
    coupler = patches.place[patch] - len(layout.topology.qubits)
    order, moments, rows = _by_moment(patch)
    qubit_steps, qubit_step = _distinct(every_qubit_step)
    pair_steps, pair_step = _distinct(PairSteps(coupler, coupled, opens, cz))
    exposure = _exposure(qubit_steps, qubit_step[rows], turn[rows], cz[rows], moments)
    pairs = pair_steps if patches.width == 2 else None
    # These hold a number for each row, and take most of a wide chip's memory.
    patch, qubit_step, pair_step = (column[rows].astype(np.int32) for column in (patch, qubit_step, pair_step))
    return Schedule(
        qubits,
        order,
        moments,
        patch,
        qubit_steps,
        qubit_step,
        turn[rows],
        pairs,
        pair_step,
        exposure.astype(np.float32),
    )


@lru_cache(maxsize=1)  # all chunks of one batch ask in turn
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


def _by_moment(patch: np.ndarray) -> tuple[np.ndarray, list[slice], np.ndarray]:
    """For rows that run patch[row] after patch: a schedule's `order` and `moments`, and the rows [row] in its order."""
    lengths = np.bincount(patch)
    order = np.argsort(-lengths, kind="stable")
    moment = row_ranges(np.zeros_like(lengths), lengths)
    moments = [slice(start, stop) for start, stop in pairwise(offsets_of(np.bincount(moment)).tolist())]
    return order, moments, np.lexsort((np.argsort(order)[patch], moment))


def _distinct(steps: _Steps) -> tuple[_Steps, np.ndarray]:
    """The different ones among steps whose fields broadcast to [...], and which of them [...] each is."""
    columns = np.broadcast_arrays(*steps)
    code = np.zeros(columns[0].size, np.int64)
    for column in columns:
        values, index = np.unique(column.round(9) if column.dtype == float else column, return_inverse=True)
        if code.max() > 2**31:
            code = np.unique(code, return_inverse=True)[1]
        code = code * len(values) + index.ravel()
    _, examples, which = np.unique(code, return_index=True, return_inverse=True)
    return type(steps)(*(column.ravel()[examples] for column in columns)), which.reshape(columns[0].shape)


def _exposure(
    steps: QubitSteps, step: np.ndarray, turn: np.ndarray, cz: np.ndarray, moments: list[slice]
) -> np.ndarray:
    """How much each row adds [row, qubit], in µs², to the effect of a detuning that is constant in a shot.

    A detuning δ turns the qubit by δ·v, where v adds up the time spent along each axis, as the pulses turn these. For
    Gaussian δ, that costs coherence as exp(−variance·|v|²/2): it grows as t² in a Ramsey sequence, and an echo
    undoes it. What will be undone is never charged.
    """
    turns = rotation(steps.angle * np.cos(steps.phase), steps.angle * np.sin(steps.phase), 0 * steps.angle)
    turns = turns[:, X : Z + 1, X : Z + 1]
    patches, width = moments[0].stop, step.shape[1]
    v, entangled, total = np.zeros((patches, width, 3)), np.zeros((patches, width)), np.empty(step.shape)
    turns, cos, sin = turns[step], np.cos(turn)[..., None], np.sin(turn)[..., None]
    turns[..., 0], turns[..., 1] = cos * turns[..., 0] - sin * turns[..., 1], sin * turns[..., 0] + cos * turns[..., 1]
    before, after, apart = (steps.wait + steps.layer / 2)[step], (steps.layer / 2)[step], ~cz[:, None, None]
    for rows in moments:
        live = rows.stop - rows.start
        v = v[:live]
        v[..., 2] += before[rows]
        v = np.einsum("pqij,pqj->pqi", turns[rows], v)
        v[..., 2] += after[rows]
        across = v[..., 0] ** 2 + v[..., 1] ** 2
        total[rows] = (across + v[..., 2] ** 2 + entangled[:live]) / 2
        # A CZ ties X and Y to the partner, where no later wait can undo them.
        entangled[:live] += cz[rows, None] * across
        v[..., :2] *= apart[rows]
    for rows, later in reversed(list(pairwise(moments))):
        running = slice(rows.start, rows.start + later.stop - later.start)
        total[running] = np.minimum(total[running], total[later])
        total[later] -= total[running]
    return total
