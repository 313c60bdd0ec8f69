"""Cases that are named by their width, and run on the best qubits that a chip is known to have."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral
from typing import Any

from pytest_qbench.circuits.parts import without
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import split_place
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.protocols.interface.benchmark import WIDTH, Case, Context, Qubits, case_on_qubits

# What such a benchmark is asked to measure: a number of qubits, or which ones.
Width = int | Qubits

_STARTS = 12
# A coupler with this many times the median error is left out, if the others join the qubits too.
_POOR = 3.0


@dataclass(frozen=True, eq=False)
class _Ground:
    """Parts to choose from, with what each costs in fidelity."""

    topology: Topology
    costs: dict[frozenset[str], float]

    def cost(self, *qubits: str) -> float:
        return self.costs.get(frozenset(qubits), 0.01)


def width_cases(context: Context, widths: Iterable[int]) -> list[Case]:
    """A case for each of the widths that so many connected qubits are calibrated for."""
    return [Case(f"{WIDTH}-{width}", found, WIDTH) for width in sorted({*widths}) if (found := _best(context, width))]


def resolve_width(target: Any, options: Any, context: Context) -> Case:
    """The case for 3, "width-3", or three connected qubits."""
    if isinstance(target, str) and (parts := split_place(target.lower()))[0] == WIDTH and len(parts) == 2:
        target = int(parts[1]) if parts[1].isdecimal() and len(parts[1]) < 10 else target
    if isinstance(target, Integral) and not isinstance(target, bool):
        if int(target) < 2:
            raise InputError(f"needs at least 2 qubits, not {target}")
        if not (cases := width_cases(context, [int(target)])):
            raise InputError(f"needs {target} connected qubits, and the device has {widest(context)} under test")
        return cases[0]
    case = case_on_qubits(target, options, context)
    if len(case.qubits) < 2:
        raise InputError(f"needs at least 2 qubits, not only {case.name}")
    context.require_connected(case.qubits)
    return case


def widest(context: Context) -> int:
    """The most calibrated qubits that are connected."""
    return max(map(len, _grounds(context)[-1].topology.components()), default=0)


def wiring(case: Case, context: Context) -> Topology:
    """A case's qubits, with the couplers among them that are worth using."""
    for ground in _grounds(context):
        part = ground.topology.restricted(case.qubits)
        if part.qubits == case.qubits and len(part.components()) == 1:
            most = _POOR * statistics.median(ground.cost(*pair) for pair in part.couplers)
            for pair in sorted(part.couplers, key=lambda pair: -ground.cost(*pair)):
                if ground.cost(*pair) > most and len((rest := without(part, [pair])).components()) == 1:
                    part = rest
            return part
    return context.topology.restricted(case.qubits)


def choice_in_words(case: Case, context: Context) -> str:
    """Which qubits a case runs on, and why."""
    names = ", ".join(case.qubits) if len(case.qubits) <= 12 else place_name(case.qubits)
    if case.kind != WIDTH or len(case.qubits) == len(context.topology.qubits):
        return names
    if context.errors:
        return f"{names}: the best in run {context.errors.run_id}"
    return f"{names}: {'the best by the vendor’s figures' if context.claimed else 'the best connected'}"


def _grounds(context: Context) -> list[_Ground]:
    return _grounds_on(context.topology, context.uncalibrated, context.errors or context.claimed)


@lru_cache(maxsize=8)
def _grounds_on(
    topology: Topology, uncalibrated: tuple[tuple[str, ...], ...], errors: ChipErrors | None
) -> list[_Ground]:
    """The parts with known errors, if there are any; and then all that are calibrated."""
    working = without(topology, uncalibrated)
    if errors is None:
        return [_Ground(working, {})]
    errors = errors.within(working)
    costs = {frozenset([qubit.name]): qubit.readout / 2 + 2 * qubit.prx + qubit.idle for qubit in errors.qubits}
    costs |= {frozenset(pair[:2]): pair[2] for pair in errors.couplers}
    unknown = dict.fromkeys(map(frozenset, [*zip(working.qubits), *working.couplers]), 1.0)
    return [_Ground(replace(errors.topology, aliases=topology.aliases), costs), _Ground(working, unknown | costs)]


def _best(context: Context, width: int) -> tuple[str, ...]:
    """Empty if the chip has no such qubits."""
    return next(filter(None, (_best_on(ground, width) for ground in _grounds(context))), ())


@lru_cache(maxsize=256)
def _best_on(ground: _Ground, width: int) -> tuple[str, ...]:
    chip = ground.topology
    roomy = [qubit for group in chip.components() if len(group) >= width for qubit in group]

    def promise(qubit: str) -> tuple[float, int]:
        nearby = min(ground.cost(qubit, other) + ground.cost(other) for other in chip.neighbours[qubit])
        return round(ground.cost(qubit) + nearby, 9), -len(chip.neighbours[qubit])

    grown = [_grown(ground, start, width) for start in sorted(roomy, key=promise)[:_STARTS]]
    return chip.ordered(min(grown, key=lambda found: found[0])[1]) if grown else ()


def _grown(ground: _Ground, start: str, width: int) -> tuple[float, list[str]]:
    """Add the cheapest neighbour again and again. Being far out costs, and a second coupler to the others saves."""
    neighbours, distance, total = ground.topology.neighbours, {start: 0}, ground.cost(start)
    offers: dict[str, tuple[float, int]] = {}
    latest = start
    while len(distance) < width:
        for qubit in (qubit for qubit in neighbours[latest] if qubit not in distance):
            links = [other for other in neighbours[qubit] if other in distance]
            far = 1 + min(distance[other] for other in links)
            cost = ground.cost(qubit) + min(ground.cost(qubit, other) for other in links)
            offers[qubit] = round(cost * (1 + far / 8) / len(links) ** 0.25, 9), far
        latest = min(offers, key=offers.__getitem__)
        cost, distance[latest] = offers.pop(latest)
        total += cost
    return round(total, 9), list(distance)
