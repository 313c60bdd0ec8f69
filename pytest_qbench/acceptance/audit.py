"""Hold a threshold file against a device, before any circuit runs."""

from dataclasses import replace
from itertools import islice, permutations

from pytest_qbench.acceptance.derive import budget_bounds, forget_plans
from pytest_qbench.acceptance.thresholds import Entry, Thresholds, is_stale
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import is_pattern, matches, spelt_alike, split_place
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.case import WIDE, Case, Context
from pytest_qbench.protocols.interface.registry import Registry


def audit(thresholds: Thresholds, registry: Registry, context: Context) -> None:
    """Raise InputError for a limit that names nothing on this device, or that is stale."""
    context = replace(context, level="full")
    for median in thresholds.medians:
        cases = [case for case in median.benchmark.cases(context) if median.spec.belongs_to(case)]
        if not median.benchmark.open_ended and not any(
            median.entry.fits(median.benchmark, case.name) for case in cases
        ):
            raise thresholds.document.error(median.entry.keys[:-1], f"matches no case that has {median.spec.name}")
    for benchmark in registry:
        entries = [entry for entry in thresholds.entries if entry.benchmark == benchmark.name]
        if not entries or benchmark.open_ended:
            continue
        cases = benchmark.cases(context)
        for entry in entries:
            spec = benchmark.metric(entry.metric)
            try:
                having = [case for case in cases if spec.belongs_to(case)]
                fitting = [case for case in cases if entry.fits(benchmark, case.name)]
                is_generic = entry.pattern.strip() == "*" and entry.fields.from_budget  # as in a file for any device
                if fitting and not (is_generic or any(map(spec.belongs_to, fitting))):
                    raise InputError(f"only {' and '.join(spec.kinds)} cases have {spec.name}")
                case = _first_case(entry, benchmark, having, context)
            except InputError as error:
                raise thresholds.document.error(entry.keys[:2], str(error)) from None
            if case is None or not (entry.fields.target or entry.fields.from_budget):
                continue
            bound = budget_bounds(benchmark, case, context).get(entry.metric)
            if entry.fields.from_budget and bound is None and not benchmark.chooses_qubits:
                raise thresholds.document.error(entry.keys, "the budget gives no limit for it; write min or max")
            if case in cases and is_stale(entry.fields, bound) and entry.fields.derived:
                cause = "stale: it was derived for another target; run `qbench thresholds derive` again"
                raise thresholds.document.error(entry.keys, cause)
    if len(context.topology.qubits) > WIDE:
        forget_plans()


def _first_case(entry: Entry, benchmark: Benchmark, cases: list[Case], context: Context) -> Case | None:
    """A case that the entry applies to: one of the suite's, or one that a user's own test could measure."""
    if case := next((case for case in cases if entry.fits(benchmark, case.name)), None):
        return case
    topology, parts = context.topology, split_place(entry.pattern)
    kind = next((part.lower() for part in parts if part and part.lower() in {case.kind for case in cases}), "")
    places = [part for part in parts if part.lower() != kind or not part]
    if set(places) == {"*"}:
        return None  # as in derived files, which stay usable on a device without such a case
    named: list[str] = []
    aliases = dict(topology.aliases)
    for part in (part for part in places if part != "*"):
        fitting = [qubit for qubit in topology.qubits if matches(*spelt_alike(part, qubit, aliases))]
        fitting = [qubit for qubit in fitting if qubit not in named]
        if not fitting and is_pattern(part):
            raise InputError(f"{part!r} matches no qubit")
        named.append(fitting[0] if fitting else part)
    found = topology.find(named)
    qubits = list(dict.fromkeys([*found, *topology.grow(found[0], len(topology.qubits))]))[: len(places)]
    failure = None
    for order in islice(permutations(qubits), 24):  # a chain's qubits may be named in any order
        try:
            case = benchmark.resolve(Case.on(order, kind) if kind else order, benchmark.options(), context)
            budget_bounds(benchmark, case, context)
        except InputError as error:
            failure = failure or error
            continue
        if not entry.fits(benchmark, case.name):
            raise InputError(f"matches no case; did you mean {case.name!r}?")
        return case
    raise failure or InputError("matches no case")
