"""Share a run's device time out among its benchmarks."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import get_args

from pytest_qbench.devices.profile import TimeLimit
from pytest_qbench.errors import InputError, UncalibratedError
from pytest_qbench.execution.packing import seconds_of, time_in_words
from pytest_qbench.measuring.planner import Planner
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.case import Level
from pytest_qbench.protocols.interface.registry import Registry

# With less than this share of its usual shots, a benchmark decides little. With more than the most, drift limits it.
_LEAST_SHARE, _MOST_SHARE = 0.3, 16.0
_FULL_ENOUGH, _TRIES = 0.95, 7


@dataclass(frozen=True)
class Allotment:
    """Each benchmark's share of its usual shots, those that are `left_out`, and the `seconds` that it all takes."""

    shares: dict[str, float]
    left_out: list[str]
    seconds: float
    limit: TimeLimit

    def __str__(self) -> str:
        rate = f"{self.limit.timing.shot_us:g} µs a shot and {self.limit.timing.job_s:g} s a job"
        given = ", ".join(f"{name} {share:.0%}" for name, share in self.shares.items())
        needed, allowed = map(time_in_words, (self.seconds, self.limit.seconds))
        source = "as in the device's last runs" if self.limit.is_measured else "assumed, as no run has been timed yet"
        planned = f"The plan takes {needed} of the {allowed} allowed, at {rate} ({source})."
        left_out = f" Left out: {', '.join(self.left_out)}." if self.left_out else ""
        return f"{planned}{left_out}" + (f" Of their usual shots: {given}." if given else "")


def allot(planner: Planner, registry: Registry, limit: TimeLimit) -> Allotment:
    """Set the planner's shares for the cases that it knows to be wanted.

    A level's benchmarks get their usual shots before the next level gets any. What is then left goes to all alike.
    """
    costs = _Costs(planner, limit)
    wanted = [registry[name] for name, cases in planner.wanted.items() if cases]
    wanted.sort(key=lambda one: (get_args(Level).index(one.level), not one.model_use.probes, costs.of(one, 1.0)))
    shares: dict[Benchmark, float] = {}
    for _, level in groupby(wanted, lambda one: one.level):
        left, chosen = limit.seconds - costs.total(shares), list[Benchmark]()
        for benchmark in level:
            if costs.total(dict.fromkeys([*chosen, benchmark], _LEAST_SHARE)) <= left:
                chosen.append(benchmark)
        factor = costs.filling(dict.fromkeys(chosen, 1.0), left, _LEAST_SHARE, 1.0)
        shares |= dict.fromkeys(chosen, factor)
    if wanted and not shares:
        least = math.ceil(min(costs.of(benchmark, _LEAST_SHARE) for benchmark in wanted))
        raise InputError(f"--qbench-time: no benchmark fits into {limit.seconds:g} s; the cheapest takes {least} s")
    factor = costs.filling(shares, limit.seconds, 1.0, _MOST_SHARE)
    shares = {benchmark: share * factor for benchmark, share in shares.items()}
    seconds = costs.total(shares)
    planner.reshare({benchmark.name: share for benchmark, share in shares.items()})
    return Allotment(dict(planner.shares), [one.name for one in wanted if one not in shares], seconds, limit)


class _Costs:
    """Seconds of device time, from the very circuits and jobs that a share gives."""

    def __init__(self, planner: Planner, limit: TimeLimit) -> None:
        self._planner, self._limit, self._known = planner, limit, dict[tuple[str, float], float]()

    def of(self, benchmark: Benchmark, share: float) -> float:
        if (key := (benchmark.name, share)) not in self._known:
            planner, experiments = self._planner, []
            planner.reshare({benchmark.name: share})
            for case in planner.wanted[benchmark.name]:
                try:
                    experiments.append(
                        planner.experiment(benchmark, planner.scope(benchmark, case), benchmark.options(), 0)
                    )
                except UncalibratedError:
                    continue
                except InputError:  # at its usual size, its own test will say so
                    if share > 1:
                        return math.inf
            self._known[key] = seconds_of([list(dict.fromkeys(experiments))], self._limit)
        return self._known[key]

    def total(self, shares: dict[Benchmark, float]) -> float:
        return sum(self.of(benchmark, share) for benchmark, share in shares.items())

    def filling(self, shares: dict[Benchmark, float], seconds: float, least: float, most: float) -> float:
        """The factor on these shares, from `least` to `most`, that comes near so many seconds. The `least` must fit."""

        def total(factor: float) -> float:
            return self.total({benchmark: share * factor for benchmark, share in shares.items()})

        fits, too_much = least, math.inf
        for _ in range(_TRIES):
            if not shares or fits >= most or (spent := total(fits)) >= _FULL_ENOUGH * seconds or not spent:
                break
            tried = min(fits * seconds / spent, most)
            if math.isfinite(too_much):
                part = (0.99 * seconds - spent) / (min(total(too_much), 2 * seconds) - spent)
                tried = fits + (too_much - fits) * min(max(part, 0.1), 0.9)
            elif fits > least:  # each job's own time does not grow, so go further
                tried = min(tried * 1.15, most)
            tried = round(tried, 3)
            fits, too_much = (tried, too_much) if total(tried) <= seconds else (fits, tried)
        return fits
