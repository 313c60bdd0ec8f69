"""Random layers."""

from functools import cache

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE
from pytest_qbench.circuits.cliffords import HADAMARD, random_cliffords

Edges = tuple[tuple[int, int], ...]


def edge_grab(rng: np.random.Generator, layers: int, width: int, edges: Edges, density: float) -> np.ndarray:
    """CZ layers [layer, qubit] in which a share `density` of the qubits is busy, where the couplers allow it.

    Grab edges in random order while they are free, then keep each with the chance that gives the density.

    Args:
        rng: The random stream.
        layers: How many layers to draw.
        width: The number of qubits.
        edges: The couplers, as pairs of qubit positions.
        density: The wanted mean share of qubits in a CZ, from 0 to 1.
    """
    partners = np.full((layers, width), NO_GATE, np.int16)
    if not edges or not layers:
        return partners
    ends, flat, starts = np.array(edges).T, partners.ravel(), width * np.arange(layers)
    order = rng.random((layers, len(edges))).argsort(axis=1)
    for turn in order.T:
        a, b = ends.take(turn, axis=1)
        free = np.flatnonzero((flat.take(starts + a) == NO_GATE) & (flat.take(starts + b) == NO_GATE))
        a, b, start = a[free], b[free], starts[free]
        flat[start + a], flat[start + b] = b, a
    chance = width * density / (partners != NO_GATE).sum(axis=1, keepdims=True)
    draws = np.take_along_axis(rng.random((layers, width)), np.minimum(np.arange(width), partners.clip(0)), 1)
    return np.where(draws < chance, partners, NO_GATE).astype(np.int16)


@cache
def mean_cz_count(width: int, edges: Edges, density: float) -> float:
    """The mean number of CZs in a layer that `edge_grab` draws with these arguments, to two decimals."""
    full = edge_grab(np.random.default_rng(0), 2048, width, edges, 1.0)
    return round(float(np.minimum((full != NO_GATE).sum(axis=1), width * density).mean()) / 2, 2)


def random_layers(
    rng: np.random.Generator, circuits: int, depth: int, width: int, edges: Edges, density: float
) -> tuple[np.ndarray, np.ndarray]:
    """Clifford circuits of `depth` layers (one-qubit Cliffords, then edge-grab CZs) and a last one-qubit layer.

    Returns:
        The gates and the partners, both [circuit, depth + 1, qubit]. See `edge_grab` for the other arguments.
    """
    partners = np.full((circuits, depth + 1, width), NO_GATE, np.int16)
    partners[:, :-1] = edge_grab(rng, circuits * depth, width, edges, density).reshape(circuits, depth, width)
    return random_cliffords(rng, circuits, depth + 1, width), partners


def balanced_bases(rng: np.random.Generator, blocks: int, width: int, rows: int) -> np.ndarray:
    """Paulis [block · row, qubit] from X, Y, Z, each uniform. Balance within a block removes luck from its mean.

    With 3 rows each qubit sees each Pauli once. With 9, so does each pair of Paulis on most pairs of qubits.
    """
    a, b = np.divmod(np.arange(rows), 3)
    columns = np.stack([b, a, a + b, 2 * a + b] if rows == 9 else [b, 2 * b])
    chosen = rng.random((blocks, max(width, len(columns)))).argsort(axis=1)[:, :width] % len(columns)
    shifted = columns[chosen] + rng.integers(3, size=(blocks, width, 1))
    return (1 + shifted.swapaxes(1, 2).reshape(-1, width) % 3).astype(np.int8)


# Up to one-qubit gates on either side, a two-qubit Clifford is the identity, CZ, iSWAP or SWAP: 0 to 3 CZs.
CZ_COUNT_CHANCES = np.array([1, 9, 9, 1]) / 20
MEAN_CZS = float(CZ_COUNT_CHANCES @ np.arange(4))
MEAN_STEPS = float(CZ_COUNT_CHANCES @ np.arange(4).clip(1))


def random_two_qubit_cliffords(rng: np.random.Generator, *shape: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw two-qubit Cliffords [*shape], each uniform once a uniform one-qubit layer follows it.

    Returns:
        Each one's first layer [..., qubit] of one-qubit Cliffords, and its number of CZs [...], from 0 to 3.
    """
    return random_cliffords(rng, *shape, 2), rng.choice(4, size=shape, p=CZ_COUNT_CHANCES).astype(np.int8)


def two_qubit_steps(first: np.ndarray, czs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Write out first[..., qubit] and czs[...] from `random_two_qubit_cliffords` as three steps each.

    Returns:
        The gates [..., step, qubit], the partners [..., step, qubit], and which steps [..., step] to play.
    """
    entangling = np.arange(3) < czs[..., None]
    keep = entangling | (np.arange(3) == 0)
    gates = np.where(keep, HADAMARD, 0).astype(np.int8)[..., None].repeat(2, -1)
    gates[..., 0, :] = first
    return gates, np.where(entangling[..., None], [1, 0], NO_GATE).astype(np.int16), keep
