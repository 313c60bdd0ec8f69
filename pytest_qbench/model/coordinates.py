"""Coordinates for a patch's state in which turns about Z, and dephasing, are one complex factor on each.

So the rows of a schedule that differ only in their frames can share one matrix.
"""

from dataclasses import dataclass
from functools import cache, reduce
from itertools import product

import numpy as np

from pytest_qbench.model.qubit_steps import GROUND, INSIDE, LEAKED, SIZE, X, Y, Z

_UNIT: np.ndarray = np.eye(SIZE)
_POPULATIONS, _COHERENCE = _UNIT[[INSIDE, Z, LEAKED]], _UNIT[[X]] + 1j * _UNIT[[Y]]
# How often each qubit's turn winds the coherences of one qubit, and of two.
_WINDINGS: dict[int, list[tuple[int, ...]]] = {1: [(1,)], 2: [(1, 0), (0, 1), (1, 1), (1, -1)]}


@dataclass(frozen=True, eq=False)
class Coordinates:
    """They are real, and two neighbours are the parts of one complex number. The populations come first.

    Attributes:
        basis: [coordinate, state] of the qubits' own numbers. Its transpose takes coordinates back to those.
        winding: For each complex number [number], 0 if it holds populations, or else its winding's position + 1.
        coherent: [coordinate, qubit]: 1 where that qubit's dephasing shrinks it.
        ground: The coordinates [coordinate] of all qubits in |0⟩.
        readings: [outcome, coordinate]: each outcome's chance, once the qubits have been read.
    """

    basis: np.ndarray
    winding: np.ndarray
    coherent: np.ndarray
    ground: np.ndarray
    readings: np.ndarray

    def factors(self, spins: np.ndarray) -> np.ndarray:
        """Those [row, number] on the complex numbers, if each qubit's X + iY is multiplied by spins[row, qubit]."""
        first, *others = spins.T
        joint = [one for second in others for one in (second, first * second, first * second.conj())]
        return np.stack([np.ones_like(first), first, *joint], axis=1).take(self.winding, axis=1)


@cache
def coordinates_of(width: int) -> Coordinates:
    """For patches of 1 or 2 qubits."""
    parts = {0: _POPULATIONS, 1: _COHERENCE, -1: _COHERENCE.conj()}
    populations = [*reduce(np.kron, [_POPULATIONS] * width), np.zeros(SIZE**width)]
    coherences = [
        (number, reduce(np.kron, factors))
        for number, winding in enumerate(_WINDINGS[width], 1)
        for factors in product(*(parts[turns] for turns in winding))
    ]
    rows = [part / np.linalg.norm(part) for _, one in coherences for part in (one.real, one.imag)]
    basis = np.array([*populations, *rows])
    winding = np.array([0] * (len(populations) // 2) + [number for number, _ in coherences])
    coherent = np.abs([(0,) * width, *_WINDINGS[width]])[winding].repeat(2, axis=0)
    ground, readings = (reduce(np.kron, [one] * width) @ basis.T for one in (GROUND, _UNIT[:2]))
    return Coordinates(basis, winding, coherent, ground, readings)
