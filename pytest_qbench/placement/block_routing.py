"""Bring the pairs of a model circuit together on a chip's couplers.

Consecutive gates on one coupler are one gate, and a random gate stays uniformly random when another gate or a SWAP is
merged into it. So what runs is a list of blocks, each a random gate or a bare SWAP, and routing needs only the pairs.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import shortest_path

from pytest_qbench.circuits.topology import Topology


@dataclass
class Block:
    """Three CZs on the qubits at the positions `pair`, in the time `slot`.

    `holds` lists what is merged into it, in order: a model gate's number, or None for a SWAP.
    """

    pair: tuple[int, int]
    slot: int
    holds: list[int | None] = field(default_factory=list)

    @property
    def is_swap(self) -> bool:
        """Whether it holds no model gate."""
        return all(gate is None for gate in self.holds)


class Router:
    """Routes circuits on the connected `chip`."""

    def __init__(self, chip: Topology) -> None:
        width = len(chip.qubits)
        coupled = np.zeros((width, width))
        coupled[*np.array(chip.edges(chip.qubits)).T] = 1
        self.distance: list[list[int]] = shortest_path(coupled, directed=False).astype(int).tolist()
        self.neighbours = [[other for other, far in enumerate(row) if far == 1] for row in self.distance]

    def route(self, layers: list[list[tuple[int, int]]]) -> tuple[list[int], list[Block]]:
        """Where each model qubit starts, and the blocks. Gates are numbered through all `layers` of disjoint pairs."""
        route, number = _Route(self), 0
        for layer, following in zip(layers, [*layers[1:], []], strict=True):
            left = dict(enumerate(layer, number))
            number += len(layer)
            while left:
                gate = min(left, key=lambda gate: route.effort(left[gate]))
                route.play(gate, left.pop(gate), [*left.values(), *following])
        return route.start, route.blocks


class _Route:
    def __init__(self, router: Router) -> None:
        self._distance, self._neighbours = router.distance, router.neighbours
        self.start = list(range(len(router.distance)))
        self._at = list(self.start)  # by model qubit
        self._latest: list[Block | None] = [None] * len(self.start)  # by position
        self.blocks: list[Block] = []

    def effort(self, pair: tuple[int, int]) -> int:
        """Its distance; 0 if a gate on it merges with the one before."""
        a, b = self._at[pair[0]], self._at[pair[1]]
        return 0 if self._open_block(a, b) else self._distance[a][b]

    def play(self, gate: int, pair: tuple[int, int], coming: list[tuple[int, int]]) -> None:
        while (far := self._distance[self._at[pair[0]]][self._at[pair[1]]]) > 1:
            ends = self._at[pair[0]], self._at[pair[1]]
            moves = [
                (here, there)
                for here, goal in (ends, ends[::-1])
                for there in self._neighbours[here]
                if self._distance[there][goal] < far
            ]
            self._swap(*min(moves, key=lambda move: self._price(move, coming)))
        self._block(self._at[pair[0]], self._at[pair[1]]).holds.append(gate)

    def _price(self, move: tuple[int, int], coming: list[tuple[int, int]]) -> tuple[bool, int]:
        a, b = move
        at = [b if place == a else a if place == b else place for place in self._at]
        return self._latest[a] is not self._latest[b], sum(self._distance[at[c]][at[d]] for c, d in coming)

    def _swap(self, a: int, b: int) -> None:
        first, second = self._at.index(a), self._at.index(b)
        self._at[first], self._at[second] = b, a
        if self._latest[a] or self._latest[b]:
            self._block(a, b).holds.append(None)
        else:  # neither has begun
            self.start[first], self.start[second] = b, a

    def _open_block(self, a: int, b: int) -> Block | None:
        return self._latest[a] if self._latest[a] is self._latest[b] else None

    def _block(self, a: int, b: int) -> Block:
        if not (block := self._open_block(a, b)):
            slot = max((before.slot + 1 for before in (self._latest[a], self._latest[b]) if before), default=0)
            block = self._latest[a] = self._latest[b] = Block((a, b), slot)
            self.blocks.append(block)
        return block
