"""Random layers."""

from functools import cache

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE
from pytest_qbench.circuits.cliffords import HADAMARD, random_cliffords

Edges = tuple[tuple[int, int], ...]


def edge_grab(rng: np.random.Generator, layers: int, width: int, edges: Edges, density: float) -> np.ndarray:
    """CZ layers [layer, qubit] in which a share `density` of the qubits is busy, where the couplers allow it.

    Grab edges in random order while they are free, then keep each with the chance that gives the density.
    """
    partners = np.full((layers, width), NO_GATE, np.int16)
    if not edges or not layers:
        return partners
    ends, rows = np.array(edges), np.arange(layers)
    order = rng.random((layers, len(edges))).argsort(axis=1)
    for turn in order.T:
        a, b = ends[turn].T
        free = (partners[rows, a] == NO_GATE) & (partners[rows, b] == NO_GATE)
        partners[rows[free], a[free]], partners[rows[free], b[free]] = b[free], a[free]
    chance = width * density / (partners != NO_GATE).sum(axis=1, keepdims=True)
    draws = np.take_along_axis(rng.random((layers, width)), np.minimum(np.arange(width), partners.clip(0)), 1)
    return np.where(draws < chance, partners, NO_GATE).astype(np.int16)


@cache
def mean_cz_count(width: int, edges: Edges, density: float) -> float:
    """CZs in an average edge-grab layer."""
    full = edge_grab(np.random.default_rng(0), 2048, width, edges, 1.0)
    return round(float(np.minimum((full != NO_GATE).sum(axis=1), width * density).mean()) / 2, 2)


def random_layers(
    rng: np.random.Generator, circuits: int, depth: int, width: int, edges: Edges, density: float
) -> tuple[np.ndarray, np.ndarray]:
    """Clifford circuits of `depth` layers (one-qubit Cliffords, then edge-grab CZs) and a last one-qubit layer."""
    partners = np.full((circuits, depth + 1, width), NO_GATE, np.int16)
    partners[:, :-1] = edge_grab(rng, circuits * depth, width, edges, density).reshape(circuits, depth, width)
    return random_cliffords(rng, circuits, depth + 1, width), partners


# Up to one-qubit gates on either side, a two-qubit Clifford is the identity, CZ, iSWAP or SWAP.
CZ_COUNT_CHANCES = np.array([1, 9, 9, 1]) / 20


def two_qubit_cliffords(rng: np.random.Generator, circuits: int, length: int) -> tuple[np.ndarray, ...]:
    """(gates, partners, keep) [circuit, element, 3 steps, ...] of random two-qubit Cliffords.

    An element is uniform once a uniform one-qubit layer follows it, as the next element's first layer does.
    """
    cz_count = rng.choice(4, size=(circuits, length, 1), p=CZ_COUNT_CHANCES)
    step = np.arange(3)
    keep = (step == 0) | (step < cz_count)
    gates = np.where(keep, HADAMARD, 0).astype(np.int8)[..., None].repeat(2, -1)
    gates[:, :, 0] = random_cliffords(rng, circuits, length, 2)
    partners = np.where((step < cz_count)[..., None], [1, 0], NO_GATE).astype(np.int16)
    return gates, partners, keep
