"""Measure and judge all cases of a run's level, as the built-in suites do, without pytest."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial

from pytest_qbench.errors import UncalibratedError
from pytest_qbench.execution.executor import DryRunStop, Executor
from pytest_qbench.measuring.measurer import Measurer
from pytest_qbench.measuring.planner import Planner
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.runs.run import Run


def cases_of_level(
    run: Run, planner: Planner, benchmarks: Sequence[str] = (), added: Sequence[str] = ()
) -> list[tuple[Benchmark, Case]]:
    """Those of a run that has started. `benchmarks` are taken in place of the level's, and the `added` ones too."""
    registry = run.project.registry
    names = benchmarks or [known.name for known in registry if known.runs_at(run.settings.level)]
    return [(registry[name], case) for name in (*names, *added) for case in planner.cases(registry[name])]


def added_in_comparisons(run: Run, planner: Planner) -> list[str]:
    """The benchmarks that a comparison adds to the level's in every round, as far as the device has their cases."""
    beyond = (one for one in run.project.registry if one.in_comparisons and not one.runs_at(run.settings.level))
    return [one.name for one in beyond if planner.cases(one)]


def first_round_cases(run: Run, planner: Planner) -> list[tuple[Benchmark, Case]]:
    """Those that a comparison adds to the level's in each side's first round."""
    wanted = [(one, one.first_round(planner.context)) for one in run.project.registry if one.first_round]
    return [(one, case) for one, cases in wanted for case in cases if case not in planner.cases(one)]


def measure_level(run: Run, executor: Executor, benchmarks: Sequence[str] = (), added: Sequence[str] = ()) -> None:
    """Add the findings of the `cases_of_level` to a run that has started."""
    _measure(run, executor, partial(cases_of_level, benchmarks=benchmarks, added=added))


def measure_first_round(run: Run, executor: Executor) -> None:
    """The same for the `first_round_cases`, in jobs of their own."""
    _measure(run, executor, first_round_cases)


def _measure(run: Run, executor: Executor, chosen: Callable[[Run, Planner], list[tuple[Benchmark, Case]]]) -> None:
    measurer = Measurer(run.project, executor)
    cases = [(benchmark.name, case) for benchmark, case in chosen(run, measurer.planner)]
    for name, case in cases:
        measurer.expect(name, case)
    try:
        for name, case in cases:
            with contextlib.suppress(UncalibratedError, DryRunStop):  # the first has left its finding
                measurer.check(measurer.measure(name, case), location=name)
    finally:
        run.collector.add(measurer.drain())
