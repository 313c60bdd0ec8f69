"""Noise channels as Pauli transfer matrices [output Pauli, input Pauli]."""

import math
from collections.abc import Mapping

import numpy as np

from pytest_qbench.circuits.paulis import commutation, labels


def pauli_channel(rates: Mapping[str, float]) -> np.ndarray:
    """The channel [4ⁿ, 4ⁿ] with these chances of errors, such as {"XI": 0.01}. The identity gets the rest."""
    width = len(next(iter(rates)))
    chances = np.array([rates.get(label, 0.0) for label in labels(width)])
    chances[0] += 1 - chances.sum()
    return np.diag(commutation(width) @ chances)


def relaxation(duration: float, damping_rate: float, dephasing_rate: float) -> np.ndarray:
    """The channel [4, 4] of decay towards |0⟩ and pure dephasing.

    Args:
        duration: In µs.
        damping_rate: 1/T1, per µs.
        dephasing_rate: 1/T2 − 1/(2·T1), per µs.
    """
    kept = math.exp(-duration * damping_rate)
    coherence = math.exp(-duration * (damping_rate / 2 + dephasing_rate))
    matrix = np.diag([1.0, coherence, coherence, kept])
    matrix[3, 0] = 1 - kept
    return matrix


def exchanged(channel: np.ndarray) -> np.ndarray:
    """A two-qubit channel[16, 16] with its qubits in the other order."""
    return channel.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)


def pauli_rates(channel: np.ndarray) -> np.ndarray:
    """The chance [Pauli] of each error, the identity first, in the Pauli twirl of channel[4ⁿ, 4ⁿ]."""
    size = len(channel)
    return (commutation(size.bit_length() // 2) @ np.diag(channel) / size).clip(0)


def is_pauli(channel: np.ndarray) -> bool:
    """Whether channel[4ⁿ, 4ⁿ] is diagonal, and so only applies Paulis at random."""
    return bool(np.abs(channel - np.diag(np.diag(channel))).max() < 1e-14)


def is_coherent(channel: np.ndarray) -> bool:
    """Whether channel[4ⁿ, 4ⁿ] turns one Pauli into another, as a rotation does and T1 decay does not."""
    return bool(np.abs(channel[1:, 1:] - np.diag(np.diag(channel)[1:])).max() > 1e-14)
