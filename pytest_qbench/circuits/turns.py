"""Share a chip's qubits or couplers out over turns, so that those of one turn do not disturb each other."""

import heapq
from collections.abc import Sequence
from itertools import count, product

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology

# With more neighbours than a flat chip can give a qubit, a "coupler" is a shared bus, as in an ion trap. It couples
# nothing while it is off, and keeping all neighbours at rest would take a turn for every single pair.
_MOST_NEIGHBOURS = 6


def is_sparse(topology: Topology) -> bool:
    """Whether `turns` keeps the neighbours of every place at rest."""
    return all(len(others) <= _MOST_NEIGHBOURS for others in topology.neighbours.values())


def turns(topology: Topology, places: Sequence[Place]) -> list[int]:
    """A turn, from 0 up, for each place.

    Places of one turn share no qubit and, on a sparse chip, no coupler joins them. The qubits of any star, tree or
    square grid need two turns, and the couplers of a square grid eight, whatever its size.
    """
    holding: dict[str, list[int]] = {qubit: [] for qubit in topology.qubits}
    for number, place in enumerate(places):
        for qubit in place:
            holding[qubit].append(number)
    reach = topology.neighbours if is_sparse(topology) else {qubit: [] for qubit in holding}
    rivals = [
        {rival for qubit in place for near in (qubit, *reach[qubit]) for rival in holding[near]} for place in places
    ]
    plain, lattice = _shared_out(rivals, {}), _lattice_turns(topology, places)
    return min(plain, _shared_out(rivals, lattice), key=_count) if lattice else plain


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
    at, wishes = _lattice(topology) if is_sparse(topology) else {}, {}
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
