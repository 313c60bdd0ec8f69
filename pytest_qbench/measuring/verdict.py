"""The run's verdict. Whether a device is accepted is decided here, and nowhere else."""

from pytest_qbench.acceptance.rule import Verdict, worst
from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.measuring.comparison_verdict import conclude_comparison
from pytest_qbench.measuring.crosschecks import agree, crosschecks, disagreement
from pytest_qbench.measuring.datasheet import sold_figures
from pytest_qbench.measuring.demands import unmet_demands
from pytest_qbench.measuring.usable import Parts, is_about_parts
from pytest_qbench.measuring.whole_chip import chip_checks
from pytest_qbench.protocols.interface.quantities import Loss
from pytest_qbench.storage.known import uses_any
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import Outcome, RunRecord

# How far a close call's value, and the bad end of its interval, may lie beyond the limit, in allowances.
_VALUE_OVERSHOOT = 0.5
_INTERVAL_OVERSHOOT = 2.0


def conclude(record: RunRecord, *, allow_inconclusive: bool, thresholds: Thresholds | None = None) -> None:
    """Set the verdict. Only a complete run that checked something, and found nothing wrong, is accepted.

    If the `thresholds` have limits on the chip as a whole, those stand in for the misses of single parts.
    What uses a part with a known issue may miss too.
    """
    checked = [metric for metric in record.metrics if metric.verdict != "unchecked"]
    if not checked and not record.errors and not any(test.verdict == "error" for test in record.tests):
        record.errors.append("No limit was checked, so nothing can be accepted.")
    coverage = record.coverage
    record.partial = coverage is None or bool(coverage.missing or coverage.unselected or record.excluded)
    record.partial |= bool(record.device.untested or record.recheck)
    owed = record.require_whole and record.complete
    record.shortfalls = ["--qbench-require-whole: the run is partial."] if owed and record.partial else []
    if record.recheck:  # it speaks of single parts, and never of the chip as a whole
        record.shortfalls, thresholds = record.recheck.shortfalls, None
    if comparison := record.comparison:
        comparison.partial = record.partial
        conclude_comparison(comparison, require_whole=owed)
        record.errors += [error for error in comparison.errors if checked and error not in record.errors]
        record.shortfalls += comparison.shortfalls
    for metric in checked:
        metric.waived = metric.troubled and is_acceptable(metric, allow_inconclusive)
    record.chip_checks = list(chip_checks(record, thresholds)) if thresholds and checked else []
    if thresholds and checked:
        record.datasheet, record.datasheet_name = sold_figures(record, thresholds.datasheet), thresholds.datasheet.name
        record.shortfalls += unmet_demands(record, thresholds)
    parts = Parts(record)
    record.usable, unexcused = parts.usable(), set(map(id, parts.unexcused()))
    for metric in checked:
        by_chip = bool(record.chip_checks) and id(metric) not in unexcused
        metric.excused = is_excusable(metric) and (by_chip or uses_any(metric.qubits, record.known_parts))
    if record.known_parts and checked and not _is_checked_beyond(record, record.known_parts):
        record.shortfalls.append("Only parts with a known issue were checked, so nothing can be accepted.")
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


def _is_checked_beyond(record: RunRecord, parts: list[tuple[str, ...]]) -> bool:
    checked = (metric for metric in record.metrics if metric.verdict != "unchecked" and metric.about != "run")
    return any(not uses_any(metric.qubits, parts) for metric in checked)


def is_excusable(metric: MetricRecord) -> bool:
    """Whether it is a miss that a known issue, or limits on the chip as a whole, can allow for."""
    return (
        metric.verdict in ("fail", "inconclusive")
        and not (metric.waived or metric.unreliable)
        and is_about_parts(metric)
        and metric.quantity != "pairs_infidelity"  # it does not say how many pairs are bad
    )


def is_acceptable(metric: MetricRecord, allow_inconclusive: bool) -> bool:
    """Whether the metric stands in the way of acceptance no more: it passed, has no limit, or is waived."""
    return not metric.troubled or (allow_inconclusive and is_close_call(metric))


def is_close_call(metric: MetricRecord) -> bool:
    """A sound interval that straddles the limit, and whose value and bad end are not far beyond it.

    A limit's allowance is the error that it allows: 0.05 for at most 0.05, and 0.02 for at least 0.98. That of
    a lifetime is a rate, so that 13.3 µs is half an allowance below 20.
    """
    estimate = metric.estimate()
    if metric.verdict != "inconclusive" or metric.problem or estimate is None or metric.about == "run":
        return False

    value, overshoots = estimate.value, []
    if metric.min is not None:
        loss = metric.loss if metric.loss and metric.better == "higher" else Loss.COMPLEMENT
        overshoots.append((loss.shortfall(value, metric.min), loss.shortfall(estimate.low, metric.min)))
    if metric.max is not None:
        overshoots.append((_excess(value, metric.max), _excess(estimate.high, metric.max)))
    return all(middle <= _VALUE_OVERSHOOT and end <= _INTERVAL_OVERSHOOT for middle, end in overshoots)


def _excess(value: float, most: float) -> float:
    """How far a value lies above a maximum, in allowances."""
    return Loss.COMPLEMENT.shortfall(2 * most - value, most)


def outcome_of(test: str, metrics: list[MetricRecord]) -> Outcome:
    """A test's outcome, where its metrics decide it."""
    verdict = worst(metric.verdict for metric in metrics)
    return Outcome(id=test, verdict="pass" if verdict == "unchecked" else verdict, judged=True)
