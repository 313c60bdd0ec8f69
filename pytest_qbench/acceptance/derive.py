"""Write a threshold file from an error budget. No measurement goes into it."""

import json
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pytest_qbench.acceptance.datasheet import Datasheet
from pytest_qbench.acceptance.thresholds import DERIVED, FORMAT, budget_limit, default_tolerance
from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import DEFAULT_BUDGET
from pytest_qbench.protocols.interface.case import WIDE, Case, Context, Options
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.registry import Registry

_HEADER = """\
# Limits for {device}, written by `qbench thresholds derive` from the budget below.
#
# A table is [benchmark."case"]. In a case, * stands for any qubit, and "*" alone for any case.
# Your own entries win over derived ones. Otherwise the most specific table wins.
#   min, max      the limit; the whole 95% interval must be inside it
#   from_budget   work the limit out from [budget] when the case is measured
#   tolerance     a worsening up to this size never counts as a regression
#   target        what the limit was derived for; it is not applied to anything else
format = {format}
{origin}
# Average gate infidelities. They also set the circuits' depths. After a change, derive again.
[budget]
"""


def budget_bounds(
    benchmark: Benchmark, case: Case, context: Context, *, simultaneous: bool = False
) -> dict[str, Bound]:
    """The budget's limits for a case with the usual options. The smallest possible design tells what is measured."""
    plan = _smallest_plan(benchmark.design, benchmark.options, benchmark.scope(case, context), context)
    return benchmark.limits(replace(plan, simultaneous=simultaneous), case, context.budget)


@lru_cache(maxsize=64)  # many cases share a scope, and a file has several limits for each
def _smallest_plan(design: Callable[..., Plan], options: type[Options], scope: Case, context: Context) -> Plan:
    return design(scope, options(), replace(context, share=0.0), np.random.default_rng(0))


def forget_plans() -> None:
    """Free the designs that `budget_bounds` keeps, which on a wide chip are large."""
    _smallest_plan.cache_clear()


def derive(registry: Registry, context: Context, device: str | None, datasheet: Datasheet | None = None) -> str:
    """The file's text. Without a device's name it holds no numbers, and so fits any device."""
    context = replace(context, level="full")
    budget = [f"{key} = {value!r}" for key, value in context.budget.model_dump(exclude_none=True).items()]
    origin = f"# Lets a changed budget be noticed.\nderived_from = {{ {', '.join(budget)} }}\n" if device else ""
    text = _HEADER.format(device=device or "any device", format=FORMAT, origin=origin) + "\n".join([*budget, ""])
    if context.budget.idle_infidelity is None:
        text += (
            f"# idle_infidelity = {DEFAULT_BUDGET.idle_infidelity}  # would give resting qubits a line of their own\n"
        )
    if datasheet and datasheet.figures:
        stated = datasheet.model_dump(exclude_defaults=True)
        text += "\n# Guaranteed figures. The report lists each as met or not met.\n[datasheet]\n"
        text += "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in stated.items())
    for benchmark in registry:
        bounds = {case: budget_bounds(benchmark, case, context) for case in benchmark.cases(context)}
        known = device and not (benchmark.open_ended or benchmark.chooses_qubits)
        tables = _tables(benchmark, _settled(benchmark, bounds, context)) if known else {}
        if "*" not in tables:
            metrics = dict.fromkeys(metric for found in bounds.values() for metric in found)
            tables = {"*": "".join(f"{metric} = {{ from_budget = true }}\n" for metric in metrics), **tables}
        text += "".join(f'\n[{benchmark.name}."{pattern}"]\n{rows}' for pattern, rows in tables.items() if rows)
    return text


def _settled(
    benchmark: Benchmark, bounds: dict[Case, dict[str, Bound]], context: Context
) -> dict[Case, dict[str, Bound]]:
    """Those that are the same alone and beside other cases. On a wide chip, only the run knows which it will be."""
    if len(context.topology.qubits) <= WIDE:
        return bounds
    settled = {}
    for case, alone in bounds.items():
        beside = budget_bounds(benchmark, case, context, simultaneous=True)
        settled[case] = {metric: bound for metric, bound in alone.items() if beside.get(metric) == bound}
    return settled


def _tables(benchmark: Benchmark, bounds: dict[Case, dict[str, Bound]]) -> dict[str, str]:
    """Alike cases share one wildcard table, so that a user's override is the more specific."""
    shapes: dict[str, dict[str, str]] = defaultdict(dict)
    for case, found in bounds.items():
        wildcards = "-".join("*" for _ in case.qubits)
        shape = f"{case.kind}-{wildcards}" if case.kind else wildcards
        rows = "".join(_row(benchmark.metric(metric), bound) for metric, bound in found.items())
        shapes[shape if len(case.qubits) <= 3 else case.name][case.name] = rows
    tables = {}
    for shape, cases in shapes.items():
        alike = len(cases) > 1 and len(set(cases.values())) == 1 and (shape != "*" or len(shapes) == 1)
        tables.update({shape: next(iter(cases.values()))} if alike else cases)
    return tables


def _row(spec: MetricSpec, bound: Bound) -> str:
    limit = budget_limit(bound, "")
    fields = {
        "min": limit.min,
        "max": limit.max,
        "tolerance": default_tolerance(bound, spec.actual_loss),
        "source": DERIVED + bound.source,
        "target": bound.target,
        "ideal": [round(value, 4) + 0.0 for value in bound.ideal] or None,
    }
    stated = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in fields.items() if value is not None)
    return f"{spec.name} = {{ {', '.join(stated)} }}\n"
