"""Randomized compiling: random Paulis around every CZ layer, folded into the one-qubit layers."""

import numpy as np

from pytest_qbench.circuits.cliffords import PRODUCT, through_cz
from pytest_qbench.circuits.paulis import PAULIS, has_x
from pytest_qbench.circuits.pulses import euler


def _frames(rng: np.random.Generator, shape: tuple[int, ...], partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Paulis (before, after) each one-qubit layer. Each `before` undoes the previous `after`."""
    after = rng.integers(4, size=shape, dtype=np.int8)
    before = np.zeros_like(after)
    before[:, 1:] = through_cz(after[:, :-1], partners[..., :-1, :])[0]
    return before, after


def _flips(after: np.ndarray) -> np.ndarray:
    return has_x(after[:, -1]).astype(np.uint8)


def twirl_cliffords(rng: np.random.Generator, gates: np.ndarray, partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Twirled Clifford circuits, and the readout flips [circuit, qubit] that their last Pauli causes."""
    before, after = _frames(rng, gates.shape, partners)
    return PRODUCT[after, PRODUCT[gates, before]], _flips(after)


def twirl_unitaries(
    rng: np.random.Generator, choices: np.ndarray, chosen: np.ndarray, partners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Twirled Euler angles and readout flips of circuits whose gates are choices[chosen[circuit, step, qubit]]."""
    before, after = _frames(rng, chosen.shape, partners)
    # Only 16 variants of each gate exist, however many circuits there are.
    variants = euler(PAULIS[:, None, None] @ choices[None, :, None] @ PAULIS[None, None, :])
    return variants[after, chosen, before], _flips(after)
