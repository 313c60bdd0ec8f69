"""Measure and judge all cases of a run's level, as the built-in suites do, without pytest."""

import contextlib
from collections.abc import Sequence

from pytest_qbench.errors import UncalibratedError
from pytest_qbench.execution.executor import DryRunStop, Executor
from pytest_qbench.measuring.measurer import Measurer
from pytest_qbench.measuring.planner import Planner
from pytest_qbench.protocols.interface.benchmark import Benchmark, Case
from pytest_qbench.runs.run import Run


def cases_of_level(run: Run, planner: Planner, benchmarks: Sequence[str] = ()) -> list[tuple[Benchmark, Case]]:
    """Those of a run that has started. `benchmarks` are taken in place of the level's."""
    registry = run.project.registry
    names = benchmarks or [known.name for known in registry if known.runs_at(run.settings.level)]
    return [(registry[name], case) for name in names for case in planner.cases(registry[name])]


def measure_level(run: Run, executor: Executor, benchmarks: Sequence[str] = ()) -> None:
    """Add the findings to a run that has started. `benchmarks` are measured in place of the level's."""
    measurer = Measurer(run.project, executor)
    cases = [(benchmark.name, case) for benchmark, case in cases_of_level(run, measurer.planner, benchmarks)]
    for name, case in cases:
        measurer.expect(name, case)
    try:
        for name, case in cases:
            with contextlib.suppress(UncalibratedError, DryRunStop):  # the first has left its finding
                measurer.check(measurer.measure(name, case), location=name)
    finally:
        run.collector.add(measurer.drain())
