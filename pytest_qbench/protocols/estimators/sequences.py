"""Uniform independent random sequences over the local and the two-qubit Clifford group: circuits, and their shadows."""

from functools import cache, reduce
from itertools import product
from typing import Literal

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.cliffords import (
    CZ_IMAGE,
    CZ_SIGN,
    EULER,
    IMAGE,
    PAULI_X,
    PRODUCT,
    SIGN,
    propagate,
    random_cliffords,
)
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.paulis import labels, pauli_index
from pytest_qbench.circuits.samplers import random_two_qubit_cliffords, two_qubit_steps
from pytest_qbench.protocols.estimators.shadow import Sequences, Shadow
from pytest_qbench.protocols.interface.plan import Plan

Interleave = Literal["cz", "idle", "none"]
# What Cliffords do to each Pauli: (images, signs), both [..., Pauli].
_Table = tuple[np.ndarray, np.ndarray]
# Sequences are resampled in this many blocks at most; each costs one solve of the fit's equations.
_BLOCKS = 100


def local_plan(
    qubits: tuple[str, ...],
    lengths: tuple[int, ...],
    interleave: Interleave,
    size: tuple[int, int],
    rng: np.random.Generator,
    aimed: float = 0.0,
) -> Plan:
    """Plan sequences of random one-qubit Cliffords on all `qubits` at once.

    A Clifford is one pulse. Before an interleaved gate it takes two, so that X and Y are the device's axes there.

    A uniform sequence ends in the measured basis of a pair once in nine times. The share `aimed` is drawn from
    those that do on all qubits. The least-squares fit stays consistent, as any two Pauli paths keep random signs.

    Args:
        qubits: The qubits' names.
        lengths: Rising numbers of Cliffords in a sequence.
        interleave: "idle" for an idle gate after each Clifford, or "none".
        size: The sequences per length, and the shots per circuit.
        rng: The random stream.
        aimed: The share of sequences that are made to end in the measured basis.

    Returns:
        A plan with the columns "length" [circuit] and "last" [circuit, element, qubit]: the Cliffords, padded with
            identities to the longest length.
    """
    samples, shots = size
    width = len(qubits)
    strata = []
    for length in lengths:
        gates = random_cliffords(rng, samples, length, width)
        chosen = rng.random(samples) < aimed
        gates[chosen, -1] = _aim(gates[chosen], rng)
        if interleave == "none":
            circuits = CircuitBatch.from_gates(qubits, EULER[gates])
        else:
            circuits = _with_slots(qubits, *_slot_steps(gates, np.arange(width)))
        strata.append((circuits, {"length": length, "last": _padded(gates, lengths)}))
    return Plan.interleaved(strata, min(samples, _BLOCKS), shots, {"depths": lengths, "interleave": interleave})


def two_qubit_plan(
    qubits: tuple[str, ...],
    lengths: tuple[int, ...],
    interleave: Interleave,
    size: tuple[int, int],
    rng: np.random.Generator,
) -> Plan:
    """Plan sequences of two-qubit Cliffords, each followed by the interleaved gate.

    That gate's noise is seen unscrambled. The arguments are as for `local_plan`, and `interleave` may be "cz".

    Returns:
        A plan with the column "length" [circuit], and each Clifford's one-qubit layers "first" and "last" [circuit,
            element, qubit] and its number of CZs "czs" [circuit, element].
    """
    samples, shots = size
    slot = np.array({"cz": [1, 0], "idle": [0, 1], "none": [NO_GATE, NO_GATE]}[interleave])
    strata = []
    for length in lengths:
        first, czs = random_two_qubit_cliffords(rng, samples, length)
        last = random_cliffords(rng, samples, length, 2)
        pieces = zip(_echoed(*two_qubit_steps(first, czs), rng), _slot_steps(last, slot), strict=True)
        steps = (np.concatenate(pair, axis=2) for pair in pieces)
        columns = {name: _padded(part, lengths) for name, part in (("first", first), ("czs", czs), ("last", last))}
        strata.append((_with_slots(qubits, *steps), {"length": length, **columns}))
    return Plan.interleaved(strata, min(samples, _BLOCKS), shots, {"depths": lengths, "interleave": interleave})


