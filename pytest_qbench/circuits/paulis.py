"""Pauli matrices, transfer matrices and transforms."""

from functools import cache, reduce
from itertools import product
from typing import Any

import numpy as np

LETTERS = "IXYZ"
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]], complex)
CZ = np.diag([1, 1, 1, -1]).astype(complex)


@cache
def labels(width: int) -> list[str]:
    """The 4ⁿ Pauli strings on `width` qubits, in the order of every Pauli axis: "II", "IX", … "ZZ"."""
    return ["".join(letters) for letters in product(LETTERS, repeat=width)]


@cache
def basis(width: int) -> np.ndarray:
    """The matrices [Pauli, 2ⁿ, 2ⁿ] of `labels(width)`."""
    return np.array([reduce(np.kron, factors) for factors in product(PAULIS, repeat=width)])


def pauli_index(letters: np.ndarray) -> np.ndarray:
    """The position in `labels` of Pauli strings given as letters[..., qubit]."""
    return letters.astype(np.int64) @ 4 ** np.arange(letters.shape[-1])[::-1]


def has_x(letters: np.ndarray) -> np.ndarray:
    """True [...] where letters[...] is X or Y, and so flips a bit."""
    return (letters == 1) | (letters == 2)


def rotation(label: str, angle: np.ndarray | float) -> np.ndarray:
    """The unitary [..., 2ⁿ, 2ⁿ] exp(−i·angle·P/2), for a Pauli string P such as "ZZ" and angle[...] in radians."""
    pauli, half = basis(len(label))[labels(len(label)).index(label)], np.asarray(angle)[..., None, None] / 2
    return np.cos(half) * np.eye(len(pauli)) - 1j * np.sin(half) * pauli


def transfer_matrix(unitary: np.ndarray) -> np.ndarray:
    """The Pauli transfer matrix [..., output Pauli, input Pauli] of each unitary[..., 2ⁿ, 2ⁿ]."""
    size = unitary.shape[-1]
    paulis = basis(size.bit_length() - 1)
    unitary = unitary[..., None, :, :]
    images = unitary @ paulis @ dagger(unitary)
    return np.einsum("iab,...jba->...ij", paulis, images).real / size


def dagger(matrices: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each of matrices[..., row, column]."""
    return matrices.conj().swapaxes(-1, -2)


def matrix_of(gate: Any) -> Any:
    """A Qiskit gate, operator or circuit as a matrix with its qubit 0 first. Anything else stays as it is."""
    if not hasattr(gate, "num_qubits"):
        return gate
    from qiskit.quantum_info import Operator

    return Operator(gate).reverse_qargs().data


def is_unitary(matrices: np.ndarray) -> bool:
    """Whether all of matrices[..., size, size] are unitary, up to rounding."""
    return bool(np.allclose(matrices @ dagger(matrices), np.eye(matrices.shape[-1]), atol=1e-8))


@cache
def commutation(width: int) -> np.ndarray:
    """A table [Pauli, Pauli] of +1 where two Paulis commute, and −1 where they do not.

    It takes a Pauli channel's error rates to its eigenvalues. Divided by 4ⁿ, it takes them back.
    """
    one = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]], float)
    return reduce(np.kron, [one] * width)


def depolarizing(width: int, polarization: float) -> np.ndarray:
    """The transfer matrix [4ⁿ, 4ⁿ] that keeps the share `polarization` of every Pauli but the identity."""
    return np.diag([1.0] + [polarization] * (4**width - 1))


def subset_means(probabilities: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """For each subset of the qubits, the mean product of their readings, in O(n·2ⁿ).

    Args:
        probabilities: [..., outcome].
        readings: [qubit, 2], the numbers that a qubit's 0 and 1 stand for.

    Returns:
        The means [..., subset].
    """
    result = np.array(probabilities, float, order="C")
    for position, (zero, one) in enumerate(readings[::-1]):
        pairs = result.reshape(-1, 2, 1 << position)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], zero * pairs[:, 0] + one * pairs[:, 1]
    return result


def walsh_hadamard(values: np.ndarray) -> np.ndarray:
    """Parities [..., subset] from probabilities values[..., outcome]. Applied twice, it multiplies by 2ⁿ."""
    return subset_means(values, np.tile([1.0, -1.0], (values.shape[-1].bit_length() - 1, 1)))


def subsets(width: int) -> np.ndarray:
    """Membership [subset, qubit] of all 2ⁿ subsets; also the bits of all outcomes."""
    return (np.arange(2**width)[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)
