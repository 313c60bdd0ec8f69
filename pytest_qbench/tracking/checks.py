"""Compare the checks of the run. They have no trend, so B is worse if it fails one that A does not."""

import math
from collections.abc import Sequence

import numpy as np

from pytest_qbench.acceptance.rule import Limit, Verdict, judge, worst
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.comparison import Change, Reason
from pytest_qbench.storage.metrics import MetricRecord, Numbers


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
            change.reason = Reason.UNSOUND_B
    return change


def _together(metrics: Sequence[MetricRecord]) -> tuple[Numbers | None, Verdict]:
    """Their mean, and its verdict. One run that fails is enough, since a fault may come and go."""
    estimates = [estimate for metric in metrics if (estimate := metric.estimate())]
    if not estimates:
        return None, worst(metric.verdict for metric in metrics)
    stderr = math.hypot(*(one.stderr for one in estimates)) / len(estimates)
    mean = Estimate.symmetric(float(np.mean([one.value for one in estimates])), stderr)
    verdicts: list[Verdict] = [one.verdict for one in metrics if one.verdict == "fail" or not one.sound]
    verdicts.append(judge(mean, Limit(metrics[-1].min, metrics[-1].max, "")))
    return Numbers(value=mean.value), worst(verdicts)
