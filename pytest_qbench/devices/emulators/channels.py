"""Noise channels as Pauli transfer matrices."""

import math
from collections.abc import Mapping

import numpy as np

from pytest_qbench.circuits.paulis import commutation, labels


def pauli_channel(rates: Mapping[str, float]) -> np.ndarray:
    width = len(next(iter(rates)))
    chances = np.array([rates.get(label, 0.0) for label in labels(width)])
    chances[0] += 1 - chances.sum()
    return np.diag(commutation(width) @ chances)


def relaxation(duration: float, damping_rate: float, dephasing_rate: float) -> np.ndarray:
    """Decay towards |0⟩ at 1/T1 and pure dephasing at 1/T2 − 1/(2·T1)."""
    kept = math.exp(-duration * damping_rate)
    coherence = math.exp(-duration * (damping_rate / 2 + dephasing_rate))
    matrix = np.diag([1.0, coherence, coherence, kept])
    matrix[3, 0] = 1 - kept
    return matrix


def exchanged(channel: np.ndarray) -> np.ndarray:
    """A two-qubit channel with its qubits in the other order."""
    return channel.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)


def pauli_rates(channel: np.ndarray) -> np.ndarray:
    """The error rates of the channel's Pauli twirl."""
    size = len(channel)
    return (commutation(size.bit_length() // 2) @ np.diag(channel) / size).clip(0)


def is_pauli(channel: np.ndarray) -> bool:
    return bool(np.abs(channel - np.diag(np.diag(channel))).max() < 1e-14)


def is_coherent(channel: np.ndarray) -> bool:
    """Whether the channel turns one Pauli into another."""
    return bool(np.abs(channel[1:, 1:] - np.diag(np.diag(channel)[1:])).max() > 1e-14)
