"""Tell pytest, and so JUnit, the run's verdict where no single test shows it."""

import os
from collections.abc import Collection
from pathlib import Path

import pytest

from pytest_qbench.report import overview
from pytest_qbench.report.junit import run_properties
from pytest_qbench.runs.outputs import require_writable
from pytest_qbench.storage.record import RunRecord

GATE = "qbench::gate"
_UNFINISHED = (
    '<?xml version="1.0" encoding="utf-8"?><testsuites><testsuite name="pytest" tests="1" errors="1" failures="0">'
    '<testcase classname="qbench" name="gate"><error message="The run has not finished."/></testcase>'
    "</testsuite></testsuites>\n"
)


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
        fail_gate(session, lines, is_error=all(problem.verdict == "error" for problem in unseen))


def fail_gate(session: pytest.Session, lines: list[str], *, is_error: bool) -> None:
    """Add the test `qbench::gate`, which did not pass for these reasons."""
    session.testscollected += 1
    # JUnit shows a failed setup as an error, and a failed call as a failure.
    location = "qbench", None, "gate"
    when = "setup" if is_error else "call"
    failure = pytest.TestReport(GATE, location, {}, "failed", "\n".join(lines), when)  # type: ignore[arg-type]
    for report in (failure, pytest.TestReport(GATE, location, {}, "passed", None, "teardown")):
        session.config.hook.pytest_runtest_logreport(report=report)


def void_junit(config: pytest.Config) -> None:
    """Unless this run ends in good order, a gate that reads the JUnit file must not find an earlier run's pass."""
    if given := config.getoption("xmlpath", None):
        path = Path(os.path.expandvars(given)).expanduser()
        require_writable("--junitxml", path)
        if path.is_file():
            path.write_text(_UNFINISHED, encoding="utf-8")
