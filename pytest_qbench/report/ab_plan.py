"""What a dry run of `qbench ab` lists: each benchmark's cost, its cases, and the metrics that will be compared."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from pytest_qbench.report import overview
from pytest_qbench.storage.cost import Cost
from pytest_qbench.storage.metrics import MetricRecord, kind_of
from pytest_qbench.tracking.checks import is_check

_MOST_NAMES = 6


def listing(metrics: Sequence[MetricRecord], costs: Mapping[str, Cost], when: str = "in each run") -> list[str]:
    """For an outline's `metrics`, and the `costs` of their benchmarks. `when` says how often those are measured."""
    cases: dict[str, dict[str, list[MetricRecord]]] = defaultdict(lambda: defaultdict(list))
    for metric in metrics:
        cases[metric.benchmark][metric.where].append(metric)
    lines = []
    for benchmark, own in cases.items():
        lines.append(f"{benchmark}, {when}: {overview.cost_line(costs.get(benchmark, Cost()))}")
        alike = defaultdict(list)
        for case, held in own.items():
            alike[kind_of(held[0].case, held[0].qubits), _use(held)].append(case)
        for (_, use), names in alike.items():
            lines += [f"  {_some(names)}", f"    {use}"]
    return lines


def throughput_line(tolerance: float | None) -> str:
    """Only a job can show whether the server tells its times."""
    if tolerance is None:
        return "Throughput is not compared."
    return f"Throughput is compared if the server gives job times: B may lose {100 * tolerance:.3g}% of A's."


def _use(metrics: list[MetricRecord]) -> str:
    if problem := next((one.problem for one in metrics if one.problem), None):
        return f"not measured: {problem}"
    gated = [one for one in metrics if is_check(one) or (one.better and (one.limit or one.tolerance_stated))]
    compared = [f"{one.name} (tolerance {one.tolerance:g})" if one.tolerance_stated else one.name for one in gated]
    others = [one.name for one in metrics if one not in gated]
    parts = {"compared": compared, "not compared": others}
    return "; ".join(f"{title}: {', '.join(names)}" for title, names in parts.items() if names)


def _some(names: list[str]) -> str:
    if len(names) <= _MOST_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[:3])}, … {names[-1]} ({len(names)} cases)"
