"""Model circuits: as many layers as qubits, each of uniformly random two-qubit gates on random pairs."""

from functools import lru_cache

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.decomposition.two_qubit import three_czs
from pytest_qbench.circuits.paulis import subsets
from pytest_qbench.circuits.pulses import euler
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import InputError
from pytest_qbench.placement.block_routing import Block, Router
from pytest_qbench.protocols.estimators.best_qubits import choice_in_words, wiring
from pytest_qbench.protocols.interface.budget import MOST_VOLUME_QUBITS
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan

FEWEST_CIRCUITS = 100
_CIRCUITS, _SHOTS = 400, 48
_CZS = 3  # in a block


def design(case: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """One circuit to a block. The column "heavy" [circuit, outcome] marks its outcomes above the median chance."""
    width, chip = len(case.qubits), wiring(case, context)
    if width > MOST_VOLUME_QUBITS:
        raise InputError(f"{width} qubits are more than the limit of {MOST_VOLUME_QUBITS}, as heavy outputs cost 2ⁿ")
    count, shots = context.size(options, samples=_CIRCUITS, shots=_SHOTS, area=_CZS * width**3 + 2**width)
    if count < FEWEST_CIRCUITS <= (options.samples or _CIRCUITS):  # a small share must cut the shots instead
        count, shots = FEWEST_CIRCUITS, max(2, round(shots * count / FEWEST_CIRCUITS))
    unitaries, partners, pulsed, keep = _layers(_routed(chip, count, rng), width, rng)
    angles = euler(unitaries)
    angles[~pulsed] = np.nan, 0, 0
    circuits = CircuitBatch.from_gates(case.qubits, angles, partners, keep=keep)
    chances = _ideal_chances(unitaries, partners)
    heavy = chances > np.median(chances, axis=1, keepdims=True)
    columns = {"heavy": heavy, "ideal": (chances * heavy).sum(axis=1)}
    tables = {"operations": _mean_operations(chip), "choice": np.array([choice_in_words(case, context)])}
    return Plan.interleaved([(circuits, columns)], count, shots, {"width": width}, tables)


def random_gates(rng: np.random.Generator, count: int) -> np.ndarray:
    """Uniformly random two-qubit gates, as the one-qubit layers [gate, layer, qubit, 2, 2] around three CZs.

    Such a gate is exp(i(a·XX + b·YY + c·ZZ)) between uniform one-qubit gates, and the angles' density is the product of
    the differences between cos 4a, cos 4b and cos 4c. Drawing them saves decomposing each gate.
    """
    angles = np.empty((0, 3))
    while len(angles) < count:
        drawn = rng.random((4 * count, 3)) * np.pi / 2
        cosines = np.cos(4 * drawn)
        density = np.abs((cosines - np.roll(cosines, 1, axis=1)).prod(axis=1)) / 2
        angles = np.concatenate([angles, drawn[rng.random(len(drawn)) < density]])
    layers = three_czs(*angles[:count].T)
    parts = rng.normal(size=(4, 2, count, 2))
    w, x, y, z = parts / np.sqrt((parts**2).sum(axis=0))
    before, after = np.stack([w + 1j * z, y + 1j * x, -y + 1j * x, w - 1j * z], axis=-1).reshape(2, count, 2, 2, 2)
    layers[:, 0], layers[:, -1] = layers[:, 0] @ before, after @ layers[:, -1]
    return layers


def _routed(chip: Topology, count: int, rng: np.random.Generator) -> list[list[Block]]:
    width, router = len(chip.qubits), Router(chip)
    orders = rng.random((count, width, width)).argsort(axis=-1)[..., : width // 2 * 2]
    return [router.route(layers)[1] for layers in orders.reshape(count, width, -1, 2).tolist()]


def _layers(
    routed: list[list[Block]], width: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Unitaries [circuit, step, qubit, 2, 2], partners and pulses [circuit, step, qubit], and steps [circuit, step]."""
    rows = [
        (circuit, block.slot, *block.pair, block.is_swap)
        for circuit, blocks in enumerate(routed)
        for block in blocks
        if not (block.is_swap and len(block.holds) % 2 == 0)
    ]
    circuit, slot, first, second, swaps = np.array(rows).T
    gates = random_gates(rng, len(rows))
    gates[swaps > 0] = three_czs(*np.full(3, np.pi / 4))
    shape = len(routed), _CZS * (slot.max() + 1) + 1, width
    unitaries = np.tile(np.eye(2, dtype=complex), (*shape, 1, 1))
    partners, pulsed = np.full(shape, NO_GATE, np.int16), np.zeros(shape, bool)
    # A block's last layer waits, to be played as one pulse with the first layer of the qubit's next.
    waiting = unitaries[:, 0].copy()
    for now in range(slot.max() + 1):
        own, steps = slot == now, slice(_CZS * now, _CZS * (now + 1))
        for side, (qubit, partner) in enumerate(((first[own], second[own]), (second[own], first[own]))):
            layers = gates[own, :, side]
            layers[:, 0] = layers[:, 0] @ waiting[circuit[own], qubit]
            unitaries[circuit[own], steps, qubit], waiting[circuit[own], qubit] = layers[:, :-1], layers[:, -1]
            partners[circuit[own], steps, qubit], pulsed[circuit[own], steps, qubit] = partner[:, None], True
    unitaries[:, -1], pulsed[:, -1] = waiting, pulsed.any(axis=1)
    return unitaries, partners, pulsed, pulsed.max(axis=2)


def _ideal_chances(unitaries: np.ndarray, partners: np.ndarray) -> np.ndarray:
    """The noiseless chances [circuit, outcome]. A tiny ramp decides between those that would be equal."""
    count, steps, width = partners.shape
    bits, state = subsets(width).T.astype(bool), np.zeros((count, 2**width), complex)
    state[:, 0] = 1
    for step in range(steps):
        for qubit in range(width):
            # Each gate moves its qubit from the first axis to the last, and all come round again.
            state = (unitaries[:, step, qubit] @ state.reshape(count, 2, -1)).swapaxes(1, 2).reshape(count, -1)
        for qubit, partner in enumerate(partners[:, step].T):
            state[(partner > qubit)[:, None] & bits[qubit] & bits[partner]] *= -1
    return np.abs(state) ** 2 + 1e-13 * np.arange(2**width)


@lru_cache(maxsize=64)
def _mean_operations(chip: Topology) -> np.ndarray:
    """The one-qubit gates, CZs, idles and waits [4] of an average circuit, whatever the seed."""
    routed, width = _routed(chip, 64, np.random.default_rng(0)), len(chip.qubits)
    czs = _CZS * np.mean([len(blocks) for blocks in routed])
    steps = _CZS * np.mean([1 + max(block.slot for block in blocks) for blocks in routed])
    return np.round([width * (steps + 1), czs, 0, width * steps - 2 * czs], 1)
