"""The target circuits' gates. Matrices have the left qubit as the first factor of a Kronecker product."""

import random
from collections.abc import Iterable
from typing import Any

import numpy as np

from pytest_qbench.circuits.decomposition.weyl import core
from pytest_qbench.circuits.paulis import is_unitary, matrix_of, rotation
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.average_computation.brickwork import Brickwork


def _turn(z: float, y: float, x: float) -> np.ndarray:
    """The unitary [2, 2] that rotates about X, then Y, then Z, by angles in radians."""
    return rotation("Z", z) @ rotation("Y", y) @ rotation("X", x)


def heisenberg() -> np.ndarray:
    """One symmetric Trotter step [4, 4] of an XXZ chain in tilted fields. Couplings near π/4 keep the signal."""
    # With the axes that `decompose` picks, a wrong angle on any of a chain's three qubits shows about equally.
    fields = np.kron(_turn(-0.4, 0.2, -1.0), _turn(1.0, 0.6, 1.0))
    return fields @ core(0.72, 0.72, 0.6) @ fields


def near_dual_unitary(layer: int, left: int) -> np.ndarray:
    """A pseudo-random gate [4, 4] for this place: the same on every run, so that runs can be compared."""
    draw = random.Random(f"{layer} {left}").uniform

    def random_turn() -> np.ndarray:
        return _turn(draw(-3, 3), draw(-3, 3), draw(-3, 3))

    before = np.kron(random_turn(), random_turn())
    after = np.kron(random_turn(), random_turn())
    return after @ core(np.pi / 4 - draw(0, 0.1), np.pi / 4 - draw(0, 0.1), np.pi / 4 - draw(0.05, 0.2)) @ before


def as_matrices(given: Any) -> Any:
    """A name as it is; a gate, or nested lists of gates, as arrays. A Qiskit gate's qubit 0 is the left one."""
    if isinstance(given, str):
        return given.strip().lower()
    given = matrix_of(given)
    if not hasattr(given, "__len__") or not len(given):
        raise ValueError("expected a name, a 4 x 4 unitary, or a list of these for the layers")
    if not all(isinstance(row, Iterable) and all(map(np.isscalar, row)) for row in given):
        return [as_matrices(part) for part in given]
    matrix = np.array(given, complex)
    if matrix.shape != (4, 4) or not is_unitary(matrix):
        raise ValueError(f"a gate must be a 4 x 4 unitary; this one has shape {matrix.shape} or is not unitary")
    return matrix


def gates_of(given: Any, brickwork: Brickwork) -> list[np.ndarray]:
    """One matrix [4, 4] for each of `brickwork.gates`, from a target as `as_matrices` returns it."""
    if isinstance(given, str):
        if given == "random":
            return [near_dual_unitary(*place) for place in brickwork.gates]
        if given != "heisenberg":
            raise InputError(f"gates: unknown target {given!r}; choose from heisenberg, random")
        given = heisenberg()
    layers = given if isinstance(given, list) else [given] * brickwork.layers
    if len(layers) != brickwork.layers:
        raise InputError(f"gates: {len(layers)} layers are given, but layers={brickwork.layers}")
    gates = []
    for index, layer in enumerate(layers):
        count = len(brickwork.lefts(index))
        row = layer if isinstance(layer, list) else [layer] * count
        if len(row) != count or not all(isinstance(gate, np.ndarray) for gate in row):
            raise InputError(f"gates: layer {index} must be one gate, or a list of {count}")
        gates += row
    return gates
