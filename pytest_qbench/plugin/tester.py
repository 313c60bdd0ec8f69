"""The side that runs tests: it measures, judges, and attaches what it found to each test's report."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from pytest_qbench.acceptance.rule import SEVERITY
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import LeftOutError, QbenchError, UncalibratedError
from pytest_qbench.plugin.collection import Collection
from pytest_qbench.plugin.fixtures import TESTER
from pytest_qbench.report.junit import properties
from pytest_qbench.runs.bench import Bench, caller
from pytest_qbench.runs.briefing import Project
from pytest_qbench.runs.experiment import DryRunStop, Executor
from pytest_qbench.runs.ledger import is_acceptable, outcome_of
from pytest_qbench.runs.measurement import Metric, Result
from pytest_qbench.runs.record import Findings, MetricRecord, Outcome

_Phase = Generator[None, pytest.TestReport, pytest.TestReport]


class LimitNotMet(AssertionError):
    pass


class Limits:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench

    def check(self, *subjects: Metric | Result, min: float | None = None, max: float | None = None) -> None:
        """Fail the test unless each metric's whole interval is inside its limit.

        The limit is `min` and `max` if given, else the threshold file's. A result stands for all of its metrics.
        """
        allowed = self._bench.project.briefing.allow_inconclusive
        metrics = self._bench.check(*subjects, min=min, max=max, place=caller())
        if troubled := [metric for metric in metrics if not is_acceptable(metric, allowed)]:
            raise LimitNotMet(_message(troubled))


def _message(troubled: list[MetricRecord]) -> str:
    hint = max(troubled, key=lambda metric: SEVERITY.index(metric.verdict)).hint
    return "\n".join(filter(None, [*(metric.message for metric in troubled), hint]))


class Tester:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.limits = bench, Limits(bench)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        self.bench.test = item.nodeid

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> _Phase:
        error = call.excinfo.value if call.excinfo else None
        if isinstance(error, LimitNotMet | QbenchError):
            call.excinfo = _without_traceback(error)
        report = yield
        found = self.bench.drain()
        metrics = _metrics(found)
        outcome = _outcome(report, error, metrics)
        if call.when == "call" or outcome.verdict != "pass" or found:
            item.user_properties += properties(self.bench.project.briefing, outcome, metrics)
            report.user_properties = list(item.user_properties)
            # As text, since xdist sends a report's attributes to the controller.
            payload: Any = outcome.model_dump_json(), [findings.model_dump_json() for findings in found]
            vars(report)["qbench"] = payload
        return report


def start_testing(config: pytest.Config, project: Project, executor: Executor, root: Path) -> None:
    bench = Bench(project, executor)
    config.pluginmanager.register(Tester(bench), TESTER)
    config.pluginmanager.register(Collection(config, bench, root), "qbench-collection")


def _without_traceback(error: Exception) -> pytest.ExceptionInfo[BaseException]:
    """The message says it all, and pytest would take seconds to print the arrays in our frames."""
    try:
        if isinstance(error, DryRunStop | LeftOutError):
            raise pytest.skip.Exception(str(error), _use_item_location=True) from None
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    except BaseException:
        return pytest.ExceptionInfo.from_current()


def _metrics(found: list[Findings]) -> list[MetricRecord]:
    """Each metric once: judged if it was."""
    latest = {(metric.measurement, metric.name): metric for findings in found for metric in findings.metrics}
    judged = [metric for findings in found for metric in findings.metrics if metric.verdict != "unchecked"]
    for metric in judged:
        latest.pop((metric.measurement, metric.name), None)
    return [*judged, *latest.values()]


def _outcome(report: pytest.TestReport, error: BaseException | None, metrics: list[MetricRecord]) -> Outcome:
    test = report.nodeid
    if isinstance(error, LimitNotMet | UncalibratedError) or (report.passed and metrics):
        return outcome_of(test, metrics)
    if report.passed:
        return Outcome(id=test, verdict="pass")
    if isinstance(error, QbenchError) and not isinstance(error, DryRunStop | LeftOutError):
        return Outcome(id=test, verdict="error", message=str(error))
    if report.skipped:
        reason = report.longrepr[2] if isinstance(report.longrepr, tuple) else "expected to fail"
        return Outcome(id=test, verdict="skipped", message=reason.removeprefix("Skipped: "))
    asserted = error is None or isinstance(error, AssertionError | pytest.fail.Exception)
    message = scrub(f"{type(error).__name__}: {error}" if error else report.longrepr)
    return Outcome(id=test, verdict="fail" if asserted and report.when == "call" else "error", message=message)
