"""Cases that are named by their width, and run on the best qubits that a chip is known to have."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import split_place
from pytest_qbench.placement.chip_state import ChipState
from pytest_qbench.placement.regions import best_region, with_good_couplers
from pytest_qbench.protocols.interface.case import WIDTH, Case, Context, Qubits
from pytest_qbench.protocols.interface.scopes import case_on_qubits

# What such a benchmark is asked to measure: a number of qubits, or which ones.
Width = int | Qubits


def width_cases(context: Context, widths: Iterable[int]) -> list[Case]:
    """A case for each of the widths that so many connected qubits are calibrated for."""
    regions = {width: best_region(_state(context), width) for width in sorted({*widths})}
    return [Case(f"{WIDTH}-{width}", qubits, WIDTH) for width, qubits in regions.items() if qubits]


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
    return max(map(len, _state(context).working.components()), default=0)


def wiring(case: Case, context: Context) -> Topology:
    """A case's qubits, with the couplers among them that are worth using."""
    return with_good_couplers(_state(context), case.qubits)


def choice_in_words(case: Case, context: Context) -> str:
    """Which qubits a case runs on, and why."""
    names = ", ".join(case.qubits) if len(case.qubits) <= 12 else place_name(case.qubits)
    if case.kind != WIDTH or len(case.qubits) == len(context.topology.qubits):
        return names
    if context.errors:
        return f"{names}: the best in run {context.errors.run_id}"
    return f"{names}: {'the best by the vendor’s figures' if context.claimed else 'the best connected'}"


def _state(context: Context) -> ChipState:
    """A run's errors outrank the vendor's."""
    errors = context.errors or context.claimed
    return ChipState(context.chip or context.topology, context.topology, context.uncalibrated, errors)