def _echoed(
    gates: np.ndarray, partners: np.ndarray, keep: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split a π pulse about X or Y off the first layer.

    One pulse alone does not average X and Y to zero, so a transverse error of the inner CZs would leak into the result.

    `gates` and `partners` are [circuit, element, step, qubit], and `keep` [circuit, element, step]. Each gains a step.
    """
    flips = rng.integers(1, 3, gates[:, :, :1].shape, dtype=np.int8)
    gates = np.concatenate([PRODUCT[flips, gates[:, :, :1]], flips, gates[:, :, 1:]], axis=2)
    return gates, np.insert(partners, 0, NO_GATE, axis=2), np.insert(keep, 0, True, axis=2)


def _aim(gates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """New last gates [circuit, qubit] for gates[circuit, element, qubit], uniform among those that return Z to ±Z."""
    paulis = np.full(gates[:, 0].shape, 3)
    for layer in gates.swapaxes(0, 1)[:-1]:
        paulis = IMAGE[layer, paulis]
    returning = np.array([np.flatnonzero(IMAGE[:, pauli] == 3) for pauli in (1, 2, 3)])
    return returning[paulis - 1, rng.integers(returning.shape[1], size=paulis.shape)]


def _slot_steps(layer: np.ndarray, slot: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Play layer[circuit, element, qubit] in two steps, and then the interleaved gate's partners slot[qubit].

    The first step is a π pulse that closes the Z frame, and the second is the rest of the Clifford.

    Returns:
        Gates and partners [circuit, element, step, qubit], and which steps to keep [circuit, element, step]: all.
    """
    gates = np.stack([np.full_like(layer, PAULI_X), PRODUCT[layer, PAULI_X]], axis=2)
    partners = np.broadcast_to(np.stack([np.full_like(slot, NO_GATE), slot]), gates.shape)
    return gates, partners, np.ones(gates.shape[:3], bool)


def _with_slots(qubits: tuple[str, ...], gates: np.ndarray, partners: np.ndarray, keep: np.ndarray) -> CircuitBatch:
    """From [circuit, element, step, ...], where each element ends with `_slot_steps`."""
    count, length, steps, width = gates.shape
    return CircuitBatch.from_gates(
        qubits,
        EULER[gates.reshape(count, -1, width)],
        partners.reshape(count, -1, width),
        keep=keep.reshape(count, -1),
        close=np.tile(np.arange(steps) == steps - 2, length),
    )


def _padded(part: np.ndarray, lengths: tuple[int, ...]) -> np.ndarray:
    """part[circuit, element, ...], padded with zeros to the longest of `lengths`."""
    return np.pad(part, [(0, 0), (0, lengths[-1] - part.shape[1])] + [(0, 0)] * (part.ndim - 2))


def local_shadow(plan: Plan, counts: Counts, qubits: tuple[str, ...]) -> Shadow:
    """The shadow of a `local_plan` on the 3ⁿ Paulis that act on all of `qubits`: their unital marginal."""
    columns = [plan.circuits.qubits.index(qubit) for qubit in qubits]
    parities, sequences = counts.on(qubits).parities()[:, -1:], []
    for length in plan.meta["depths"]:
        rows = np.flatnonzero(plan["length"] == length)
        gates = (plan["last"][rows, :length, column] for column in columns)
        images, signs = reduce(_beside, ((IMAGE[gate, 1:] - 1, SIGN[gate, 1:]) for gate in gates))
        sequences.append(Sequences(rows, images, signs, parities[rows]))
    names = ["".join(letters) for letters in product("XYZ", repeat=len(qubits))]
    return Shadow(names, sequences, plan["block"], counts.shots.sum())


def two_qubit_shadow(plan: Plan, counts: Counts) -> Shadow:
    """The shadow of a `two_qubit_plan`, on the 15 Paulis other than the identity."""
    parities, sequences = counts.parities()[:, 1:], []
    for length in plan.meta["depths"]:
        rows = np.flatnonzero(plan["length"] == length)
        first, czs, last = (plan[name][rows, :length] for name in ("first", "czs", "last"))
        core_images, core_signs = _cores()
        parts = [_layer(first), (core_images[czs], core_signs[czs]), _layer(last)]
        if plan.meta["interleave"] == "cz":
            parts.append((CZ_IMAGE[None, None], CZ_SIGN[None, None]))
        images, signs = reduce(_then, parts)
        sequences.append(Sequences(rows, images[..., 1:] - 1, signs[..., 1:], parities[rows]))
    return Shadow(labels(2)[1:], sequences, plan["block"], counts.shots.sum())


def _beside(left: _Table, right: _Table) -> _Table:
    """The table [..., left Pauli · right Pauli] of two Cliffords on different qubits."""
    (left_images, left_signs), (right_images, right_signs) = left, right
    images = right_images.shape[-1] * left_images[..., None] + right_images[..., None, :]
    signs = left_signs[..., None] * right_signs[..., None, :]
    shape = (*left_images.shape[:-1], -1)
    return images.reshape(shape), signs.reshape(shape)


def _then(first: _Table, second: _Table) -> _Table:
    """The table [..., Pauli] of `first` followed by `second`."""
    first_images, first_signs = first
    images, signs = (np.take_along_axis(part, first_images, -1) for part in second)
    return images, first_signs * signs


def _layer(gates: np.ndarray) -> _Table:
    """The table [..., 16] of one-qubit Cliffords gates[..., qubit] on two qubits."""
    return _beside(*((IMAGE[gates[..., qubit]], SIGN[gates[..., qubit]]) for qubit in (0, 1)))


@cache
def _cores() -> _Table:
    """What the steps of `two_qubit_steps` do to each Pauli, for 0 to 3 CZs."""
    gates, partners, _ = two_qubit_steps(np.zeros((4, 2), np.int8), np.arange(4))
    images, signs = propagate(np.array(list(product(range(4), repeat=2)), np.int8), gates, partners)
    return pauli_index(images).astype(np.int8), signs.astype(np.int8)
