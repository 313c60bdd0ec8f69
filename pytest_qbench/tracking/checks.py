"""Compare the checks of the run. They have no trend, so B is worse if it fails one that A does not."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pytest_qbench.acceptance.rule import Limit, Verdict, judge, worst
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.comparison import Change, Reason
from pytest_qbench.storage.metrics import MetricRecord, Numbers
from pytest_qbench.storage.record import RunRecord


def is_check(metric: MetricRecord) -> bool:
    """Whether it is a check of the run that has its limit."""
    return metric.about == "run" and bool(metric.limit)


def compare_check(a: Sequence[MetricRecord], b: Sequence[MetricRecord]) -> Change:
    """From each side's runs that made it, oldest first. B's pass needs nothing of A."""
    change = Change.about([*a, *b][-1])
    (change.before, was), (change.after, now) = _together(a), _together(b)
    if not b:
        change.reason = Reason.MISSING
    elif now == "pass":
        change.answer = "not worse"
    else:
        gravest = max(b, key=lambda one: (one.verdict == "fail", bool(one.hint), one.troubled))
        change.problem = gravest.hint or gravest.message or "its runs do not decide it"
        change.measurement = gravest.measurement
        if now == "fail" and was != "fail":
            change.answer = "worse"
        else:
            change.reason = Reason.UNSOUND_A if was == "fail" else Reason.UNSOUND_B
            if was == "fail":
                change.problem += " A fails it too: mend A first."
    return change


def checks_not_made(a: Sequence[RunRecord], b: Sequence[RunRecord]) -> tuple[list[Change], list[str]]:
    """A row for each check that A's runs could make and none of B's, and a note for each that B's left out."""

    def skipped(runs: Sequence[RunRecord]) -> dict[tuple[str, str], list[tuple[str, ...]]]:
        found = defaultdict(list)
        for one in (one for run in runs for one in run.measurements):
            found[one.benchmark, one.where].append(one.not_checked)
        return found

    before, after = skipped(a), skipped(b)
    subjects = {(one.benchmark, one.where): one.subject() for run in b for one in run.measurements}
    rows = [
        Change(**subjects[key], name="check", reason=Reason.MISSING, problem=f"not checked, {what}")
        for key, own in after.items()
        for what in own[0]
        if all(what in others for others in own) and key in before and not any(before[key])
    ]
    left_out = dict.fromkeys(what for own in after.values() for others in own for what in others)
    return rows, [f"Not checked, {what}." for what in left_out]


def _together(metrics: Sequence[MetricRecord]) -> tuple[Numbers | None, Verdict]:
    """Their mean, and its verdict. One run that fails is enough, since a fault may come and go."""
    estimates = [estimate for metric in metrics if (estimate := metric.estimate())]
    if not estimates:
        return None, worst(metric.verdict for metric in metrics)
    stderr = math.hypot(*(one.stderr for one in estimates)) / len(estimates)
    mean = Estimate.symmetric(float(np.mean([one.value for one in estimates])), stderr)
    is_alone = len(metrics) == 1
    verdicts: list[Verdict] = [one.verdict for one in metrics if one.verdict == "fail" or is_alone or not one.sound]
    verdicts.append(judge(mean, Limit(metrics[-1].min, metrics[-1].max, "")))
    return Numbers(value=mean.value), worst(verdicts)
