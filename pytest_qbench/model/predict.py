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
from pytest_qbench.model.schedule import Schedule

SLOW_DEPHASING = [kind.name for kind in QUBIT_KINDS].index("slow_dephasing")
# Derivatives only steer the fit and size its error bars, for which six digits are plenty. They take most of its time.
_SLOPE = np.float32
_READINGS: np.ndarray = np.eye(2, qubit_steps.SIZE)
_IS_COHERENCE = np.array([0.0, 1, 1, 0, 0])


@dataclass(frozen=True, eq=False)
class _Stage:
    """One part of every row: matrices[step, d, d] with derivatives[step, kind, d, d], and each row's step[row].

    It acts on the state's first axis of size d, which it then moves to the end. So the qubits take turns.
    """

    matrices: np.ndarray
    derivatives: np.ndarray
    step: np.ndarray


def predict(schedule: Schedule, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """The chances [patch, outcome], and their derivatives [patch, outcome, parameter].

    The parameters of that last axis are those of `Layout.acting_on` the patch's place.
    """
    width, stages = schedule.qubits.shape[1], _stages(schedule, parameters)
    coherences = coherences_of(width)
    variances = parameters.qubits[schedule.qubits, SLOW_DEPHASING][schedule.patch]
    fading = np.exp(-(schedule.exposure * variances) @ coherences)
    readings = reduce(np.kron, [_READINGS] * width)
    final, states = _forward(schedule, stages, fading)
    # The chances add up to one, which gives the last outcome's derivatives for free.
    stages = [_Stage(one.matrices.astype(_SLOPE), one.derivatives.astype(_SLOPE), one.step) for one in stages]
    measurements = _backward(schedule, stages, fading.astype(_SLOPE), readings[:-1].astype(_SLOPE))
    effects = [_effects(*parts) for parts in zip(stages, states, measurements[1:], strict=True)]
    for qubit in range(width):
        faded = np.einsum("rks,rs->rk", measurements[0], states[0] * coherences[qubit].astype(_SLOPE))
        effects[qubit][..., SLOW_DEPHASING] = -schedule.exposure[:, qubit, None] * faded
    rows = len(schedule.patch)
    summing = sparse.csr_array((np.ones(rows, _SLOPE), (schedule.patch, np.arange(rows))))
    slopes = np.concatenate([_summed(summing, effect) for effect in effects], axis=-1)
    return final @ readings.T, np.concatenate([slopes, -slopes.sum(axis=1, keepdims=True)], axis=1)


def coherences_of(width: int) -> np.ndarray:
    """[qubit, state]: 1 for the numbers of a patch's state that dephasing of that qubit shrinks."""
    ones = np.ones(qubit_steps.SIZE)
    factors = ([_IS_COHERENCE if other == qubit else ones for other in range(width)] for qubit in range(width))
    return np.array([reduce(np.kron, factor) for factor in factors])


def _stages(schedule: Schedule, parameters: Parameters) -> list[_Stage]:
    single = qubit_steps.with_derivatives(schedule.qubit_steps, parameters.qubits[schedule.qubit_steps.qubit])
    stages = [_Stage(*single, step) for step in schedule.qubit_step.T]
    if pairs := schedule.pair_steps:
        stages.append(
            _Stage(*pair_steps.with_derivatives(pairs, parameters.couplers[pairs.coupler]), schedule.pair_step)
        )
    return stages


def _forward(schedule: Schedule, stages: list[_Stage], fading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The final states [patch, state], and those that go into each stage [stage, row, state]."""
    start = reduce(np.kron, [qubit_steps.GROUND] * schedule.qubits.shape[1])
    current, inputs = np.tile(start, (len(schedule.order), 1)), np.empty((len(stages), *fading.shape), _SLOPE)
    for rows in schedule.moments:
        live = rows.stop - rows.start
        state = current[:live] * fading[rows]
        for stage, kept in zip(stages, inputs, strict=True):
            kept[rows] = state
            matrices = stage.matrices.take(stage.step[rows], axis=0)
            state = (matrices @ state.reshape(live, matrices.shape[1], -1)).swapaxes(1, 2).reshape(live, -1)
        current[:live] = state
    return current[np.argsort(schedule.order)], inputs


def _backward(schedule: Schedule, stages: list[_Stage], fading: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """readings[outcome, state], moved back to each row's start and stages' ends: [1 + stage, row, outcome, state]."""
    current = np.tile(readings, (len(schedule.order), 1, 1))
    moved = np.empty((1 + len(stages), len(fading), *readings.shape), _SLOPE)
    for rows in reversed(schedule.moments):
        live = rows.stop - rows.start
        reading = current[:live]
        for stage, kept in zip(reversed(stages), moved[:0:-1], strict=True):
            kept[rows] = reading
            matrices = stage.matrices.take(stage.step[rows], axis=0)
            size = matrices.shape[1]
            product = (reading.reshape(live, -1, size) @ matrices).reshape(live, len(readings), -1, size)
            reading = product.swapaxes(2, 3).reshape(live, *readings.shape)
        moved[0, rows] = reading
        current[:live] = reading * fading[rows, None]
    return moved


def _effects(stage: _Stage, states: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """[row, outcome, kind]: a stage's derivatives between states[row, state] and readings[row, outcome, state]."""
    _, kinds, size, _ = stage.derivatives.shape
    # Sorted by step, so that each step's rows are a slice.
    order, ends = np.argsort(stage.step, kind="stable"), offsets_of(np.bincount(stage.step)).tolist()
    inputs = np.ascontiguousarray(states.take(order, axis=0).reshape(len(order), size, -1).swapaxes(1, 2))
    matrices = stage.derivatives.transpose(0, 3, 2, 1).reshape(-1, size, size * kinds)
    readings, by_step = readings.take(order, axis=0), np.empty((*readings.shape[:2], kinds), _SLOPE)
    for matrix, (start, stop) in zip(matrices, pairwise(ends), strict=False):
        if start < stop:
            changes = inputs[start:stop].reshape(-1, size) @ matrix
            np.matmul(readings[start:stop], changes.reshape(stop - start, -1, kinds), out=by_step[start:stop])
    effects = np.empty_like(by_step)
    effects[order] = by_step
    return effects


def _summed(summing: sparse.csr_array, effects: np.ndarray) -> np.ndarray:
    """effects[row, outcome, kind], added up over each patch's rows by summing[patch, row]."""
    return np.asarray(summing @ effects.reshape(len(effects), -1)).reshape(-1, *effects.shape[1:])
