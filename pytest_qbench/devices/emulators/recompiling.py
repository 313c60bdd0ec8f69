"""A provider's compiler that ignores barriers and idle gates, and optimises all that lies between two delays."""

from dataclasses import dataclass, field
from itertools import count, pairwise

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.decomposition.two_qubit import fewest_czs
from pytest_qbench.circuits.pulses import euler, prx

_CZ_SIGNS = np.array([1, 1, 1, -1])[:, None]
# A smaller angle or matrix entry is taken for rounding.
_NOTHING = 1.3e-7


@dataclass(eq=False)
class _Block:
    """CZs on one pair, between which neither qubit has another.

    Attributes:
        number: Rises with the time of its first CZ.
        pair: The qubits' positions.
        layers: The one-qubit gates [qubit, 2, 2] before each CZ.
        unitary: All of it, [4, 4].
    """

    number: int
    pair: list[int]
    layers: list[np.ndarray] = field(default_factory=list)
    unitary: np.ndarray = field(default_factory=lambda: np.eye(4))

    def extend(self, layer: np.ndarray) -> None:
        self.layers.append(layer)
        both = (layer[0][:, None, :, None] * layer[1][:, None]).reshape(4, 4)
        self.unitary = _CZ_SIGNS * (both @ self.unitary)

    def factors(self) -> np.ndarray | None:
        """The gates [qubit, 2, 2] that it equals, if its CZs have cancelled."""
        table = self.unitary.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)  # of rank 1 for a product
        row, column = divmod(int(np.abs(table).argmax()), 4)
        first, second = table[:, column], table[row] / table[row, column]
        if np.abs(table - first[:, None] * second).max() > _NOTHING:
            return None
        return np.array([factor * np.sqrt(2) / np.linalg.norm(factor) for factor in (first, second)]).reshape(2, 2, 2)

    def shortest(self) -> np.ndarray:
        """The one-qubit layers [layer, qubit, 2, 2] around as few CZs as it needs. It stays if that saves none."""
        if len(self.layers) > 1 and len(fewer := fewest_czs(self.unitary)) <= len(self.layers):
            return fewer
        return np.array([*self.layers, _identities(2)])


def recompiled(batch: CircuitBatch) -> CircuitBatch:
    """Circuits with the same ideal outcomes and the same delays."""
    return CircuitBatch.concatenate([_circuit(batch.window(index, index + 1)) for index in range(len(batch))])


def _circuit(circuit: CircuitBatch) -> CircuitBatch:
    unitaries = prx(circuit.pulses[..., 0], circuit.pulses[..., 1])
    edges = np.union1d([0, len(unitaries)], np.flatnonzero(circuit.delays) + 1).tolist()
    layers, partners, delays = [], [], []
    for start, stop in pairwise(edges):
        own, links = _scheduled(*_blocks(unitaries[start:stop], circuit.partners[start:stop]))
        layers += own
        partners += links
        delays += [0.0] * (len(own) - 1) + [circuit.delays[stop - 1]]
    gates = euler(np.array(layers))
    gates[gates[..., 0] < _NOTHING, 0] = np.nan
    return CircuitBatch.from_gates(circuit.qubits, gates[None], np.array(partners), delays=np.array(delays))


def _blocks(unitaries: np.ndarray, partners: np.ndarray) -> tuple[list[_Block], np.ndarray]:
    """The blocks of the steps with unitaries[step, qubit, 2, 2] in order, and the gates [qubit, 2, 2] after them."""
    width, numbers = partners.shape[1], count()
    pending = _identities(width)
    stacks: list[list[_Block]] = [[] for _ in range(width)]
    for layer, links in zip(unitaries, partners.tolist(), strict=True):
        pending = layer @ pending
        for a, b in ((a, b) for a, b in enumerate(links) if b > a):
            if not (stacks[a] and stacks[b] and stacks[a][-1] is stacks[b][-1]):
                stacks[a].append(_Block(next(numbers), [a, b]))
                stacks[b].append(stacks[a][-1])
            block = stacks[a][-1]
            block.extend(pending[[a, b]])
            factors = block.factors() if len(block.layers) > 1 else None
            pending[[a, b]] = np.eye(2) if factors is None else factors
            if factors is not None:  # the blocks before it can grow again, and so a mirror circuit cancels whole
                del stacks[a][-1], stacks[b][-1]
    return sorted({block for stack in stacks for block in stack}, key=lambda block: block.number), pending


def _scheduled(blocks: list[_Block], last: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Each step's gates [qubit, 2, 2] and partners [qubit]. A CZ comes as early as it can, and `last` at the end."""
    width = len(last)
    pending, free = _identities(width), [0] * width
    layers: list[np.ndarray] = []
    partners: list[np.ndarray] = []
    for block in blocks:
        (a, b), own = block.pair, block.shortest()
        for layer in own[:-1]:
            step = max(free[a], free[b])
            if step == len(layers):
                layers.append(_identities(width))
                partners.append(np.full(width, NO_GATE))
            layers[step][block.pair], partners[step][block.pair] = layer @ pending[block.pair], (b, a)
            pending[block.pair], free[a], free[b] = np.eye(2), step + 1, step + 1
        pending[block.pair] = own[-1] @ pending[block.pair]
    return [*layers, last @ pending], [*partners, np.full(width, NO_GATE)]


def _identities(width: int) -> np.ndarray:
    return np.tile(np.eye(2, dtype=complex), (width, 1, 1))
