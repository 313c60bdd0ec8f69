"""Do two benchmarks that estimate one quantity agree?"""

from itertools import combinations

from pytest_qbench.storage.metrics import MetricRecord


def crosschecks(metrics: list[MetricRecord]) -> list[tuple[MetricRecord, MetricRecord]]:
    """Pairs of benchmarks that estimate one quantity on the same qubits."""
    alike: dict[tuple[object, ...], dict[str, MetricRecord]] = {}
    for metric in metrics:
        if metric.crosscheck and metric.estimate():
            alike.setdefault((metric.crosscheck, metric.qubits), {}).setdefault(metric.benchmark, metric)
    return [pair for group in alike.values() for pair in combinations(group.values(), 2)]


def agree(first: MetricRecord, second: MetricRecord) -> bool:
    """Whether the two intervals overlap."""
    one, other = first.estimate(), second.estimate()
    return bool(one and other and one.low <= other.high and other.low <= one.high)


def disagreement(first: MetricRecord, second: MetricRecord) -> str:
    """The note for two metrics that do not agree."""
    return (
        f"{first.benchmark} ({first.interval}) and {second.benchmark} ({second.interval}) disagree on the "
        f"{first.crosscheck} of {first.case}: the noise may drift, or be correlated in time."
    )
