"""The run's verdict. Whether a device is accepted is decided here, and nowhere else."""

from pytest_qbench.acceptance.rule import Verdict, worst
from pytest_qbench.measuring.crosschecks import agree, crosschecks, disagreement
from pytest_qbench.storage.record import MetricRecord, Outcome, RunRecord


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
    record.notes += [disagreement(*pair) for pair in crosschecks(record.metrics) if not agree(*pair)]


def is_acceptable(metric: MetricRecord, allow_inconclusive: bool) -> bool:
    """Allowing inconclusive results never lets a metric without a number through: a dead device has only those."""
    waived = allow_inconclusive and metric.verdict == "inconclusive" and metric.value is not None
    return waived or not metric.troubled


def outcome_of(test: str, metrics: list[MetricRecord]) -> Outcome:
    """A test's outcome, where its metrics decide it."""
    verdict = worst(metric.verdict for metric in metrics)
    return Outcome(id=test, verdict="pass" if verdict == "unchecked" else verdict, judged=True)
