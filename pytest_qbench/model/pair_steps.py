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
_DEPOLARIZING = -np.diag(COMPUTATIONAL & (np.arange(SIZE**2) > 0)).astype(float)
# The partner of a leaked qubit gets some wrong phase from the CZ. Not knowing which, the model forgets its phase.
_FORGETTING = np.diag(COMPUTATIONAL | ~(np.isin(_FIRST, (X, Y)) | np.isin(_SECOND, (X, Y)))).astype(float)


def _phase(generator: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """The matrices [step, 25, 25] that apply the phase angle[step], in radians."""
    angle = angle[:, None, None]
    return _IDENTITY + np.sin(angle) * generator + (1 - np.cos(angle)) * (generator @ generator)


def with_derivatives(steps: PairSteps, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices [step, 25, 25] for the couplers' values[step, kind], and derivatives [step, kind, 25, 25]."""
    conditional, z_first, z_second, static_zz, pulse_zz, noise, *leakage = values.T
    cz, per_hz = steps.cz[:, None, None], -RADIANS_PER_HZ_US * steps.coupled
    phases = (
        _phase(_BOTH_PHASE, steps.cz * (np.pi + conditional) + per_hz * static_zz + steps.layer * pulse_zz)
        @ _phase(_FIRST_PHASE, steps.cz * z_first)
        @ _phase(_SECOND_PHASE, steps.cz * z_second)
        @ np.where(cz, _FORGETTING, _IDENTITY)
    )
    depolarized = _IDENTITY + cz * noise[:, None, None] * _DEPOLARIZING
    leaked = _IDENTITY + cz * np.tensordot(np.transpose(leakage), _LEAKS, axes=1)
    matrices = phases @ depolarized @ leaked
    derivatives = [
        *(cz * generator @ matrices for generator in (_BOTH_PHASE, _FIRST_PHASE, _SECOND_PHASE)),
        *(lever[:, None, None] * _BOTH_PHASE @ matrices for lever in (per_hz, steps.layer)),
        cz * phases @ _DEPOLARIZING @ leaked,
        *(cz * phases @ depolarized @ leak for leak in _LEAKS),
    ]
    return matrices, np.stack(derivatives, axis=1)
