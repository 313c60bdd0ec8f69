"""Qubits that are coupled through one resonator, as on IQM's Star.

A CZ is three gates there: a MOVE of one qubit's state into the resonator, a CZ of the other qubit with the resonator,
and a MOVE back. So a pair's error is that of its *mover*'s MOVEs and of its *target*'s CZ.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from pytest_qbench.circuits.topology import Pair

# An error on one qubit is so many times as large in the average infidelity of a pair.
IN_A_PAIR = 6 / 5


@dataclass(frozen=True)
class Resonator:
    """Of all the `qubits` around it, in the device's order, the `movers` have a MOVE today and the `targets` a CZ."""

    name: str
    qubits: tuple[str, ...]
    movers: tuple[str, ...]
    targets: tuple[str, ...]

    def roles(self, a: str, b: str) -> Pair | None:
        """The mover and the target of a CZ; None if it cannot be played.

        With the qubits in a ring, the one moves that the other follows more closely. That shares the work out evenly.
        """
        first, second = sorted((a, b), key=self._position.__getitem__)
        is_near = 2 * (self._position[second] - self._position[first]) <= len(self.qubits)
        ways = [(first, second), (second, first)][:: 1 if is_near else -1]
        return next((way for way in ways if way[0] in self.movers and way[1] in self.targets), None)

    def pairs(self, qubits: Iterable[str]) -> list[Pair]:
        """All that can be played among these qubits, each as (mover, target)."""
        return list(filter(None, (self.roles(a, b) for a, b in combinations(qubits, 2))))

    def tested_pairs(self, qubits: Collection[str], without: Collection[Collection[str]] = ()) -> list[Pair]:
        """A few, as (mover, target), that hold each CZ which the others use: about one for each qubit."""
        barred = set(map(frozenset, without))
        pairs = [pair for pair in self.pairs(qubits) if frozenset(pair) not in barred]
        chosen: dict[str, Pair] = {}
        for mover, target in sorted(pairs, key=self._distance):
            chosen.setdefault(target, (mover, target))
        used = {qubit for pair in chosen.values() for qubit in pair}
        spare = {pair[0]: pair for pair in sorted(pairs, key=self._distance, reverse=True)}
        return [*chosen.values(), *(pair for mover, pair in spare.items() if mover not in used)]

    def _distance(self, pair: Pair) -> int:
        return (self._position[pair[1]] - self._position[pair[0]]) % len(self.qubits)

    @cached_property
    def _position(self) -> dict[str, int]:
        return {qubit: position for position, qubit in enumerate(self.qubits)}
