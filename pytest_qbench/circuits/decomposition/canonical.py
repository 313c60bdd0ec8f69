"""Linear algebra with one answer, where LAPACK may give any of several.

Which eigenvectors, signs and phases LAPACK returns depends on the last bits of its input, and so on the processor.
Here each such choice goes to the answer nearest to a fixed reference, which no gate of interest is orthogonal to.
"""

import numpy as np
from scipy.linalg import schur

# Eigenvalues closer than this count as equal. Rounding turns the eigenvectors of others by about 1e-16 over their gap.
# It is no round number, so that nothing a user types lies on the edge.
DEGENERATE = 2.9e-6


def reference(size: int) -> np.ndarray:
    """A fixed complex matrix [size, size] with no symmetry. Its real part has none either."""
    return np.exp(1j * np.arange(1, size * size + 1) ** 2).reshape(size, size)


def fix_phase(matrix: np.ndarray) -> np.ndarray:
    """matrix[size, size] times a phase, such that the result does not depend on the phase that it came with."""
    overlap = np.vdot(reference(len(matrix)), matrix)
    return matrix * abs(overlap) / overlap


def nearest_unitary(matrix: np.ndarray) -> np.ndarray:
    """The unitary factor of the polar decomposition of matrix[size, size]. It is real if the matrix is."""
    left, singular, right = np.linalg.svd(matrix)
    free = singular < DEGENERATE
    if free.any():  # any map between the two null spaces would do
        overlap = left[:, free].conj().T @ reference(len(matrix)).real @ right[free].conj().T
        turn, _, back = np.linalg.svd(overlap)
        left[:, free] = left[:, free] @ turn @ back
    return left @ right


def fix_basis(values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Eigenvectors [component, k] that depend only on the eigenspaces and on the order of the eigenvalues.

    `vectors[:, k]` are any orthonormal eigenvectors for `values[k]`. The result is real where an eigenspace is.
    """
    close = np.abs(values[:, None] - values) < DEGENERATE
    # Values that a chain of close ones joins share an eigenspace too.
    same_space = np.linalg.matrix_power(close, len(values))
    overlap = vectors.conj().T @ reference(len(values)).real
    fixed = np.empty_like(vectors)
    for space in np.unique(same_space, axis=0):
        turn, _, back = np.linalg.svd(overlap[np.ix_(space, space)])
        fixed[:, space] = vectors[:, space] @ turn @ back
    return fixed


def eigenphases(unitary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A unitary's eigenvalues as rising angles [k] in radians, and orthonormal eigenvectors [component, k].

    The angles are within a turn of each other. The vectors are LAPACK's: see `fix_basis`.
    """
    triangle, vectors = schur(unitary, output="complex")
    # The circle is cut beside −1, which is a common eigenvalue.
    beside = 0.0123457
    angles = np.angle(np.diag(triangle) * np.exp(-1j * beside)) + beside
    order = np.argsort(angles)
    return angles[order], vectors[:, order]
