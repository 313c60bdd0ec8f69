"""The best connected qubits for a benchmark that designs its circuits for whatever shape it gets."""

import statistics
from dataclasses import dataclass, replace
from functools import lru_cache

from pytest_qbench.circuits.parts import without
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.placement.chip_state import ChipState
from pytest_qbench.placement.cost import rough_costs

_STARTS = 12
# A coupler with this many times the median error is left out, if the others join the qubits too.
_POOR = 3.0
# The cost of each part if no errors are known, and of a part that the known errors leave out.
_ALIKE, _UNKNOWN = 0.01, 1.0


@dataclass(frozen=True, eq=False)
class _Pool:
    """Parts to choose from, with what each costs in fidelity."""

    topology: Topology
    costs: dict[frozenset[str], float]

    def cost(self, *qubits: str) -> float:
        return self.costs.get(frozenset(qubits), _ALIKE)


def best_region(state: ChipState, width: int) -> tuple[str, ...]:
    """So many connected, calibrated qubits, in the device's order. Empty if the chip has none."""
    return next(filter(None, (_best_in(pool, width) for pool in _pools(state))), ())


def with_good_couplers(state: ChipState, qubits: tuple[str, ...]) -> Topology:
    """These qubits, with the couplers among them that are worth using."""
    for pool in _pools(state):
        part = pool.topology.restricted(qubits)
        if part.qubits == qubits and len(part.components()) == 1:
            most = _POOR * statistics.median(pool.cost(*pair) for pair in part.couplers)
            for pair in sorted(part.couplers, key=lambda pair: -pool.cost(*pair)):
                if pool.cost(*pair) > most and len((rest := without(part, [pair])).components()) == 1:
                    part = rest
            return part
    return state.topology.restricted(qubits)


@lru_cache(maxsize=8)
def _pools(state: ChipState) -> list[_Pool]:
    """The parts with known errors, if there are any; and then all that are calibrated."""
    working = state.working
    if state.errors is None:
        return [_Pool(working, {})]
    errors = state.errors.within(working)
    costs = rough_costs(errors)
    unknown = dict.fromkeys(map(frozenset, [*zip(working.qubits), *working.couplers]), _UNKNOWN)
    return [_Pool(replace(errors.topology, aliases=working.aliases), costs), _Pool(working, unknown | costs)]


@lru_cache(maxsize=256)
def _best_in(pool: _Pool, width: int) -> tuple[str, ...]:
    chip = pool.topology
    roomy = [qubit for group in chip.components() if len(group) >= width for qubit in group]

    def promise(qubit: str) -> tuple[float, int]:
        nearby = min(pool.cost(qubit, other) + pool.cost(other) for other in chip.neighbours[qubit])
        return round(pool.cost(qubit) + nearby, 9), -len(chip.neighbours[qubit])

    grown = [_grown(pool, start, width) for start in sorted(roomy, key=promise)[:_STARTS]]
    return chip.ordered(min(grown, key=lambda found: found[0])[1]) if grown else ()


def _grown(pool: _Pool, start: str, width: int) -> tuple[float, list[str]]:
    """Add the cheapest neighbour again and again. Being far out costs, and a second coupler to the others saves."""
    neighbours, distance, total = pool.topology.neighbours, {start: 0}, pool.cost(start)
    offers: dict[str, tuple[float, int]] = {}
    latest = start
    while len(distance) < width:
        for qubit in (qubit for qubit in neighbours[latest] if qubit not in distance):
            links = [other for other in neighbours[qubit] if other in distance]
            far = 1 + min(distance[other] for other in links)
            cost = pool.cost(qubit) + min(pool.cost(qubit, other) for other in links)
            offers[qubit] = round(cost * (1 + far / 8) / len(links) ** 0.25, 9), far
        latest = min(offers, key=offers.__getitem__)
        cost, distance[latest] = offers.pop(latest)
        total += cost
    return round(total, 9), list(distance)
