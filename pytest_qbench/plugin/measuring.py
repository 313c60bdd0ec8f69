"""The side that runs tests: it measures, judges, and attaches what it found to each test's report."""

from collections.abc import Generator
from pathlib import Path

import pytest

from pytest_qbench.config.setup import Project
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import LeftOutError, QbenchError, UncalibratedError, WaitingError
from pytest_qbench.execution.executor import DryRunStop, Executor
from pytest_qbench.measuring.measurer import Measurer
from pytest_qbench.measuring.verdict import is_excusable, outcome_of
from pytest_qbench.plugin.collection import Collection
from pytest_qbench.plugin.fixtures import MEASURER
from pytest_qbench.plugin.limits import LimitNotMet
from pytest_qbench.report.junit import properties
from pytest_qbench.storage.known import uses_any
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import Findings, Outcome

_Phase = Generator[None, pytest.TestReport, pytest.TestReport]
_SKIPPING = DryRunStop, LeftOutError, WaitingError


class MeasuringPlugin:
    """There is one in each process that runs tests."""

    def __init__(self, measurer: Measurer) -> None:
        self.measurer = measurer

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        self.measurer.test = item.nodeid

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> _Phase:
        error = call.excinfo.value if call.excinfo else None
        if isinstance(error, pytest.fail.Exception) and str(error).startswith("Timeout"):
            # pytest-timeout fails a test. But that the time ran out, as in a queue, says nothing of the device.
            error = QbenchError(f"the test ran out of time, and has no verdict: {error}")
        if isinstance(error, LimitNotMet | QbenchError):
            call.excinfo = _without_traceback(error)
        report = yield
        found = self.measurer.drain()
        metrics = _metrics(found)
        outcome = _outcome(report, error, metrics)
        missed = [metric for metric in metrics if metric.troubled]
        if report.failed and outcome.judged and all(map(is_excusable, missed)):
            project = self.measurer.project
            # Only the whole run can tell whether this matters. If it does, the gate's own test fails.
            if missed and all(uses_any(metric.qubits, project.setup.known) for metric in missed):
                report.outcome, report.wasxfail = "skipped", "a known issue"
            elif project.thresholds.chip.sizes:
                report.outcome, report.wasxfail = "skipped", "the chip is judged as a whole"
        if call.when == "call" or outcome.verdict != "pass" or found:
            item.user_properties += properties(self.measurer.project.setup, outcome, metrics)
            report.user_properties = list(item.user_properties)
            # As text, since xdist sends a report's attributes to the controller.
            vars(report)["qbench"] = {
                "outcome": outcome.model_dump_json(),
                "findings": [findings.model_dump_json() for findings in found],
            }
        return report


def start_measuring(config: pytest.Config, project: Project, executor: Executor, root: Path) -> None:
    """Make this process ready to run tests, with counts from `executor`."""
    measurer = Measurer(project, executor)
    config.stash[MEASURER] = measurer
    config.pluginmanager.register(MeasuringPlugin(measurer), "qbench-measuring")
    config.pluginmanager.register(Collection(config, measurer, root), "qbench-collection")


def _without_traceback(error: Exception) -> pytest.ExceptionInfo[BaseException]:
    """The message says it all, and pytest would take seconds to print the arrays in our frames."""
    try:
        if isinstance(error, _SKIPPING):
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
    if isinstance(error, QbenchError) and not isinstance(error, _SKIPPING):
        return Outcome(id=test, verdict="error", message=str(error))
    if report.skipped:
        reason = report.longrepr[2] if isinstance(report.longrepr, tuple) else "expected to fail"
        return Outcome(id=test, verdict="skipped", message=reason.removeprefix("Skipped: "))
    asserted = error is None or isinstance(error, AssertionError | pytest.fail.Exception)
    message = scrub(f"{type(error).__name__}: {error}" if error else report.longrepr)
    return Outcome(id=test, verdict="fail" if asserted and report.when == "call" else "error", message=message)
