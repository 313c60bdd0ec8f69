"""Share a chip's qubits or couplers out over turns, so that those of one turn do not disturb each other."""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, product

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology

# The most neighbours that a flat chip gives a qubit. Looking for squares among more takes long, and finds no lattice.
_FLAT = 6


@dataclass(frozen=True)
class Parallel:
    """Which gates can run at once, as a device states it. By default any that share no qubit.

    Attributes:
        shared_bus: Whether a coupler that is off couples nothing, as in an ion trap. Neighbours then need not rest.
        czs_at_once: The most CZs that one layer may hold. A layer with more is played in several.
    """

    shared_bus: bool = False
    czs_at_once: int | None = None


def turns(topology: Topology, places: Sequence[Place], parallel: Parallel) -> list[int]:
    """A turn, from 0 up, for each place.

    Places of one turn share no qubit and, without a shared bus, no coupler joins them. The qubits of any star, tree or
    square grid need two turns, and the couplers of a square grid eight, whatever its size.
    """
    holding: dict[str, list[int]] = {qubit: [] for qubit in topology.qubits}
    for number, place in enumerate(places):
        for qubit in place:
            holding[qubit].append(number)
    reach = topology.neighbours
    if parallel.shared_bus:  # the model would take two qubits that have only each other for a pair
        reach = {one: near if [reach[other] for other in near] == [[one]] else [] for one, near in reach.items()}
    rivals = [
        {rival for qubit in place for near in (qubit, *reach[qubit]) for rival in holding[near]} for place in places
    ]
    plain, lattice = _shared_out(rivals, {}), {} if parallel.shared_bus else _lattice_turns(topology, places)
    found = min(plain, _shared_out(rivals, lattice), key=_count) if lattice else plain
    return _cut(found, parallel.czs_at_once) if parallel.czs_at_once and any(len(one) > 1 for one in places) else found


def _cut(turn_of: list[int], most: int) -> list[int]:
    """With at most so many places in a turn, so that none waits for the others."""
    seen, pieces = Counter[int](), []
    for turn in turn_of:
        pieces.append((turn, seen[turn] // most))
        seen[turn] += 1
    rank = {piece: index for index, piece in enumerate(sorted(set(pieces)))}
    return [rank[piece] for piece in pieces]


def _count(turn_of: list[int]) -> int:
    return len(set(turn_of))


def _shared_out(rivals: list[set[int]], wishes: dict[int, int]) -> list[int]:
    """Wishes are granted if they can be. Then the place whose rivals hold the most turns goes next (Brélaz's rule)."""
    taken: list[set[int]] = [set() for _ in rivals]
    waiting = [(0, -len(others), number) for number, others in enumerate(rivals)]
    heapq.heapify(waiting)
    turn_of: dict[int, int] = {}

    def give(number: int, turn: int) -> None:
        turn_of[number] = turn
        for rival in rivals[number] - turn_of.keys():
            taken[rival].add(turn)
            heapq.heappush(waiting, (-len(taken[rival]), -len(rivals[rival]), rival))

    for number, turn in wishes.items():
        if turn not in taken[number]:
            give(number, turn)
    while waiting:
        _, _, number = heapq.heappop(waiting)
        if number not in turn_of:
            give(number, next(turn for turn in count() if turn not in taken[number]))
    rank = {turn: index for index, turn in enumerate(sorted(set(turn_of.values())))}
    return [rank[turn_of[number]] for number in range(len(rivals))]


def _lattice_turns(topology: Topology, places: Sequence[Place]) -> dict[int, int]:
    """The pattern of eight for those of the places that are sides of squares. The greedy rule does not find it."""
    at, wishes = _lattice(topology) if max(map(len, topology.neighbours.values())) <= _FLAT else {}, {}
    for number, place in enumerate(places):
        if len(place) == 2 and at.keys() >= set(place):
            (x, y), (other_x, _) = sorted((int(at[qubit].real), int(at[qubit].imag)) for qubit in place)
            wishes[number] = (x + 2 * y) % 4 if other_x > x else 4 + (y + 2 * x) % 4
    return wishes


def _lattice(topology: Topology) -> dict[str, complex]:
    """Positions in the plane, found by laying the chip's squares of four couplers side by side."""

    def squares(a: str, b: str) -> list[tuple[str, str]]:
        ends = product(topology.neighbours[a], topology.neighbours[b])
        return [(c, d) for c, d in ends if len({a, b, c, d}) == 4 and topology.coupled(c, d)]

    first = max(topology.couplers, key=lambda pair: len(squares(*pair)), default=None)
    if first is None:
        return {}
    at: dict[str, complex] = dict(zip(first, (0, 1), strict=True))
    sides, laid = [(*first, 1j), (*first, -1j)], set()
    for a, b, outward in sides:
        for c, d in [square for square in squares(a, b) if frozenset((a, b, *square)) not in laid][:1]:
            laid.add(frozenset((a, b, c, d)))
            at[c], at[d] = at[a] + outward, at[b] + outward
            sides += [(c, d, outward), (a, c, at[a] - at[b]), (b, d, at[b] - at[a])]
    return at


def turn_of(place: Place, topology: Topology, places: Sequence[Place], parallel: Parallel) -> tuple[Place, ...]:
    """Those of the `places` that run at the same time as one of them, itself included."""
    taken = turns(topology, places, parallel)
    own = taken[[set(one) for one in places].index(set(place))]
    return tuple(one for one, turn in zip(places, taken, strict=True) if turn == own)
