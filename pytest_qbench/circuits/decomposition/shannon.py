"""Any unitary as one-qubit gates and CZs, in a form that rounding and a global phase do not change.

This is the quantum Shannon decomposition with block-ZXZ factors: each level splits a gate into four on one qubit less,
and three Z rotations of that qubit whose angle depends on the others. A general gate takes 3, 19 and 95 CZs on 2, 3 and
4 qubits. Each level magnifies rounding by one over its smallest gap between eigenvalues.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pytest_qbench.circuits.cliffords import HADAMARD, UNITARIES
from pytest_qbench.circuits.decomposition.canonical import (
    DEGENERATE,
    eigenphases,
    fix_basis,
    fix_phase,
    nearest_unitary,
)
from pytest_qbench.circuits.decomposition.two_qubit import fewest_czs, spare_zz
from pytest_qbench.circuits.paulis import PAULIS, dagger, rotation, walsh_hadamard

_H = UNITARIES[HADAMARD]


class Gate(NamedTuple):
    """A `matrix` [2ⁿ, 2ⁿ] on n `qubits` or, without a matrix, a CZ."""

    qubits: tuple[int, ...]
    matrix: np.ndarray | None = None


def shannon_gates(unitary: np.ndarray, qubits: tuple[int, ...]) -> Iterator[Gate]:
    """The one-qubit gates and CZs of `unitary` [2ⁿ, 2ⁿ], in the order they are played. `qubits` are n ≥ 2 labels."""
    gates = list(_down_to_pairs(unitary, qubits))
    for index, (pair, matrix) in enumerate(gates):
        if matrix is None or len(pair) == 1:
            yield gates[index]
            continue
        # A ZZ rotation commutes with CZs, so the next gate on this pair can play it, and this one saves a CZ.
        for later in range(index + 1, len(gates)):
            place, following = gates[later]
            if following is not None and set(place) & set(pair):
                if place == pair:
                    spare = rotation("ZZ", spare_zz(matrix))
                    matrix, gates[later] = dagger(spare) @ matrix, Gate(pair, following @ spare)
                break
        for step, (left, right) in enumerate(fewest_czs(matrix)):
            if step:
                yield Gate(pair)
            yield from (Gate(pair[:1], left), Gate(pair[1:], right))


def _down_to_pairs(unitary: np.ndarray, qubits: tuple[int, ...]) -> Iterator[Gate]:
    """Split unitary[2ⁿ, 2ⁿ] into CZs, and matrices on one or two qubits."""
    unitary = fix_phase(nearest_unitary(unitary))
    if len(qubits) == 2:
        yield Gate(qubits, unitary)
        return
    for position, qubit in enumerate(qubits):
        blocks = _blocks(unitary, position)
        if np.abs(blocks[0, 1]).max() < DEGENERATE:  # this qubit only controls the others
            others = qubits[:position] + qubits[position + 1 :]
            yield from _controlled(blocks[0, 0], blocks[1, 1], qubit, others)
            return
    yield from _block_zxz(_blocks(unitary, 0), qubits[0], qubits[1:])


def _blocks(unitary: np.ndarray, position: int) -> np.ndarray:
    """[one qubit's output, its input, the others' output, their input]."""
    width, half = len(unitary).bit_length() - 1, len(unitary) // 2
    tensor = unitary.reshape([2] * (2 * width))
    return np.moveaxis(tensor, (position, width + position), (0, 1)).reshape(2, 2, half, half)


def _block_zxz(blocks: np.ndarray, qubit: int, others: tuple[int, ...]) -> Iterator[Gate]:
    """The gate is diag(A₀, A₁) · H · diag(1, B) · H · diag(1, C), with the Hadamards on `qubit`.

    `blocks` [2, 2, half, half] are the gate's, as `_blocks` gives them.
    """
    identity = np.eye(blocks.shape[-1])
    c = -1j * dagger(nearest_unitary(blocks[0, 0])) @ nearest_unitary(blocks[0, 1])
    a = blocks[:, 0] + blocks[:, 1] @ dagger(c)
    b = 2 * dagger(a[0]) @ blocks[0, 0] - identity
    first, first_angles, after_first = _split(identity, c)
    before_last, last_angles, last = _split(a[0], a[1])
    # The two inner gates on the other qubits commute with the Hadamards, and join B.
    if_zero, if_one = before_last @ after_first, before_last @ b @ after_first
    # So does the CZ that ends each series of rotations. The second is played backwards, which does the same.
    opening, closing = _x_rotations(first_angles, qubit, others), _x_rotations(last_angles, qubit, others)
    z_on_first = np.kron(PAULIS[3], np.eye(len(identity) // 2))
    if len(opening) > 1:
        opening, if_one = opening[:-1], if_one @ z_on_first
    if len(closing) > 1:
        closing, if_one = closing[:-1], z_on_first @ if_one
    yield from _down_to_pairs(first, others)
    yield from (Gate((qubit,), _H), *opening)
    yield from _controlled(if_zero, if_one, qubit, others)
    yield from (*reversed(closing), Gate((qubit,), _H))
    yield from _down_to_pairs(last, others)


def _controlled(if_zero: np.ndarray, if_one: np.ndarray, qubit: int, others: tuple[int, ...]) -> Iterator[Gate]:
    """The gates that play if_zero[half, half] or if_one[half, half] on `others`, by the state of `qubit`."""
    before, angles, after = _split(if_zero, if_one)
    turns = [Gate((qubit,), _H), *_x_rotations(angles, qubit, others), Gate((qubit,), _H)]
    if np.ptp(angles) < DEGENERATE:  # the two differ only by a phase
        yield from (*turns, *_down_to_pairs(if_zero, others))
    else:
        yield from (*_down_to_pairs(before, others), *turns, *_down_to_pairs(after, others))


def _split(if_zero: np.ndarray, if_one: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(W, θ, V) with if_zero = V·exp(−iθ/2)·W and if_one = V·exp(iθ/2)·W. θ[state of the others] is in radians."""
    angles, vectors = eigenphases(if_one @ dagger(if_zero))
    after = fix_basis(np.exp(1j * angles), vectors)
    return np.exp(0.5j * angles)[:, None] * dagger(after) @ if_zero, angles, after


def _x_rotations(angles: np.ndarray, qubit: int, others: tuple[int, ...]) -> list[Gate]:
    """Turn `qubit` about X by angles[state of the others]. If they differ, the last gate is a CZ with others[0]."""
    if np.ptp(angles) < DEGENERATE:
        return [Gate((qubit,), rotation("X", angles.mean()))]
    # Each CZ flips the sign of later rotations. A Gray code visits every parity of the others with one CZ each.
    by_parity = walsh_hadamard(angles) / len(angles)
    codes = [index ^ (index >> 1) for index in range(len(angles))]
    gates = []
    for code, following in zip(codes, [*codes[1:], 0], strict=True):
        control = others[-(code ^ following).bit_length()]
        gates += [Gate((qubit,), rotation("X", by_parity[code])), Gate((control, qubit))]
    return gates
