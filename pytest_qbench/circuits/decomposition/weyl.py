"""The Weyl decomposition of a two-qubit gate, in a form that rounding and a global phase do not change.

In the magic basis a product of one-qubit gates is a real rotation, and `core` is diagonal. So a gate is O₂·D·O₁, where
O₁ diagonalizes gateᵀ·gate = O₁ᵀ·D²·O₁. All that is not unique in the decomposition is the choice of those eigenvectors.
"""

import numpy as np

from pytest_qbench.circuits.decomposition.canonical import (
    DEGENERATE,
    eigenphases,
    fix_basis,
    fix_phase,
    nearest_unitary,
)
from pytest_qbench.circuits.paulis import dagger, rotation

Angles = tuple[float, float, float]

# Two Weyl angles that differ by this much give eigenvalues that count as equal.
SAME_ANGLE = DEGENERATE / 4

# The columns are Bell states, on which `core` has the phases a + b − c, a − b + c, −a + b + c and −a − b − c.
_MAGIC = np.array([[0, 1, 1j, 0], [1j, 0, 0, 1], [1j, 0, 0, -1], [0, 1, -1j, 0]]) / np.sqrt(2)


def core(a: float, b: float, c: float) -> np.ndarray:
    """The unitary [4, 4] exp(i(a·XX + b·YY + c·ZZ)), for angles in radians."""
    return rotation("XX", -2 * a) @ rotation("YY", -2 * b) @ rotation("ZZ", -2 * c)


def weyl_form(gate: np.ndarray) -> tuple[np.ndarray, Angles, np.ndarray]:
    """(V, (a, b, c), W) with gate = (W[0] ⊗ W[1]) · core(a, b, c) · (V[0] ⊗ V[1]), up to a phase.

    `gate` is a 4 × 4 unitary; V and W are [qubit, 2, 2]. The angles are in radians, with π/4 ≥ a ≥ b ≥ |c|, and c ≥ 0
    if a = π/4. A gate within `SAME_ANGLE` of a symmetric one is taken for it, and so changed by about as much.
    """
    magic = dagger(_MAGIC) @ fix_phase(nearest_unitary(gate)) @ _MAGIC
    magic = magic / np.linalg.det(magic) ** 0.25
    phases, vectors = _diagonal_part(magic)
    a, _, c = _angles(phases)
    if a > np.pi / 4 + SAME_ANGLE or (a > np.pi / 4 - SAME_ANGLE and c < -SAME_ANGLE):
        # Another fourth root of the determinant gives (π/2 − a, b, −c).
        magic = 1j * magic
        phases, vectors = _diagonal_part(magic)
    first = nearest_unitary(fix_basis(np.exp(2j * phases), vectors).real).T
    first[-1] *= np.sign(np.linalg.det(first))
    last = nearest_unitary((magic @ first.T * np.exp(-1j * phases)).real)
    return _factors(first), _angles(phases), _factors(last)


def _diagonal_part(magic: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The phases [4] of D, falling, within π of each other and with a sum of 0; and eigenvectors [component, 4]."""
    doubled, vectors = eigenphases(magic.T @ magic)
    phases = doubled / 2
    # Each phase is known up to π. The determinant is 1, so their sum is a whole number of half turns.
    excess = round(phases.sum() / np.pi)
    if excess > 0:
        phases[-excess:] -= np.pi
    else:
        phases[:-excess] += np.pi
    order = np.argsort(-phases)
    return phases[order], vectors[:, order]


def _angles(phases: np.ndarray) -> Angles:
    """The Weyl angles (a, b, c) from the phases[4] of D, all in radians."""
    first, second, third, _ = phases.tolist()
    return (first + second) / 2, (first + third) / 2, (second + third) / 2


def _factors(real_rotation: np.ndarray) -> np.ndarray:
    """The one-qubit gates [qubit, 2, 2] that a rotation [4, 4] in the magic basis stands for."""
    product = _MAGIC @ real_rotation @ dagger(_MAGIC)
    # With each qubit's two indices side by side, a Kronecker product has rank one.
    left, _, right = np.linalg.svd(product.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    return np.array([fix_phase(np.sqrt(2) * factor.reshape(2, 2)) for factor in (left[:, 0], right[0])])
