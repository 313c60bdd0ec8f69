"""Collect findings from any number of tests and workers, and reach the run's verdict."""

from collections.abc import Iterable
from itertools import combinations

from pytest_qbench.acceptance.rule import Verdict, worst
from pytest_qbench.circuits.topology import natural_order
from pytest_qbench.runs.record import Figures, Findings, MeasurementRecord, MetricRecord, Outcome, RunRecord


class Ledger:
    """The order in which findings arrive does not matter."""

    def __init__(self) -> None:
        self._measured: dict[str, Findings] = {}
        self._judged: dict[tuple[object, ...], MetricRecord] = {}
        self._notes: set[str] = set()

    def add(self, found: Iterable[Findings]) -> None:
        for findings in found:
            self._notes.update(findings.notes)
            if findings.measurement:
                known = self._measured.get(findings.measurement.key)
                if known is None or _looks(findings) > _looks(known):
                    self._measured[findings.measurement.key] = findings
            for metric in findings.metrics:
                key = metric.measurement, metric.name, metric.limit_place, metric.min, metric.max
                if metric.verdict != "unchecked":
                    known_metric = self._judged.get(key, metric)
                    self._judged[key] = max(metric, known_metric, key=lambda one: (one.troubled, one.test or ""))

    def measurements(self) -> list[MeasurementRecord]:
        records = [findings.measurement for findings in self._measured.values() if findings.measurement]
        return sorted(records, key=_order)

    def metrics(self) -> list[MetricRecord]:
        judged: dict[tuple[str, str], list[MetricRecord]] = {}
        for key in sorted(self._judged, key=str):
            judged.setdefault((str(key[0]), str(key[1])), []).append(self._judged[key])
        return [
            entry
            for record in self.measurements()
            for metric in self._measured[record.key].metrics
            for entry in judged.get((record.key, metric.name), [metric])
        ]

    def figures(self) -> Figures:
        return Figures(figures={record.key: self._measured[record.key].figures for record in self.measurements()})

    def notes(self) -> list[str]:
        return sorted(self._notes)


def _looks(findings: Findings) -> int:
    return len(findings.measurement.experiments) if findings.measurement else 0


def _order(record: MeasurementRecord) -> tuple[object, ...]:
    qubits = [natural_order(qubit) for qubit in record.qubits]
    return record.benchmark, record.kind, len(qubits), qubits, record.case, record.options, record.key


def conclude(record: RunRecord, *, allow_inconclusive: bool) -> None:
    """Set the verdict. Only a complete run that checked something, and found nothing wrong, is accepted."""
    checked = [metric for metric in record.metrics if metric.verdict != "unchecked"]
    if not checked and not record.errors and not any(test.verdict == "error" for test in record.tests):
        record.errors.append("No limit was checked, so nothing can be accepted.")
    if record.comparison and checked and not record.comparison.having("worse", "better", "unchanged"):
        record.errors.append(f"No metric could be compared with the baseline {record.comparison.baseline}.")
    verdicts: list[Verdict] = [metric.verdict for metric in checked]
    verdicts += [test.verdict for test in record.tests if test.verdict != "skipped"]
    verdicts += ["error"] if record.errors or not record.complete else []
    verdicts += ["fail"] if record.regressions else []
    record.verdict = worst(verdicts)
    waived = all(is_acceptable(metric, allow_inconclusive) for metric in checked)
    record.accepted = record.verdict in ("pass", "inconclusive") and waived
    record.notes += [_disagreement(*pair) for pair in crosschecks(record.metrics) if not agree(*pair)]


def is_acceptable(metric: MetricRecord, allow_inconclusive: bool) -> bool:
    """Allowing inconclusive results never lets a metric without a number through: a dead device has only those."""
    waived = allow_inconclusive and metric.verdict == "inconclusive" and metric.value is not None
    return waived or not metric.troubled


def crosschecks(metrics: list[MetricRecord]) -> list[tuple[MetricRecord, MetricRecord]]:
    """Pairs of benchmarks that estimate one quantity on the same qubits."""
    alike: dict[tuple[object, ...], dict[str, MetricRecord]] = {}
    for metric in metrics:
        if metric.crosscheck and metric.estimate():
            alike.setdefault((metric.crosscheck, metric.qubits), {}).setdefault(metric.benchmark, metric)
    return [pair for group in alike.values() for pair in combinations(group.values(), 2)]


def agree(first: MetricRecord, second: MetricRecord) -> bool:
    one, other = first.estimate(), second.estimate()
    return bool(one and other and one.low <= other.high and other.low <= one.high)


def _disagreement(first: MetricRecord, second: MetricRecord) -> str:
    return (
        f"{first.benchmark} ({first.interval}) and {second.benchmark} ({second.interval}) disagree on the "
        f"{first.crosscheck} of {first.case}: the noise may drift, or be correlated in time."
    )


def outcome_of(test: str, metrics: list[MetricRecord]) -> Outcome:
    """A test's outcome, where its metrics decide it."""
    verdict = worst(metric.verdict for metric in metrics)
    return Outcome(id=test, verdict="pass" if verdict == "unchecked" else verdict, judged=True)
