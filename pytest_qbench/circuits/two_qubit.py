"""Any two-qubit gate on one template: four one-qubit layers around three CZs."""

import numpy as np

from pytest_qbench.circuits.cliffords import HADAMARD, UNITARIES
from pytest_qbench.circuits.paulis import rotation

_H = UNITARIES[HADAMARD]


def core(a: float, b: float, c: float) -> np.ndarray:
    """exp(i(a·XX + b·YY + c·ZZ))."""
    return rotation("XX", -2 * a) @ rotation("YY", -2 * b) @ rotation("ZZ", -2 * c)


def decompose(gate: np.ndarray) -> tuple[np.ndarray, tuple[float, float, float], np.ndarray]:
    """(V, (a, b, c), W) with gate = (W[0] ⊗ W[1]) · core(a, b, c) · (V[0] ⊗ V[1]), up to a phase."""
    from qiskit.synthesis import TwoQubitWeylDecomposition

    parts = TwoQubitWeylDecomposition(gate, fidelity=None)
    return np.array([parts.K2l, parts.K2r]), (parts.a, parts.b, parts.c), np.array([parts.K1l, parts.K1r])


def template(gate: np.ndarray) -> np.ndarray:
    """The one-qubit layers [4, qubit, 2, 2]. Three CZs even where fewer would do, so that all gates are alike."""
    before, (a, b, c), after = decompose(gate)
    quarter = np.pi / 2
    layers = np.array(
        [
            [_H, rotation("Z", -quarter)],
            [rotation("Z", quarter - 2 * c) @ _H, _H @ rotation("Y", 2 * a - quarter)],
            [_H, rotation("Y", quarter - 2 * b) @ _H],
            [rotation("Z", quarter) @ _H, np.eye(2)],
        ]
    )
    layers[0], layers[3] = layers[0] @ before, after @ layers[3]
    return layers
