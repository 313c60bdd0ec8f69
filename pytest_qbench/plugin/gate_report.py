"""Tell pytest, and so JUnit, the run's verdict where no single test shows it."""

from collections.abc import Collection

import pytest

from pytest_qbench.report import overview
from pytest_qbench.report.junit import run_properties
from pytest_qbench.storage.record import RunRecord

GATE = "qbench::gate"


def report_gate(session: pytest.Session, record: RunRecord, failed_tests: Collection[str]) -> None:
    """A run that is not accepted always has a failure in JUnit. `failed_tests` are those that pytest saw fail."""
    config = session.config
    for plugin in config.pluginmanager.get_plugins():
        if type(plugin).__name__ == "LogXML":
            for name, value in run_properties(record):
                plugin.add_global_property(name, value)
    unseen = overview.gate_problems(record) + [
        problem
        for problem in overview.problems_in_tests(record, waived=False)
        if problem.test not in failed_tests  # marked xfail, or it caught the failure itself
    ]
    lines = [f"{problem.where}: {problem.message}" for problem in unseen]
    if not (lines or record.accepted or failed_tests):
        lines = [overview.headline(record)]
    if lines:
        session.testscollected += 1
        # JUnit shows a failed setup as an error, and a failed call as a failure.
        errors_only = all(problem.verdict == "error" for problem in unseen)
        location = "qbench", None, "gate"
        when = "setup" if errors_only else "call"
        failure = pytest.TestReport(GATE, location, {}, "failed", "\n".join(lines), when)  # type: ignore[arg-type]
        for report in (failure, pytest.TestReport(GATE, location, {}, "passed", None, "teardown")):
            config.hook.pytest_runtest_logreport(report=report)
