"""The end of the terminal's output: each failure once, and the verdict last."""

from collections.abc import Generator
from typing import Any

import pytest

from pytest_qbench.plugin.gate_report import GATE
from pytest_qbench.report import terminal
from pytest_qbench.runs.ending import Outlasting
from pytest_qbench.storage.record import Outcome


class Closing:
    """Prints `lines` after all that pytest prints. If they are a run's `summary`, they tell of its missed limits."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self.lines: list[str] = []
        self.summary = False
        self._failed: list[Any] = []

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_sessionfinish(self) -> Generator[None, None, None]:
        result = yield
        reporter = self._config.pluginmanager.get_plugin("terminalreporter")
        if reporter and self.lines and not reporter.no_summary:
            reporter.section("qbench")
            for line in self.lines:
                reporter.line(line, **terminal.markup(line))
        return result

    @pytest.hookimpl(wrapper=True, tryfirst=True, specname="pytest_terminal_summary")
    def pytest_terminal_summary_hiding(self, terminalreporter: pytest.TerminalReporter) -> Generator[None, None, None]:
        """pytest prints its section of failures first, and calls plugins after that."""
        self._failed = terminalreporter.stats.get("failed", [])
        if self._failed and self.summary and self._config.get_verbosity() <= 0:
            terminalreporter.stats["failed"] = [report for report in self._failed if not _is_in_summary(report)]
        return (yield)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        """For pytest's count of the tests."""
        if self._failed:
            terminalreporter.stats["failed"] = self._failed


def outlast_reader(config: pytest.Config) -> None:
    """A closed pipe, as after `| head`, must neither lose the run nor change its exit status."""
    if config.pluginmanager.has_plugin("terminalreporter"):
        writer = config.get_terminal_writer()
        writer._file = stream = Outlasting(writer._file)
        config.add_cleanup(stream.flush)


def _is_in_summary(report: Any) -> bool:
    payload = getattr(report, "qbench", None)
    return report.nodeid == GATE or bool(payload and Outcome.model_validate_json(payload["outcome"]).judged)
