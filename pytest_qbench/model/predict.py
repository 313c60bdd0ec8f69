"""The chances of patches' outcomes, and their derivatives by every parameter.

The state goes forward through the steps, and each outcome's measurement goes backward. A parameter's effect in a step
is the step's derivative between the two, so all derivatives together cost a few predictions.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import sparse

from pytest_qbench.circuits.batch import offsets_of
from pytest_qbench.model import pair_steps, qubit_steps
from pytest_qbench.model.parameters import QUBIT_KINDS, Parameters
from pytest_qbench.model.qubit_steps import X, Y
from pytest_qbench.model.schedule import Schedule

SLOW_DEPHASING = [kind.name for kind in QUBIT_KINDS].index("slow_dephasing")
# Derivatives only steer the fit and size its error bars, for which six digits are plenty. They take most of its time.
_SLOPE = np.float32
_READINGS: np.ndarray = np.eye(2, qubit_steps.SIZE)
_IS_COHERENCE = np.array([0.0, 1, 1, 0, 0])
_Played = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class _Stage:
    """One part of every row: a turn[row] of the frame, if any, and then that of matrices[step, d, d] of its step[row].

    It acts on the state's first axis of size d, which it then moves to the end. So the qubits take turns.
    """

    matrices: np.ndarray
    step: np.ndarray
    turn: np.ndarray | None = None


def chances_of(schedule: Schedule, parameters: Parameters) -> np.ndarray:
    """Those of each outcome [patch, outcome]."""
    steps, pairs = schedule.qubit_steps, schedule.pair_steps
    single = qubit_steps.matrices(steps, parameters.qubits[steps.qubit])
    double = None if pairs is None else pair_steps.matrices(pairs, parameters.couplers[pairs.coupler])
    played = [_of_rows(stage) for stage in _stages(schedule, single, double)]
    return _forward(schedule, played, _fading(schedule, parameters))


def predict(schedule: Schedule, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """The chances [patch, outcome], and their derivatives [patch, outcome, parameter].

    The parameters of that last axis are those of `ParameterLayout.acting_on` the patch's place.
    """
    steps, pairs, width = schedule.qubit_steps, schedule.pair_steps, schedule.qubits.shape[1]
    single, of_single = qubit_steps.with_derivatives(steps, parameters.qubits[steps.qubit])
    double, of_double = None, of_single
    if pairs is not None:
        double, of_double = pair_steps.with_derivatives(pairs, parameters.couplers[pairs.coupler])
    stages, fading = _stages(schedule, single, double), _fading(schedule, parameters)
    states = np.empty((len(stages), *fading.shape), _SLOPE)
    played = [_of_rows(stage) for stage in stages]
    chances = _forward(schedule, played, fading, states)
    # The chances add up to one, which gives the last outcome's derivatives for free.
    measurements = _backward(schedule, played, fading.astype(_SLOPE), _readings(width)[:-1].astype(_SLOPE))
    slopes = [
        _of_qubit(schedule, stages[qubit], of_single, states[qubit], measurements[1 + qubit]) for qubit in range(width)
    ]
    summing = _summing(schedule.patch)
    faded = (measurements[0] * states[0][:, None]).reshape(-1, fading.shape[1]) @ coherences_of(width).T.astype(_SLOPE)
    faded = faded.reshape(len(fading), -1, width) * schedule.exposure[:, None]
    for qubit in range(width):
        slopes[qubit][..., SLOW_DEPHASING] = -(summing @ faded[..., qubit])
    if pairs is not None:
        effects = _of_pair(stages[2], of_double.astype(_SLOPE), states[2], measurements[3])
        slopes.append((summing @ effects.reshape(len(effects), -1)).reshape(-1, *effects.shape[1:]))
    joined = np.concatenate(slopes, axis=-1)
    return chances, np.concatenate([joined, -joined.sum(axis=1, keepdims=True)], axis=1)


def coherences_of(width: int) -> np.ndarray:
    """[qubit, state]: 1 for the numbers of a patch's state that dephasing of that qubit shrinks."""
    ones = np.ones(qubit_steps.SIZE)
    factors = ([_IS_COHERENCE if other == qubit else ones for other in range(width)] for qubit in range(width))
    return np.array([reduce(np.kron, factor) for factor in factors])


def _readings(width: int) -> np.ndarray:
    """[outcome, state]."""
    return reduce(np.kron, [_READINGS] * width)


def _fading(schedule: Schedule, parameters: Parameters) -> np.ndarray:
    """What slow dephasing leaves of the state before each row [row, state]."""
    kept = np.exp(-schedule.exposure * parameters.qubits[schedule.qubits, SLOW_DEPHASING][schedule.patch])
    first, *others = (np.where(_IS_COHERENCE > 0, one[:, None], 1.0) for one in kept.T)
    return (first[:, :, None] * others[0][:, None]).reshape(len(kept), -1) if others else first


def _stages(schedule: Schedule, single: np.ndarray, double: np.ndarray | None) -> list[_Stage]:
    stages = [_Stage(single, step, turn) for step, turn in zip(schedule.qubit_step.T, schedule.turn.T, strict=True)]
    return stages if double is None else [*stages, _Stage(double, schedule.pair_step)]


