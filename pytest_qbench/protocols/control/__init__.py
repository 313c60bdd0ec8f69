"""The control stack: do the electronics and the firmware play what they were sent, and return what they measured?

Circuits with known answers, and circuits that amplify one fault, are read as differences in which the chip's own noise
cancels. A fault of a pulse or of its context is held to the gate's line of the budget. Broken bookkeeping always fails.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import split_place
from pytest_qbench.protocols.control import context as in_context
from pytest_qbench.protocols.control import pulses, results, timing
from pytest_qbench.protocols.control.api import ControlResult
from pytest_qbench.protocols.control.layout import Tally
from pytest_qbench.protocols.control.metrics import CAPACITY, CHECKS, METRICS, is_suspect, limits
from pytest_qbench.protocols.control.timing import TIME, WRITTEN
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.model_use import ModelUse
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.scopes import gate_case, in_its_turn

_DESIGNS = {"prx": pulses.design, "cz": in_context.design, TIME: timing.design}


def _checks(names: tuple[str, ...], context: Context) -> list[Case]:
    qubits = tuple(qubit for qubit in context.topology.qubits if (qubit,) not in context.uncalibrated)
    return [Case(name, qubits, name) for name in names if qubits]


def cases(context: Context) -> list[Case]:
    """The checks of the run first, since all else rests on them. Those of capacity begin at the quick level."""
    names = tuple(name for name in CHECKS if name not in CAPACITY or context.level != "health")
    gates = [Case.on([qubit], "prx") for qubit in context.topology.qubits]
    return _checks(names, context) + gates + [Case.on(pair, "cz") for pair in context.topology.couplers]


def resolve(target: Any, options: Options, context: Context) -> Case:
    """A check by its name; or a qubit's pulses, or a coupler's CZ."""
    name = target.kind if isinstance(target, Case) else target.strip().lower() if isinstance(target, str) else ""
    if name in CHECKS and (found := _checks((name,), context)):
        return found[0]
    if isinstance(target, str) and (parts := split_place(name))[0] in ("prx", "cz") and parts[1:]:
        target = Case.on(context.topology.find(parts[1:]), parts[0])
    case = gate_case(target, options, context)
    gate = "prx" if len(case.qubits) == 1 else "cz"
    if case.kind not in ("", gate):
        raise InputError(f"takes PRX on a qubit, CZ on a coupler, or one of {', '.join(CHECKS)}; not {case.name}")
    return Case.on(context.topology.ordered(case.qubits), gate)


def scope(case: Case, context: Context) -> Case:
    """All qubits' pulses share their circuits, as do all couplers, and the two checks that take long circuits."""
    kind = TIME if case.kind == WRITTEN else case.kind
    return Case(kind, context.topology.qubits, kind)


def alone(case: Case, context: Context) -> Case:
    """Of a gate only its turn, with all other qubits there to watch. The check of growth needs few delays."""
    if case.kind == WRITTEN:
        return Case(WRITTEN, context.topology.qubits, TIME)
    if case.kind not in ("prx", "cz"):
        return scope(case, context)
    return replace(in_its_turn(case, context), qubits=context.topology.qubits, kind=case.kind)


def design(case: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    return _DESIGNS.get(case.kind, results.design)(case, options, context, rng)


def prepare(plan: Plan, counts: Counts) -> pulses.Prepared | None:
    return pulses.prepare(plan, counts) if "train" in plan["sort"] else None


def analyse(plan: Plan, counts: Counts, case: Case, prepared: pulses.Prepared | None) -> Analysis:
    if prepared:
        return pulses.analyse(prepared, case)
    if case.kind == "cz":
        return in_context.analyse(plan, counts, case)
    of_time = {TIME: timing.analyse_delays, WRITTEN: timing.analyse_growth}.get(case.kind)
    found = of_time(Tally(plan, counts)) if of_time else results.analyse(plan, counts, case)
    return replace(
        found, hints={name: hint for name, hint in found.hints.items() if is_suspect(name, found.estimates[name])}
    )


BENCHMARK = Benchmark(
    name="control",
    title="Control stack",
    level="health",
    metrics=METRICS,
    cases=cases,
    resolve=resolve,
    scope=scope,
    alone=alone,
    design=design,
    prepare=prepare,
    analyse=analyse,
    limits=limits,
    budget_by_default=True,
    result=ControlResult,
    of_the_run=CHECKS,
    first_round=lambda context: _checks(CAPACITY, context),
    model_use=ModelUse(fitted=False),
)
