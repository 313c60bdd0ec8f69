"""The run's verdict. Whether a device is accepted is decided here, and nowhere else."""

from pytest_qbench.acceptance.rule import Verdict, worst
from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.measuring.crosschecks import agree, crosschecks, disagreement
from pytest_qbench.measuring.datasheet import sold_figures
from pytest_qbench.measuring.usable import Parts, is_about_parts
from pytest_qbench.measuring.whole_chip import chip_checks
from pytest_qbench.storage.record import MetricRecord, Outcome, RunRecord

# How far a close call's value, and the bad end of its interval, may lie beyond the limit, in allowances.
_VALUE_OVERSHOOT = 0.5
_INTERVAL_OVERSHOOT = 2.0


def conclude(record: RunRecord, *, allow_inconclusive: bool, thresholds: Thresholds | None = None) -> None:
    """Set the verdict. Only a complete run that checked something, and found nothing wrong, is accepted.

    If the `thresholds` have limits on the chip as a whole, those stand in for the misses of single parts.
    """
    checked = [metric for metric in record.metrics if metric.verdict != "unchecked"]
    if not checked and not record.errors and not any(test.verdict == "error" for test in record.tests):
        record.errors.append("No limit was checked, so nothing can be accepted.")
    if (
        record.comparison
        and checked
        and not record.history
        and not record.comparison.having("worse", "better", "unchanged")
    ):
        record.errors.append(f"No metric could be compared with the baseline {record.comparison.baseline}.")
    coverage = record.coverage
    record.partial = coverage is None or bool(coverage.missing or coverage.unselected or record.excluded)
    record.shortfalls = _shortfalls(record) if record.require_whole and record.complete else []
    for metric in checked:
        metric.waived = metric.troubled and is_acceptable(metric, allow_inconclusive)
    record.chip_checks = list(chip_checks(record, thresholds)) if thresholds and checked else []
    if thresholds and checked:
        record.datasheet, record.datasheet_name = sold_figures(record, thresholds.datasheet), thresholds.datasheet.name
    parts = Parts(record)
    record.usable, unexcused = parts.usable(), set(map(id, parts.unexcused()))
    for metric in checked:
        metric.excused = bool(record.chip_checks) and is_excusable(metric) and id(metric) not in unexcused
    excused = {metric.test for metric in checked if metric.excused}
    verdicts: list[Verdict] = [metric.verdict for metric in checked if not metric.excused]
    verdicts += [
        test.verdict for test in record.tests if test.verdict != "skipped" and not (test.judged and test.id in excused)
    ]
    of_the_whole = [check.verdict for check in record.chip_checks] + [figure.verdict for figure in record.datasheet]
    verdicts += of_the_whole
    verdicts += ["error"] if record.errors or not record.complete else []
    verdicts += ["fail"] if record.regressions else []
    verdicts += ["inconclusive"] if record.shortfalls else []
    record.verdict = worst(verdicts)
    standing = [metric for metric in checked if metric.troubled and not (metric.waived or metric.excused)]
    tolerated = record.verdict == "pass" or (record.verdict == "inconclusive" and allow_inconclusive)
    whole = all(verdict in ("pass", "unchecked") for verdict in of_the_whole)
    record.accepted = tolerated and whole and not (standing or record.shortfalls)
    if allow_inconclusive and (far := [metric for metric in standing if metric.verdict == "inconclusive"]):
        record.notes.append(f"--qbench-allow-inconclusive waives only close calls, which {len(far)} metric(s) are not.")
    record.notes += [disagreement(*pair) for pair in crosschecks(record.metrics) if not agree(*pair)]


def is_excusable(metric: MetricRecord) -> bool:
    """Whether it is a miss that limits on the chip as a whole can allow for."""
    return metric.verdict in ("fail", "inconclusive") and not metric.waived and is_about_parts(metric)


def is_acceptable(metric: MetricRecord, allow_inconclusive: bool) -> bool:
    """Whether the metric stands in the way of acceptance no more: it passed, has no limit, or is waived."""
    return not metric.troubled or (allow_inconclusive and is_close_call(metric))


def is_close_call(metric: MetricRecord) -> bool:
    """A sound interval that straddles the limit, and whose value and bad end are not far beyond it.

    A limit's allowance is the error that it allows: 0.05 for at most 0.05, and 0.02 for at least 0.98.
    """
    estimate = metric.estimate()
    if metric.verdict != "inconclusive" or metric.problem or estimate is None:
        return False

    def is_near(limit: float | None, value: float, end: float, outward: int) -> bool:
        if limit is None:
            return True
        allowance = min(abs(limit), abs(1 - limit))
        return (
            outward * (value - limit) <= _VALUE_OVERSHOOT * allowance
            and outward * (end - limit) <= _INTERVAL_OVERSHOOT * allowance
        )

    value = estimate.value
    return is_near(metric.min, value, estimate.low, -1) and is_near(metric.max, value, estimate.high, +1)


def _shortfalls(record: RunRecord) -> list[str]:
    found = ["--qbench-require-whole: the run is partial."] if record.partial else []
    if record.comparison and (gaps := record.comparison.gaps):
        lacks = f"the baseline {record.comparison.baseline} lacks {len(gaps)} case(s), such as {gaps[0]}"
        found.append(f"--qbench-require-whole: {lacks}; name a whole run as the baseline.")
    return found


def outcome_of(test: str, metrics: list[MetricRecord]) -> Outcome:
    """A test's outcome, where its metrics decide it."""
    verdict = worst(metric.verdict for metric in metrics)
    return Outcome(id=test, verdict="pass" if verdict == "unchecked" else verdict, judged=True)