def _of_rows(stage: _Stage) -> _Played:
    """Matrices [number, d, d] that hold the frame's turn, and each row's number [row]."""
    if stage.turn is None:
        return stage.matrices, stage.step
    matrices: np.ndarray = stage.matrices.take(stage.step, axis=0)
    cos, sin = (function(stage.turn)[:, None] for function in (np.cos, np.sin))
    x, y = matrices[..., X], matrices[..., Y]
    matrices[..., X], matrices[..., Y] = cos * x - sin * y, sin * x + cos * y
    return matrices, np.arange(len(matrices))


def _forward(
    schedule: Schedule, played: list[_Played], fading: np.ndarray, inputs: np.ndarray | None = None
) -> np.ndarray:
    """The chances [patch, outcome]. The states that go into each stage are kept in inputs[stage, row, state]."""
    width = schedule.qubits.shape[1]
    current = np.tile(reduce(np.kron, [qubit_steps.GROUND] * width), (len(schedule.order), 1))
    for rows in schedule.moments:
        live = rows.stop - rows.start
        state = current[:live] * fading[rows]
        for at, (matrices, number) in enumerate(played):
            if inputs is not None:
                inputs[at, rows] = state
            own = matrices[rows] if at < width else matrices.take(number[rows], axis=0)
            state = (state.reshape(live, own.shape[1], -1).swapaxes(1, 2) @ own.swapaxes(1, 2)).reshape(live, -1)
        current[:live] = state
    return current[np.argsort(schedule.order)] @ _readings(width).T


def _backward(schedule: Schedule, played: list[_Played], fading: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """readings[outcome, state], moved back to each row's start and stages' ends: [1 + stage, row, outcome, state]."""
    width, played = schedule.qubits.shape[1], [(matrices.astype(_SLOPE), number) for matrices, number in played]
    current = np.tile(readings, (len(schedule.order), 1, 1))
    moved = np.empty((1 + len(played), len(fading), *readings.shape), _SLOPE)
    for rows in reversed(schedule.moments):
        live = rows.stop - rows.start
        moved[-1, rows] = current[:live]
        for at, (matrices, number) in reversed(list(enumerate(played))):
            own = matrices[rows] if at < width else matrices.take(number[rows], axis=0)
            size, before = own.shape[1], moved[at, rows]
            product = (moved[at + 1, rows].reshape(live, -1, size) @ own).reshape(live, len(readings), -1, size)
            before.reshape(live, len(readings), size, -1)[:] = product.swapaxes(2, 3)
        np.multiply(moved[0, rows], fading[rows, None], out=current[:live])
    return moved


def _of_qubit(
    schedule: Schedule, stage: _Stage, derivatives: np.ndarray, states: np.ndarray, readings: np.ndarray
) -> np.ndarray:
    """[patch, outcome, kind]: derivatives[step, kind, 5, 5] between states[row, ...] and readings[row, outcome, ...].

    A patch takes few different steps. So the products of the two are first added up over its rows of each step.
    """
    assert stage.turn is not None
    size, rows = qubit_steps.SIZE, len(states)
    inputs = states.reshape(rows, size, -1).copy()
    cos, sin = (function(stage.turn).astype(_SLOPE)[:, None] for function in (np.cos, np.sin))
    inputs[:, X], inputs[:, Y] = cos * inputs[:, X] + sin * inputs[:, Y], cos * inputs[:, Y] - sin * inputs[:, X]
    by_rest = readings.reshape(rows, -1, inputs.shape[2], size).swapaxes(1, 2).reshape(rows, inputs.shape[2], -1)
    products = inputs @ by_rest  # [row, from, outcome and to]
    groups, group = np.unique(schedule.patch.astype(np.int64) * len(derivatives) + stage.step, return_inverse=True)
    patch, step = np.divmod(groups, len(derivatives))
    sums = (_summing(group) @ products.reshape(rows, -1)).reshape(len(groups), size, -1, size)
    sums = sums.swapaxes(1, 2).reshape(len(groups), -1, size * size)
    effects = sums @ derivatives.transpose(0, 3, 2, 1).reshape(len(derivatives), size * size, -1).astype(_SLOPE)[step]
    return np.asarray(_summing(patch) @ effects.reshape(len(groups), -1)).reshape(-1, *effects.shape[1:])


def _of_pair(stage: _Stage, derivatives: np.ndarray, states: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """The same for each row [row, outcome, kind], and derivatives[step, kind, 25, 25]."""
    _, kinds, size, _ = derivatives.shape
    order, ends = np.argsort(stage.step, kind="stable"), offsets_of(np.bincount(stage.step)).tolist()
    matrices = derivatives.transpose(0, 3, 2, 1).reshape(-1, size, size * kinds)
    effects = np.empty((*readings.shape[:2], kinds), _SLOPE)
    for matrix, (start, stop) in zip(matrices, pairwise(ends), strict=False):
        if len(rows := order[start:stop]):
            effects[rows] = readings[rows] @ (states[rows] @ matrix).reshape(len(rows), size, kinds)
    return effects


def _summing(group: np.ndarray) -> sparse.csc_array:
    """The matrix [group, row] that adds up the rows of each group[row]."""
    return sparse.csc_array((np.ones(len(group), _SLOPE), group, np.arange(len(group) + 1)))
