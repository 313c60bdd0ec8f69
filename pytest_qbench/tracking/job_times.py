"""Each run's seconds for a shot, from its jobs' times, such that a rare stall decides nothing."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from scipy.special import bdtr

from pytest_qbench.storage.datasheet import JobTime, Rate

# A stalled job took so many standard deviations longer than it usually does, and at least so many times as long.
_STALL_SPREADS, _STALL_FACTOR = 3.0, 1.5
# Of a normal distribution: its standard deviation over the median distance between two draws.
_SPREAD_PER_GAP = 1.048
# If luck gives B so many more stalls than A less often than this, they are B's doing.
_LUCK = 0.01

# What makes a job the same in another run: its circuits, its shots, and how many such jobs came before it.
_Work = tuple[int, int, int]
_Run = dict[_Work, float | None]


@dataclass(frozen=True)
class Paces:
    """Of sides A and B.

    Attributes:
        seconds: For a shot in each run; NaN where the server left out too many times.
        stalls: How many jobs took far longer than in the side's other runs.
        forgiven: Whether those count with their usual times.
    """

    seconds: list[list[float]]
    stalls: list[int]
    forgiven: bool


def paces(a: Sequence[Rate | None], b: Sequence[Rate | None], *, in_pairs: bool) -> Paces:
    """From the rates of each side's runs. If they are `in_pairs`, a[i] and b[i] were measured together."""
    sides = [[_by_work(rate) for rate in rates] for rates in (a, b)]
    if in_pairs:
        _drop_single_jobs(*sides)
    times = [_times(runs) for runs in sides]
    # One bar for both sides, or the one that scatters more would be forgiven less often.
    factor = max(_STALL_FACTOR, math.exp(_STALL_SPREADS * _spread([own for side in times for own in side.values()])))
    stalls = [sum(_is_stall(one, own, factor) for own in side.values() for one in own) for side in times]
    forgiven = not stalls[1] or bool(bdtr(stalls[0], sum(stalls), 0.5) >= _LUCK)
    never = {work for work, own in times[0].items() if not own and not times[1].get(work)}
    seconds = [
        [_pace(run, _repeats(runs), own, never, factor if forgiven else math.inf) for run in runs]
        for runs, own in zip(sides, times, strict=True)
    ]
    return Paces(seconds, stalls, forgiven)


def _by_work(rate: Rate | None) -> _Run:
    if rate is None:
        return {}
    run: _Run = {}
    seen: Counter[tuple[int, int]] = Counter()
    # An earlier release stored only the total.
    for job in rate.times or [JobTime(circuits=1, shots=rate.shots, seconds=rate.seconds)]:
        run[job.circuits, job.shots, seen[job.circuits, job.shots]] = job.seconds or None
        seen[job.circuits, job.shots] += 1
    return run


def _repeats(runs: list[_Run]) -> Counter[_Work]:
    return Counter(work for run in runs for work in run)


def _drop_single_jobs(a: list[_Run], b: list[_Run]) -> None:
    """Those that both sides ran in one round alone. Nothing could tell whether such a job stalled."""
    repeats = _repeats(a) + _repeats(b)
    for first, second in zip(a, b, strict=True):
        single = [work for work in first if work in second and repeats[work] == 2]
        if len(single) < min(len(first), len(second)):
            for work in single:
                del first[work], second[work]


def _times(runs: list[_Run]) -> dict[_Work, list[float]]:
    times: dict[_Work, list[float]] = defaultdict(list)
    for run in runs:
        for work, seconds in run.items():
            times[work] += [seconds] if seconds else []
    return dict(times)


def _spread(jobs: list[list[float]]) -> float:
    """The standard deviation of a job's log time, which a few stalls do not change."""
    gaps = [abs(math.log(one / other)) for own in jobs for index, one in enumerate(own) for other in own[:index]]
    return _SPREAD_PER_GAP * median(gaps) if gaps else 0.0


def _is_stall(seconds: float, own: list[float], factor: float) -> bool:
    return len(own) > 2 and seconds > factor * median(own)


def _pace(
    run: _Run, repeats: Counter[_Work], times: dict[_Work, list[float]], never: set[_Work], factor: float
) -> float:
    """A job that stalled, or that lacks its time for once, counts with its usual one. Neither side times `never`."""
    seconds, shots = 0.0, 0
    for work, took in run.items():
        if work in never:
            continue
        own = times[work]
        if took is None and 2 * len(own) <= repeats[work]:
            return math.nan
        seconds += median(own) if took is None or _is_stall(took, own, factor) else took
        shots += work[1]
    return seconds / shots if shots else math.nan
