"""The chances of patches' outcomes, and their derivatives by every parameter.

The state goes forward through the steps, and each outcome's measurement goes backward. A parameter's effect in a step
is the step's derivative between the two, so all derivatives together cost a few predictions.
"""

import numpy as np
from scipy import sparse

from pytest_qbench.model import pair_steps, qubit_steps
from pytest_qbench.model.coordinates import coordinates_of
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.model.qubit_steps import SIZE, SLOW_DEPHASING, side_by_side
from pytest_qbench.model.schedule import Schedule

# Derivatives only steer the fit and size its error bars, for which six digits are plenty. They take most of its time.
_SLOPE, _COMPLEX_SLOPE = np.float32, np.complex64
# Arrays of this size stay in the processor's cache.
_NUMBERS_AT_ONCE = 250_000
# From a pair's [to, from] to [first's to and from, second's to and from].
_BY_QUBIT = np.arange(SIZE**4).reshape([SIZE] * 4).swapaxes(1, 2).ravel()


def chances_of(schedule: Schedule, parameters: Parameters) -> np.ndarray:
    """Those of each outcome [patch, outcome]."""
    steps, pairs = schedule.qubit_steps, schedule.pair_steps
    single = qubit_steps.matrices(steps, parameters.qubits[steps.qubit])
    double = None if pairs is None else pair_steps.matrices(pairs, parameters.couplers[pairs.coupler])
    return _forward(schedule, _whole_steps(schedule, single, double), _factors(schedule, parameters))


