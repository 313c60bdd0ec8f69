"""Share a chip's qubits or couplers out over turns, so that those of one turn do not disturb each other."""

import heapq
from collections.abc import Sequence
from itertools import count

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

    Places of one turn share no qubit and, on a sparse chip, no coupler joins them. The place whose rivals have taken
    the most turns goes next (Brélaz's rule), so the qubits of any star, tree or square grid need only two.
    """
    holding: dict[str, list[int]] = {qubit: [] for qubit in topology.qubits}
    for number, place in enumerate(places):
        for qubit in place:
            holding[qubit].append(number)
    reach = topology.neighbours if is_sparse(topology) else {qubit: [] for qubit in holding}
    rivals = [
        {rival for qubit in place for near in (qubit, *reach[qubit]) for rival in holding[near]} for place in places
    ]
    taken: list[set[int]] = [set() for _ in places]
    waiting = [(0, -len(others), number) for number, others in enumerate(rivals)]
    heapq.heapify(waiting)
    turn_of: dict[int, int] = {}
    while waiting:
        _, _, number = heapq.heappop(waiting)
        if number not in turn_of:
            turn_of[number] = next(turn for turn in count() if turn not in taken[number])
            for rival in rivals[number] - turn_of.keys():
                taken[rival].add(turn_of[number])
                heapq.heappush(waiting, (-len(taken[rival]), -len(rivals[rival]), rival))
    return [turn_of[number] for number in range(len(places))]
