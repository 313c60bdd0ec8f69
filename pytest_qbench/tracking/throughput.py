"""The row of a comparison that holds B's shots a second against A's, by the server's own times."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from pytest_qbench.stats.differences import Sample, paired, unpaired
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.comparison import THROUGHPUT, Change, Reason
from pytest_qbench.storage.metrics import Numbers
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.job_times import Paces, paces

# The share of A's throughput that B may lose. One job is most of a health run, and if its time scatters by 20%, eight
# rounds cannot vouch for less.
THROUGHPUT_TOLERANCE = 1 / 3
# No run's time is known better than this share of it, so equal times still have an interval.
_RESOLUTION = 1e-4


def compare_throughput(
    a: Sequence[RunRecord], b: Sequence[RunRecord], tolerance: float | None, *, in_pairs: bool
) -> tuple[Change | None, list[str]]:
    """The row, not yet tested for "worse", and notes. Without a row, they say why. A `tolerance` of None is off."""
    if tolerance is None:
        return _not_compared("it was left out")
    if not any(run.rate for run in a):
        return _not_compared(f"the server gave no job times for {'A' if any(run.rate for run in b) else 'either side'}")
    if not in_pairs:
        if not any(run.rate and run.rate.times for run in (*a, *b)):
            return _not_compared("an earlier release stored these runs without each job's time")
        a, b = _of_same_work(a, b)
        if not any(run.rate for run in a) or min(len(a), len(b)) < 2:
            return _not_compared("the groups do not each have two timed runs that did the same work")
    found = paces([run.rate for run in a], [run.rate for run in b], in_pairs=in_pairs)
    return _row(found, tolerance, in_pairs=in_pairs), _stall_notes(found)


def _not_compared(why: str) -> tuple[None, list[str]]:
    return None, [f"Throughput was not compared, as {why}."]


def _of_same_work(a: Sequence[RunRecord], b: Sequence[RunRecord]) -> tuple[list[RunRecord], list[RunRecord]]:
    """Those with the cases and shots that most runs of both groups share."""

    def work(run: RunRecord) -> Hashable:
        cases = frozenset((one.benchmark, one.case, one.options) for one in run.measurements)
        return cases, run.cost.shots - run.cost.unconfirmed_shots

    shared = [one for one, _ in (Counter(map(work, reversed(b))) & Counter(map(work, a))).most_common(1)]
    return [run for run in a if work(run) in shared], [run for run in b if work(run) in shared]


def _row(found: Paces, tolerance: float, *, in_pairs: bool) -> Change:
    """Times scatter by a factor, so their logarithms are compared."""
    change = Change(benchmark=THROUGHPUT[0], case=THROUGHPUT[1], qubits=(), name="shots_per_second", unit="1/s")
    a, b = (np.log(side) for side in found.seconds)
    timed_a, timed_b = np.isfinite(a), np.isfinite(b)
    if timed_a.any() and timed_b.mean() < timed_a.mean() and 2 * timed_b.sum() <= len(b):
        change.reason = Reason.UNSOUND_B if timed_b.any() else Reason.MISSING
        change.problem = f"the server's job times are missing in {len(b) - timed_b.sum()} of B's {len(b)} runs"
    elif in_pairs:
        timed_a = timed_b = timed_a & timed_b
    change.before, change.after = (
        Numbers(value=math.exp(-logs.mean())) if logs.size else None for logs in (a[timed_a], b[timed_b])
    )
    if change.reason:
        return change
    samples = (Sample(logs[:, None], np.full((len(logs), 1), _RESOLUTION)) for logs in (a, b))
    [slowdown] = (paired if in_pairs else unpaired)(*samples)
    if slowdown.problem or change.a is None:
        change.reason = Reason.TOO_FEW_RUNS
        return change
    loss = _loss(slowdown, change.a)
    change.worsening, change.change, change.stderr = Numbers.of(loss), -loss.value, loss.stderr
    change.tolerance = tolerance * change.a
    if loss.high <= change.tolerance:
        change.answer = "not worse"
    return change


def _loss(slowdown: Estimate, rate: float) -> Estimate:
    """In shots a second. It is as many standard errors from zero as the logarithm is."""
    value, low, high = (-rate * math.expm1(-end) for end in (slowdown.value, slowdown.low, slowdown.high))
    slope = value / slowdown.value if slowdown.value else rate
    return Estimate(value, slope * slowdown.stderr, low, high, slowdown.dof)


def _stall_notes(found: Paces) -> list[str]:
    if not any(found.stalls):
        return []
    counted = "with their usual times" if found.forgiven else "in full, as B has clearly more of them"
    a, b = found.stalls
    return [f"{a} of A's jobs and {b} of B's took far longer than usual. The throughput counts them {counted}."]
