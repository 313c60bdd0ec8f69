"""For a project in which `--device` belongs to another plugin."""

import pytest

FOREIGN = "qbench-foreign-device"


class ForeignDevice:
    """`--device` was typed, but is another's. If only our tests were there to run, it was surely meant for us."""

    def __init__(self) -> None:
        self.wanted = self._others_ran = False

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._others_ran |= report.when == "call" and not report.skipped

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if self.wanted and not self._others_ran and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self.wanted:
            terminalreporter.line("qbench: nothing was measured, as --device is not ours here; use --qbench-device")
