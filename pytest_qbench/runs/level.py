"""Measure and judge all cases of a run's level, as the built-in suites do, without pytest."""

import contextlib
from collections.abc import Sequence

from pytest_qbench.errors import UncalibratedError
from pytest_qbench.execution.executor import DryRunStop, Executor
from pytest_qbench.measuring.measurer import Measurer
from pytest_qbench.runs.run import Run


def measure_level(run: Run, executor: Executor, benchmarks: Sequence[str] = ()) -> None:
    """Add the findings to a run that has started. `benchmarks` are measured in place of the level's."""
    measurer = Measurer(run.project, executor)
    names = benchmarks or [known.name for known in run.project.registry if known.runs_at(run.settings.level)]
    cases = [(name, case) for name in names for case in measurer.cases(name)]
    for name, case in cases:
        measurer.expect(name, case)
    try:
        for name, case in cases:
            with contextlib.suppress(UncalibratedError, DryRunStop):  # the first has left its finding
                measurer.check(measurer.measure(name, case), location=name)
    finally:
        run.collector.add(measurer.drain())
