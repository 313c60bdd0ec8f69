"""Any two-qubit gate as one-qubit layers around CZs."""

import numpy as np

from pytest_qbench.circuits.cliffords import HADAMARD, UNITARIES
from pytest_qbench.circuits.decomposition.weyl import SAME_ANGLE, Angles, core, weyl_form
from pytest_qbench.circuits.paulis import PAULIS, dagger, rotation, transfer_matrix
from pytest_qbench.circuits.pulses import QUARTER

# An ensemble of a user's own may import `core` from here.
__all__ = ["core", "decompose", "fewest_czs", "spare_zz", "template", "three_czs"]

_H = UNITARIES[HADAMARD]
# An angle is taken only from a vector longer than this: in that of a shorter one, rounding would show.
_WELL_DEFINED = 1.37e-3


def decompose(gate: np.ndarray) -> tuple[np.ndarray, Angles, np.ndarray]:
    """`weyl_form` of gate[4, 4], with the freedom that a = b leaves spent on pulses that are not Clifford.

    Then both qubits may be turned about Z before the core, and back after it. The template's first CZ acts along the
    left qubit's X axis. If that were a Pauli axis of the input, a Pauli eigenstate would need only turns of 0, π/2 and
    π, which hide a drive that is wrong in between. So it is turned towards (1, 1, 1), which is far from all three.
    """
    before, (a, b, c), after = weyl_form(gate)
    x, y, _ = transfer_matrix(before[0])[1:, 1:] @ np.ones(3)
    if a - b < SAME_ANGLE and np.hypot(x, y) > _WELL_DEFINED:
        # With the phase of a Z rotation, angles of π and −π would give opposite signs.
        turn = np.diag([1, (x - 1j * y) / np.hypot(x, y)])
        before, after = turn @ before, after @ dagger(turn)
    return before, (a, b, c), after


def template(gate: np.ndarray) -> np.ndarray:
    """The one-qubit layers [4, qubit, 2, 2] that make gate[4, 4] with a CZ between each two.

    It has three CZs even where fewer would do, so that all gates are alike.
    """
    before, angles, after = decompose(gate)
    return _between(before, three_czs(*angles), after)


def fewest_czs(gate: np.ndarray) -> np.ndarray:
    """The one-qubit layers [layer, qubit, 2, 2] that make gate[4, 4] with as few CZs between them as it needs."""
    before, (a, b, c), after = weyl_form(gate)
    if a < SAME_ANGLE:
        layers = np.array([[np.eye(2), np.eye(2)]], complex)
    elif a > np.pi / 4 - SAME_ANGLE and b < SAME_ANGLE:
        turned = rotation("Z", -QUARTER) @ _H
        layers = np.array([[turned, turned], [_H, _H]])
    elif abs(c) < SAME_ANGLE:
        # Between two CZs, X rotations are those about XZ and ZX. `axes` takes these to XX and YY.
        axes = rotation("X", -QUARTER) @ np.array([np.eye(2), _H])
        layers = np.array([dagger(axes), [rotation("X", -2 * a), rotation("X", -2 * b)], axes])
    else:
        layers = three_czs(a, b, c)
    return _between(before, layers, after)


def spare_zz(gate: np.ndarray) -> float:
    """An angle θ in radians, such that gate[4, 4] is two CZs and then rotation("ZZ", θ); 0 if θ is ill-defined.

    Two CZs suffice where the trace of U·YY·Uᵀ·YY is real, for U with determinant 1.
    """
    yy, zz = np.kron(PAULIS[2], PAULIS[2]), np.kron(PAULIS[3], PAULIS[3])
    invariant = gate @ yy @ gate.T @ yy / np.sqrt(np.linalg.det(gate))
    # With the rotation undone, the trace's imaginary part is plain·cos θ + turned·sin θ.
    plain, turned = np.trace(invariant).imag, np.trace(zz @ invariant).real
    if abs(plain) < _WELL_DEFINED:
        return 0.0
    return float(np.pi / 2 + np.arctan(turned / plain))


def three_czs(a: np.ndarray | float, b: np.ndarray | float, c: np.ndarray | float) -> np.ndarray:
    """The one-qubit layers [..., 4, qubit, 2, 2] of core(a, b, c), for angles [...] in radians."""
    gates = [
        *(_H, rotation("Z", -QUARTER)),
        *(rotation("Z", QUARTER - 2 * c) @ _H, _H @ rotation("Y", 2 * a - QUARTER)),
        *(_H, rotation("Y", QUARTER - 2 * b) @ _H),
        *(rotation("Z", QUARTER) @ _H, np.eye(2)),
    ]
    return np.stack(np.broadcast_arrays(*gates), axis=-3).reshape(*np.shape(a), 4, 2, 2, 2)


def _between(before: np.ndarray, layers: np.ndarray, after: np.ndarray) -> np.ndarray:
    """layers[layer, qubit, 2, 2], with before[qubit, 2, 2] merged into the first and `after` into the last."""
    merged = layers.copy()
    merged[0] = merged[0] @ before
    merged[-1] = after @ merged[-1]
    return merged