def predict(schedule: Schedule, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """The chances [patch, outcome], and their derivatives [patch, outcome, parameter].

    The parameters of that last axis are those of `ParameterLayout.acting_on` the patch's place.
    """
    steps, pairs, coordinates = schedule.qubit_steps, schedule.pair_steps, coordinates_of(schedule.width)
    single = qubit_steps.with_derivatives(steps, parameters.qubits[steps.qubit])
    double = None if pairs is None else pair_steps.with_derivatives(pairs, parameters.couplers[pairs.coupler])
    matrices, factors = _whole_steps(schedule, single[0], double and double[0]), _factors(schedule, parameters)
    states = np.empty((len(factors), len(coordinates.basis)), _SLOPE)
    chances = _forward(schedule, matrices, factors, states)
    before, after = _backward(schedule, matrices, factors)
    slopes = _of_steps(schedule, _Tables(*single), double and _Tables(*double), states, after)
    before *= states[:, None]
    faded = (before.reshape(-1, states.shape[1]) @ coordinates.coherent.astype(_SLOPE)).reshape(*before.shape[:2], -1)
    slow = SLOW_DEPHASING + parameters.qubits.shape[1] * np.arange(schedule.width)
    slopes[..., slow] = -_summed(schedule.patch, faded * schedule.exposure[:, None])
    # The chances add up to one, which gives the last outcome's derivatives for free.
    return chances, np.concatenate([slopes, -slopes.sum(axis=1, keepdims=True)], axis=1)


class _Tables:
    """Steps' `matrices` [step, to, from], and their derivatives."""

    def __init__(self, matrices: np.ndarray, derivatives: np.ndarray) -> None:
        self.matrices, flat = matrices.astype(_SLOPE), derivatives.reshape(*derivatives.shape[:2], -1)
        self._entries = np.flatnonzero(flat.any(axis=(0, 1)))  # most of a pair's are always zero
        self._derivatives = flat.take(self._entries, axis=2).astype(_SLOPE)

    def effects(self, around: np.ndarray, step: np.ndarray) -> np.ndarray:
        """[group, outcome, kind]: the derivatives of step[group], weighted by around[group, outcome, to and from]."""
        return np.asarray(around.take(self._entries, axis=2) @ self._derivatives[step].swapaxes(1, 2))


def _whole_steps(schedule: Schedule, single: np.ndarray, double: np.ndarray | None) -> np.ndarray:
    """The matrices [step, coordinate, coordinate] of all that happens in a row after its frames have turned."""
    basis, own = coordinates_of(schedule.width).basis, single[schedule.qubit_step]
    if double is None:
        return np.asarray(basis @ own[:, 0] @ basis.T)
    return np.asarray((basis @ double)[schedule.pair_step] @ (side_by_side(own[:, 0], own[:, 1]) @ basis.T))


def _factors(schedule: Schedule, parameters: Parameters) -> np.ndarray:
    """What its frames' turns and slow dephasing do to the state before each row [row, complex coordinate]."""
    variances = parameters.qubits[schedule.qubits, SLOW_DEPHASING].take(schedule.patch, axis=0)
    return coordinates_of(schedule.width).factors(schedule.spin * np.exp(-schedule.exposure * variances))


def _forward(
    schedule: Schedule, matrices: np.ndarray, factors: np.ndarray, kept: np.ndarray | None = None
) -> np.ndarray:
    """The chances [patch, outcome]. The states that go into each row's matrix are kept in kept[row, coordinate]."""
    coordinates = coordinates_of(schedule.width)
    current = np.tile(coordinates.ground, (len(schedule.order), 1))
    for rows, steps in schedule.moments:
        live, shape = current[: rows.stop - rows.start], (len(steps), -1, current.shape[1])
        turned = (live.view(complex) * factors[rows]).view(float)
        if kept is not None:
            kept[rows] = turned
        np.matmul(turned.reshape(shape), matrices.take(steps, axis=0).swapaxes(1, 2), out=live.reshape(shape))
    return np.asarray(current[np.argsort(schedule.order)] @ coordinates.readings.T)


def _backward(schedule: Schedule, matrices: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All readings but the last, moved back to before and after each row's matrix: each [row, outcome, coordinate]."""
    readings = coordinates_of(schedule.width).readings[:-1]
    matrices, undone = matrices.astype(_SLOPE), factors.astype(_COMPLEX_SLOPE).conj()[:, None]
    before, after = np.empty((2, len(factors), *readings.shape), _SLOPE)
    later = slice(0, 0)
    for rows, steps in reversed(schedule.moments):
        goes_on, shape = rows.start + later.stop - later.start, (len(steps), -1, readings.shape[1])
        np.multiply(
            before[later].view(_COMPLEX_SLOPE), undone[later], out=after[rows.start : goes_on].view(_COMPLEX_SLOPE)
        )
        after[goes_on : rows.stop] = readings
        np.matmul(after[rows].reshape(shape), matrices.take(steps, axis=0), out=before[rows].reshape(shape))
        later = rows
    return before, after


def _of_steps(
    schedule: Schedule, single: _Tables, double: _Tables | None, states: np.ndarray, readings: np.ndarray
) -> np.ndarray:
    """The steps' derivatives between states[row, ...] and readings[row, outcome, ...]: [patch, outcome, parameter].

    A patch takes few different steps. So the products of the two are first added up over its rows of each step.
    """
    basis = coordinates_of(schedule.width).basis.astype(_SLOPE)
    size, effects, patches = basis.shape[1], [], []
    for groups in schedule.groups:
        at_once = max(_NUMBERS_AT_ONCE // (readings[0].size * max(size, groups.shape[1])), 1)
        for rows in (groups[start : start + at_once] for start in range(0, len(groups), at_once)):
            left, right = (
                (one.take(rows, axis=0).reshape(-1, len(basis)) @ basis).reshape(*rows.shape, -1)
                for one in (readings, states)
            )
            sums, step = _products(left, right), schedule.step[rows[:, 0]]
            own = schedule.qubit_step[step]
            if double is None:
                effects.append(single.effects(sums.reshape(len(rows), -1, size**2), own[:, 0]))
            else:
                effects.append(_of_pairs(sums, single, own, double, schedule.pair_step[step]))
            patches.append(schedule.patch[rows[:, 0]])
    return _summed(np.concatenate(patches), np.concatenate(effects))


def _products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The outer products [group, a, b] of left[group, row, a] and right[group, row, b], summed over the rows."""
    if left.shape[1] == 1:  # NumPy would not hand these to BLAS
        left, right = (np.concatenate([one, 0 * one], axis=1) for one in (left, right))
    return np.asarray(left.swapaxes(1, 2) @ right)


def _of_pairs(sums: np.ndarray, single: _Tables, own: np.ndarray, double: _Tables, step: np.ndarray) -> np.ndarray:
    """[group, outcome, parameter] for sums[group, outcome and to, from], qubit steps own[group, qubit] and the pair's.

    Each of a step's three parts has its derivative taken between the other two.
    """
    count, size = len(sums), SIZE**2
    first, second = single.matrices[own.T]
    around_pair = (sums @ side_by_side(first, second).swapaxes(1, 2)).reshape(count, -1, size**2)
    around_qubits = double.matrices[step].swapaxes(1, 2)[:, None] @ sums.reshape(count, -1, size, size)
    around_qubits = around_qubits.reshape(count, -1, size**2).take(_BY_QUBIT, axis=2).reshape(count, -1, size, size)
    around_first = (around_qubits.reshape(count, -1, size) @ second.reshape(count, size, 1)).reshape(count, -1, size)
    around_second = (first.reshape(count, 1, 1, size) @ around_qubits)[:, :, 0]
    of_qubits = map(single.effects, (around_first, around_second), own.T)
    return np.concatenate([*of_qubits, double.effects(around_pair, step)], axis=2)


def _summed(patch: np.ndarray, values: np.ndarray) -> np.ndarray:
    """values[number, ...], added up [patch, ...] by their patch[number]."""
    summing = sparse.csc_array((np.ones(len(patch), _SLOPE), patch, np.arange(len(patch) + 1)))
    return np.asarray(summing @ values.reshape(len(patch), -1)).reshape(-1, *values.shape[1:])
