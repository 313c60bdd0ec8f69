"""The decision rule: a limit is judged on the whole interval, as with the guard bands of ILAC-G8."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from pytest_qbench.inputs.values import within
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.stats.estimate import Estimate

Verdict = Literal["pass", "fail", "inconclusive", "error", "unchecked"]

# A measured failure stands even if something else broke; an error never turns into a judgement.
SEVERITY: tuple[Verdict, ...] = ("unchecked", "pass", "inconclusive", "error", "fail")


@dataclass(frozen=True)
class Limit:
    """`location` is the file and line where it is written; `source` is why it has this value."""

    min: float | None
    max: float | None
    location: str
    source: str = ""


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The gravest, in the order of `SEVERITY`."""
    return max(verdicts, key=SEVERITY.index, default="unchecked")


def require_possible(spec: MetricSpec, low: float | None, high: float | None) -> None:
    """Raise ValueError for a limit that no interval could meet, or that lies outside the metric's range."""
    for value in (low, high):
        if value is not None:
            within(abs(value) if spec.signed and low is not None else value, *spec.bounds)
    if low is not None and high is not None and low >= high:
        raise ValueError(f"min {low:g} is not below max {high:g}")
    if low == spec.bounds[1] or high == spec.bounds[0]:
        raise ValueError("no interval can lie wholly inside a limit at the very end of the metric's range")


def limit_on(spec: MetricSpec, low: float | None, high: float | None, location: str, source: str) -> Limit:
    """The limit that a user means. A signed metric's `high` alone holds for its size."""
    return Limit(-high if spec.signed and low is None and high else low, high, location, source)


def judge(estimate: Estimate, limit: Limit | None) -> Verdict:
    """ "pass" if the whole interval is inside the limit, "fail" if all is outside, and otherwise "inconclusive"."""
    if limit is None:
        return "unchecked"
    if estimate.problem or not all(map(math.isfinite, (estimate.value, estimate.low, estimate.high))):
        return "inconclusive"
    low = -math.inf if limit.min is None else limit.min
    high = math.inf if limit.max is None else limit.max
    if low <= estimate.low and estimate.high <= high:
        return "pass"
    return "fail" if estimate.high < low or estimate.low > high else "inconclusive"


def explain(name: str, estimate: Estimate, limit: Limit) -> str:
    """One sentence on an estimate that did not pass."""
    if not math.isfinite(estimate.value):
        return f"{name} cannot be judged: {estimate} ({limit.location})"
    if estimate.problem:
        return f"{name} {estimate} cannot be judged: {estimate.problem} ({limit.location})"
    under = limit.min is not None and estimate.low < limit.min
    relation = "straddles" if judge(estimate, limit) != "fail" else "is below" if under else "is above"
    return f"{name} {estimate} {relation} its limit {limit.min if under else limit.max:g} ({limit.location})"
