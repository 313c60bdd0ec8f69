"""Which qubits a device has, and which pairs are coupled."""

import heapq
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import split_place, unknown

Pair = tuple[str, str]


@dataclass(frozen=True)
class Topology:
    """A chip's qubits and couplers.

    Attributes:
        qubits: The qubits' names, in the device's order.
        couplers: Each coupled pair once, in the order of `qubits`.
        aliases: Pairs (another name, qubit), such as ("Q0", "QB1").
    """

    qubits: tuple[str, ...]
    couplers: tuple[Pair, ...]
    aliases: tuple[Pair, ...] = ()

    @staticmethod
    def of(qubits: Iterable[str], couplers: Iterable[Sequence[str]]) -> "Topology":
        """A topology from couplers in any order and direction. Repeated ones count once."""
        names = tuple(qubits)
        index = {name: position for position, name in enumerate(names)}
        pairs = sorted({tuple(sorted((index[a], index[b]))) for a, b in couplers})
        return Topology(names, tuple((names[a], names[b]) for a, b in pairs))

    @cached_property
    def neighbours(self) -> dict[str, list[str]]:
        """For each qubit, the qubits that share a coupler with it."""
        result: dict[str, list[str]] = {qubit: [] for qubit in self.qubits}
        for a, b in self.couplers:
            result[a].append(b)
            result[b].append(a)
        return result

    def coupled(self, a: str, b: str) -> bool:
        """Whether a coupler joins the two qubits, in either direction. Aliases are accepted."""
        return self._own.get(b, b) in self.neighbours[self._own.get(a, a)]

    @cached_property
    def _own(self) -> dict[str, str]:
        return dict(self.aliases)

    @cached_property
    def position(self) -> dict[str, int]:
        """Each qubit's place in `qubits`."""
        return {qubit: index for index, qubit in enumerate(self.qubits)}

    @cached_property
    def _spelling(self) -> dict[str, str]:
        spelling = {qubit.lower(): qubit for qubit in self.qubits}
        return spelling | {alias.lower(): qubit for alias, qubit in self.aliases if qubit.lower() in spelling}

    @cached_property
    def _coupler_number(self) -> dict[Pair, int]:
        return {pair: number for number, pair in enumerate(self.couplers)}

    @cached_property
    def _hash(self) -> int:
        return hash((self.qubits, self.couplers, self.aliases))

    def __hash__(self) -> int:
        return self._hash

    def find(self, names: str | Iterable[str]) -> tuple[str, ...]:
        """The device's own spelling of the named qubits, in the order given."""
        found: dict[str, None] = {}
        if not isinstance(names, Iterable):
            raise InputError(f"expected qubit names, such as {list(self.qubits[:2])}, found {names!r:.60}")
        for name in split_place(names) if isinstance(names, str) else names:
            qubit = self._spelling.get(str(name).strip().lower())
            if qubit is None:
                raise InputError(unknown("qubit", str(name), self.qubits))
            if qubit in found:
                raise InputError(f"{qubit} is named twice")
            found[qubit] = None
        if not found:
            raise InputError("no qubit is named")
        return tuple(found)

    def ordered(self, qubits: Iterable[str]) -> tuple[str, ...]:
        """These qubits in the device's order and under its own names. Unknown names are dropped."""
        wanted = {self._own.get(qubit, qubit) for qubit in qubits}
        return tuple(sorted((qubit for qubit in wanted if qubit in self.position), key=self.position.__getitem__))

    def restricted(self, qubits: Iterable[str]) -> "Topology":
        """The part of the chip that holds these qubits and the couplers among them."""
        kept = self.ordered(qubits)
        return Topology(kept, self._couplers_among(set(kept)), self.aliases)

    def _couplers_among(self, qubits: Collection[str]) -> tuple[Pair, ...]:
        pairs = [(a, b) for a in qubits for b in self.neighbours.get(a, ()) if b in qubits]
        return tuple(sorted(filter(self._coupler_number.__contains__, pairs), key=self._coupler_number.__getitem__))

    def edges(self, qubits: Sequence[str]) -> list[tuple[int, int]]:
        """The couplers among `qubits`, as positions in that list."""
        index = {qubit: position for position, qubit in enumerate(qubits)}
        return [(index[a], index[b]) for a, b in self._couplers_among(index)]

    def grow(self, start: str, size: int) -> list[str]:
        """Up to `size` connected qubits, nearest to `start` first."""
        return _nearest(self.neighbours, start, size)

    def components(self) -> list[tuple[str, ...]]:
        """The largest groups of qubits that couplers connect. A qubit without a coupler is a group of one."""
        result: list[tuple[str, ...]] = []
        seen: set[str] = set()
        for qubit in self.qubits:
            if qubit not in seen:
                result.append(self.ordered(self.grow(qubit, len(self.qubits))))
                seen.update(result[-1])
        return result

    def hub(self) -> str:
        """The best-connected qubit."""
        return max(self.qubits, key=lambda qubit: len(self.neighbours[qubit]))

    def patches(self, size: int) -> list[tuple[str, ...]]:
        """Disjoint connected groups of at most `size` qubits that hold every qubit."""
        free, result = {qubit: list(others) for qubit, others in self.neighbours.items()}, []
        # Starting at the rim leaves the fewest stranded qubits.
        starts = sorted((len(others), self.position[qubit], qubit) for qubit, others in free.items())
        while free:
            degree, _, start = heapq.heappop(starts)
            if start not in free or degree != len(free[start]):
                continue
            result.append(self.ordered(_nearest(free, start, size)))
            for qubit in result[-1]:
                for other in free.pop(qubit):
                    free[other].remove(qubit)
                    heapq.heappush(starts, (len(free[other]), self.position[other], other))
        return result

    def chains(self) -> list[tuple[str, str, str]]:
        """Three-qubit chains that cover every coupler with a neighbouring coupler."""
        left: set[tuple[str, ...]] = set(self.couplers)
        result = []
        for pair in (pair for pair in self.couplers if pair in left):
            left.remove(pair)
            options = [
                (end, middle, other)
                for end, middle in (pair, pair[::-1])
                for other in self.neighbours[middle]
                if other != end
            ]
            if options:
                chain = max(options, key=lambda chain: self.ordered(chain[1:]) in left)
                left.discard(self.ordered(chain[1:]))
                result.append(chain)
        return result


def _nearest(neighbours: dict[str, list[str]], start: str, size: int) -> list[str]:
    found, seen = [start], {start}
    for qubit in found:
        found += [other for other in neighbours[qubit] if other not in seen]
        seen.update(neighbours[qubit])
        if len(found) >= size:
            break
    return found[:size]


def place_name(qubits: Sequence[str]) -> str:
    """A name such as "QB1-QB3", or "QB1..QB20" for more than ten qubits."""
    return "-".join(qubits) if len(qubits) <= 10 else f"{qubits[0]}..{qubits[-1]}"


def natural_order(qubit: str) -> tuple[int, str]:
    """A sort key that puts QB2 before QB10."""
    return len(qubit), qubit
