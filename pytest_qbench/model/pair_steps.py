"""What two coupled qubits do to each other in one step, as a matrix and its derivatives.

A pair's state is the 25 products of its qubits' five numbers, the first qubit's being the more significant.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pytest_qbench.model.qubit_steps import LEAKED, RADIANS_PER_HZ_US, SIZE, X, Y

_QUBIT_BASIS = np.zeros((SIZE, 3, 3), complex)
_QUBIT_BASIS[:LEAKED, :2, :2] = [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]
_QUBIT_BASIS[LEAKED, 2, 2] = 1
_BASIS = np.array([np.kron(first, second) for first in _QUBIT_BASIS for second in _QUBIT_BASIS])
_FIRST, _SECOND = np.divmod(np.arange(SIZE**2), SIZE)
_IDENTITY = np.eye(SIZE**2)
# Which of the 25 numbers describe the qubits' own two levels.
COMPUTATIONAL = (_FIRST != LEAKED) & (_SECOND != LEAKED)


class PairSteps(NamedTuple):
    """Steps of coupled pairs; every field is an array [step].

    Attributes:
        coupler: The coupler's position on the chip.
        coupled: The µs for which static ZZ acts.
        layer: Whether there was a layer of pulses.
        cz: Whether the pair gets its CZ.
    """

    coupler: np.ndarray
    coupled: np.ndarray
    layer: np.ndarray
    cz: np.ndarray


def _matrix_of(action: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The matrix [25, 25] of a linear map on two qutrits' density matrices [..., 9, 9]."""
    return (np.einsum("aij,bji->ab", _BASIS, action(_BASIS)) / np.einsum("bij,bji->b", _BASIS, _BASIS)).real


def _phase_generator(first: list[int], second: list[int]) -> np.ndarray:
    """The rate of change [25, 25] under a phase on the levels that first[level] and second[level] mark."""
    marked = np.diag(np.kron(first, second))
    return _matrix_of(lambda state: 1j * (marked @ state - state @ marked))


def _leakage_generator(levels: tuple[int, int]) -> np.ndarray:
    """The change [25, 25] per unit of leakage: |11⟩ and these levels trade places with four times that chance."""
    jump = np.zeros((9, 9))
    jump[3 * levels[0] + levels[1], 3 * 1 + 1] = 1
    either = jump.T @ jump + jump @ jump.T
    return 4 * _matrix_of(
        lambda state: jump @ state @ jump.T + jump.T @ state @ jump - (either @ state + state @ either) / 2
    )


_BOTH_PHASE = _phase_generator([0, 1, 0], [0, 1, 0])
_FIRST_PHASE = _phase_generator([0, 1, 0], [1, 1, 1])
_SECOND_PHASE = _phase_generator([1, 1, 1], [0, 1, 0])
_LEAKS = np.array([_leakage_generator((2, 0)), _leakage_generator((0, 2))])
_DEPOLARIZED = (COMPUTATIONAL & (np.arange(SIZE**2) > 0)).astype(float)
# The partner of a leaked qubit gets some wrong phase from the CZ. Not knowing which, the model forgets its phase.
_REMEMBERED = COMPUTATIONAL | ~(np.isin(_FIRST, (X, Y)) | np.isin(_SECOND, (X, Y)))


def _phase(generator: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """The matrices [step, 25, 25] that apply the phase angle[step], in radians."""
    angle = angle[:, None, None]
    return _IDENTITY + np.sin(angle) * generator + (1 - np.cos(angle)) * (generator @ generator)


def _factors(steps: PairSteps, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The phases [step, 25, 25], what depolarizing keeps [step, 1, 25], and the leakage [step, 25, 25]."""
    conditional, z_first, z_second, static_zz, pulse_zz, noise, *leakage = values.T
    cz, both = steps.cz[:, None, None], steps.layer * pulse_zz - RADIANS_PER_HZ_US * steps.coupled * static_zz
    phases, gated = _phase(_BOTH_PHASE, steps.cz * (np.pi + conditional) + both), steps.cz.astype(bool)
    phases[gated] @= _phase(_FIRST_PHASE, z_first[gated]) @ _phase(_SECOND_PHASE, z_second[gated]) * _REMEMBERED
    leaked = _IDENTITY + cz * np.tensordot(np.transpose(leakage), _LEAKS, axes=1)
    return phases, 1 - cz * noise[:, None, None] * _DEPOLARIZED, leaked


def matrices(steps: PairSteps, values: np.ndarray) -> np.ndarray:
    """The steps' matrices [step, 25, 25] for the couplers' values[step, kind]."""
    phases, kept, leaked = _factors(steps, values)
    return (phases * kept) @ leaked


def with_derivatives(steps: PairSteps, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `matrices`, and their derivatives [step, kind, 25, 25]."""
    (phases, kept, leaked), gated = _factors(steps, values), steps.cz.astype(bool)
    whole = (phases * kept) @ leaked
    turned, derivatives = _BOTH_PHASE @ whole, np.zeros((*values.shape, *_IDENTITY.shape))
    derivatives[:, 3] = -RADIANS_PER_HZ_US * steps.coupled[:, None, None] * turned
    derivatives[:, 4] = steps.layer[:, None, None] * turned
    derivatives[gated, 0] = turned[gated]
    derivatives[gated, 1], derivatives[gated, 2] = (one @ whole[gated] for one in (_FIRST_PHASE, _SECOND_PHASE))
    derivatives[gated, 5] = -(phases[gated] * _DEPOLARIZED) @ leaked[gated]
    derivatives[gated, 6:] = (phases * kept)[gated, None] @ _LEAKS
    return whole, derivatives
