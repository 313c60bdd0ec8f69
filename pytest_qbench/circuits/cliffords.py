"""The one-qubit Clifford group as lookup tables, and Paulis moving through Clifford circuits.

A Clifford circuit is `gates[circuit, step, qubit]`, indices into these tables, with
`partners` as in `CircuitBatch`. The first four Cliffords are the Paulis.
"""

import numpy as np

from pytest_qbench.circuits.paulis import CZ, PAULIS, has_x, rotation, transfer_matrix
from pytest_qbench.circuits.pulses import euler

_HADAMARD = (PAULIS[1] + PAULIS[3]) / np.sqrt(2)
_PHASE = rotation("Z", np.pi / 2)
_COSETS = [PAULIS[0], _HADAMARD, _PHASE, _HADAMARD @ _PHASE, _PHASE @ _HADAMARD, _HADAMARD @ _PHASE @ _HADAMARD]

UNITARIES = np.array([coset @ pauli for coset in _COSETS for pauli in PAULIS])
EULER = euler(UNITARIES)
# A π pulse may turn about an axis or its opposite. This one turns about −Y in the runs that labs have stored.
EULER[10, 1] = -np.pi / 2


def identify(unitaries: np.ndarray) -> np.ndarray:
    """The Clifford that each unitary[..., 2, 2] equals up to a phase, or −1."""
    overlap = np.abs(np.einsum("kab,...ab->...k", UNITARIES.conj(), unitaries))
    return np.where(overlap.max(-1) > 2 - 1e-12, overlap.argmax(-1), -1)


def _signed_permutation(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The image [..., Pauli] and sign [..., Pauli] of each input of transfer matrices[..., output, input]."""
    return np.abs(matrices).argmax(-2).astype(np.int8), matrices.sum(-2).round().astype(np.int8)


# PRODUCT[a, b] is a after b. Clifford c takes Pauli p to SIGN[c, p] · IMAGE[c, p].
PRODUCT = identify(UNITARIES[:, None] @ UNITARIES[None]).astype(np.int8)
INVERSE = (PRODUCT == 0).argmax(axis=1).astype(np.int8)
IMAGE, SIGN = _signed_permutation(transfer_matrix(UNITARIES))
CZ_IMAGE, CZ_SIGN = _signed_permutation(transfer_matrix(CZ))
_NEGATES, _CZ_NEGATES, _CZ_FIRST = SIGN < 0, CZ_SIGN < 0, CZ_IMAGE // 4
# PREPARE[p] takes |0⟩ to the +1 eigenstate of Pauli p; to |0⟩ itself for the identity.
PREPARE = np.array([0] + [np.argmax((IMAGE[:, 3] == p) & (SIGN[:, 3] == 1)) for p in (1, 2, 3)], np.int8)
PAULI_X, HADAMARD = 1, 4


def random_cliffords(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Uniform one-qubit Cliffords [*shape], as indices into this module's tables."""
    return rng.integers(24, size=shape, dtype=np.int8)


def through_cz(paulis: np.ndarray, partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move paulis[..., qubit] through the layer of CZs partners[..., qubit], which is broadcast to them.

    Returns:
        The Pauli strings [..., qubit] after the layer, and the sign [...] of ±1 that each picks up.
    """
    own = np.arange(paulis.shape[-1])
    partners = np.broadcast_to(partners, paulis.shape)
    paired = (partners >= 0) & (partners != own)
    pair = 4 * paulis + np.take_along_axis(paulis, np.where(paired, partners, own), -1)
    negative = ((CZ_SIGN[pair] < 0) & (partners > own)).sum(-1)
    return np.where(paired, CZ_IMAGE[pair] // 4, paulis).astype(np.int8), 1 - 2 * (negative % 2)


def propagate(paulis: np.ndarray, gates: np.ndarray, partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move Pauli strings through Clifford circuits: P becomes U·P·U†.

    Args:
        paulis: [circuit, string, qubit], or [string, qubit] for the same strings in every circuit.
        gates: Clifford indices [circuit, step, qubit].
        partners: The CZ layers, broadcast to [circuit, step, qubit].

    Returns:
        The images [circuit, string, qubit], and their signs [circuit, string] of ±1.
    """
    partners = np.broadcast_to(partners, gates.shape)
    paulis = np.broadcast_to(paulis, (len(gates), *paulis.shape[-2:]))
    signs = np.ones(paulis.shape[:2], np.int64)
    own = np.arange(gates.shape[2])
    paired = (partners >= 0) & (partners != own)
    has_czs, negative = paired.any(axis=(0, 2)), np.zeros(paulis.shape, bool)
    starts = own.size * np.arange(signs.size).reshape(*signs.shape, 1)  # of each string, in the flattened Paulis
    for step in range(gates.shape[1]):
        entries = 4 * gates[:, None, step].astype(np.intp) + paulis
        negative ^= _NEGATES.take(entries)
        paulis = IMAGE.take(entries)
        if has_czs[step]:
            links, busy = partners[:, None, step], paired[:, None, step]
            entries = 4 * paulis + paulis.take(starts + np.where(busy, links, own))
            negative ^= _CZ_NEGATES.take(entries) & (links > own)
            paulis = np.where(busy, _CZ_FIRST.take(entries), paulis)
    return paulis, signs - 2 * (negative.sum(-1) % 2)


def inverted(gates: np.ndarray, partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse circuits' gates and partners. All are [circuit, step, qubit], with no CZ in the last step."""
    return INVERSE[gates[:, ::-1]], reversed_partners(partners)


def reversed_partners(partners: np.ndarray) -> np.ndarray:
    """The CZ layers [..., step, qubit] of the inverse circuit. The empty last layer stays last."""
    return np.roll(partners[..., ::-1, :], -1, axis=-2)


def z_strings(width: int) -> np.ndarray:
    """The Pauli strings [string, qubit] that have Z on one qubit each."""
    return 3 * np.eye(width, dtype=np.int8)


def noiseless_parities(paulis: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """The expectation in |0…0⟩ of every product of some commuting Pauli strings, in O(2ⁿ) per circuit.

    Args:
        paulis: The strings [circuit, string, qubit].
        signs: Their signs [circuit, string] of ±1.

    Returns:
        0 or ±1 [circuit, subset], for each subset of the strings.
    """
    bit = 1 << np.arange(paulis.shape[-1], dtype=np.int64)
    xs, zs = has_x(paulis) @ bit, (paulis >= 2) @ bit
    # A string is i^turns · X^x · Z^z, with Y = iXZ.
    own_turns = (paulis == 2).sum(-1) + 1 - signs
    x = z = turns = np.zeros((len(paulis), 1), np.int64)
    for string in reversed(range(paulis.shape[1])):
        new_x, new_z = xs[:, string, None], zs[:, string, None]
        turns = np.hstack([turns, turns + own_turns[:, string, None] + 2 * np.bitwise_count(z & new_x)])
        x, z = np.hstack([x, x ^ new_x]), np.hstack([z, z ^ new_z])
    return np.where(x == 0, 1 - turns % 4, 0)
