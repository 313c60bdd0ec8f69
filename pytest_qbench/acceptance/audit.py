"""Hold a threshold file against a device, before any circuit runs."""

from dataclasses import replace

from pytest_qbench.acceptance.derive import budget_bounds
from pytest_qbench.acceptance.thresholds import Entry, Thresholds, is_stale
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import is_pattern, matches, split_place
from pytest_qbench.protocols.core.benchmark import Benchmark, Case, Context
from pytest_qbench.protocols.core.registry import Registry


def audit(thresholds: Thresholds, registry: Registry, context: Context) -> None:
    """Raise InputError for a limit that names nothing on this device, or that is stale."""
    context = replace(context, level="full")
    for benchmark in registry:
        entries = [entry for entry in thresholds.entries if entry.benchmark == benchmark.name]
        if not entries or benchmark.open_ended:
            continue
        cases = benchmark.cases(context)
        for entry in entries:
            try:
                case = _first_case(entry, benchmark, cases, context)
            except InputError as error:
                raise thresholds.document.error(entry.keys[:2], str(error)) from None
            if case is None or not (entry.fields.target or entry.fields.from_budget):
                continue
            bound = budget_bounds(benchmark, case, context).get(entry.metric)
            if entry.fields.from_budget and bound is None:
                raise thresholds.document.error(entry.keys, "the budget gives no limit for it; write min or max")
            if case in cases and is_stale(entry.fields, bound) and not _is_users_own(entry):
                cause = "stale: it was derived for another target; run `qbench thresholds derive` again"
                raise thresholds.document.error(entry.keys, cause)


def _is_users_own(entry: Entry) -> bool:
    """Derived entries say so in their source. Others may be meant for a test with options of its own."""
    return not entry.fields.source.startswith("budget:")


def _first_case(entry: Entry, benchmark: Benchmark, cases: list[Case], context: Context) -> Case | None:
    case = next((case for case in cases if matches(entry.pattern, case.name)), None)
    if case:
        return case
    kinds = {case.kind for case in cases}
    parts = [part for part in split_place(entry.pattern) if part.lower() not in kinds and part != "*"]
    for glob in filter(is_pattern, parts):
        if not any(matches(glob, qubit) for qubit in context.topology.qubits):
            raise InputError(f"{glob!r} matches no qubit")
    named = [part for part in parts if not is_pattern(part)]
    qubits = context.topology.find(named) if named else ()
    if len(qubits) < len(split_place(entry.pattern)):
        return None
    # Not a case of the suite, but a user's own test may measure it, if it can be measured at all.
    case = benchmark.resolve(qubits, benchmark.options(), context)
    budget_bounds(benchmark, case, context)
    return case
