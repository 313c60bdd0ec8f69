"""Randomized compiling: random Paulis around every CZ layer, folded into the one-qubit layers."""

import numpy as np

from pytest_qbench.circuits.cliffords import PRODUCT, through_cz
from pytest_qbench.circuits.paulis import PAULIS, has_x
from pytest_qbench.circuits.pulses import euler

# Takes the four entries of a gate U to those of A·U·B, for each pair of Paulis A and B.
_BETWEEN_PAULIS = np.einsum("aij,bkl->jkabil", PAULIS, PAULIS).reshape(4, 64)


def _frames(rng: np.random.Generator, shape: tuple[int, ...], partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Paulis [circuit, step, qubit] (before, after) each one-qubit layer. `before` undoes the last `after`."""
    after = rng.integers(4, size=shape, dtype=np.int8)
    before = np.zeros_like(after)
    before[:, 1:] = through_cz(after[:, :-1], partners[..., :-1, :])[0]
    return before, after


def _flips(after: np.ndarray) -> np.ndarray:
    """The bits [circuit, qubit] that the last layer of the Paulis after[circuit, step, qubit] flips."""
    return has_x(after[:, -1]).astype(np.uint8)


def twirl_cliffords(rng: np.random.Generator, gates: np.ndarray, partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Twirl the Clifford circuits gates[circuit, step, qubit], whose CZ layers are partners[..., step, qubit].

    Returns:
        The new gates [circuit, step, qubit], and the bits [circuit, qubit] that each circuit's last Paulis flip.
            `Counts.flipped` undoes these.
    """
    before, after = _frames(rng, gates.shape, partners)
    return PRODUCT[after, PRODUCT[gates, before]], _flips(after)


def twirl_unitaries(
    rng: np.random.Generator, choices: np.ndarray, chosen: np.ndarray, partners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Twirl circuits of arbitrary one-qubit gates.

    Args:
        rng: The random stream.
        choices: The unitaries [choice, 2, 2] that occur.
        chosen: Each gate [circuit, step, qubit], as an index into `choices`.
        partners: The CZ layers [..., step, qubit].

    Returns:
        Euler angles [circuit, step, qubit, 3] in radians, and the bits [circuit, qubit] that the last Paulis flip.
    """
    before, after = _frames(rng, chosen.shape, partners)
    # Only 16 variants of each gate exist, however many circuits there are.
    used = np.bincount(chosen.ravel(), minlength=len(choices)) > 0
    variants = euler((choices[used].reshape(-1, 4) @ _BETWEEN_PAULIS).reshape(-1, 2, 2))
    return variants.take(16 * (np.cumsum(used) - 1)[chosen] + 4 * after + before, axis=0), _flips(after)
