"""A few circuits that prepare 0 or 1 on every qubit. They give its readout levels, and show if it is read."""

from itertools import combinations

import numpy as np

REFERENCES = 6
# Each qubit gets three ones in six. Two different such patterns agree at most 4 times in 6, a contrast of 1/3.
_PATTERNS = np.array([[at in ones for at in range(REFERENCES)] for ones in combinations(range(REFERENCES), 3)])
LEAST_CONTRAST = 0.4


def reference_bits(qubits: int) -> np.ndarray:
    """What to prepare [circuit, qubit]. The patterns differ, so that no qubit can pass for another near it."""
    return _PATTERNS[np.arange(qubits) % len(_PATTERNS)].T


def is_readable(prepared: np.ndarray, ones: np.ndarray) -> bool:
    """Whether a qubit's shares of ones[circuit] follow the bits prepared[circuit] on it."""
    return bool(
        prepared.any() and not prepared.all() and ones[prepared].mean() - ones[~prepared].mean() > LEAST_CONTRAST
    )


def unreadable(qubit: str) -> str:
    """Why nothing can be said of such a qubit, to follow "no signal left"."""
    return f"{qubit} does not read back what is prepared on it"
