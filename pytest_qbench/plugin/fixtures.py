"""One fixture per benchmark, and `limits`."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from pytest_qbench.plugin.tester import Limits, Tester

TESTER = "qbench-tester"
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


def _tester(request: pytest.FixtureRequest) -> "Tester":
    plugins = request.config.pluginmanager
    tester = plugins.get_plugin(TESTER)
    if tester is None:
        if foreign := plugins.get_plugin(FOREIGN):
            foreign.wanted = True
        pytest.skip("needs a quantum device: give --qbench-device, such as --qbench-device=iqm-spark-sim")
    return tester


def fixtures_for(benchmarks: list[str]) -> ModuleType:
    plugin = ModuleType("pytest_qbench.fixtures")
    for name in benchmarks:
        setattr(plugin, name, _benchmark_fixture(name))

    @pytest.fixture(scope="session")
    def limits(request: pytest.FixtureRequest) -> "Limits":
        """`limits.check(metric, ..., min=None, max=None)` judges metrics; by default against the threshold file."""
        return _tester(request).limits

    vars(plugin)["limits"] = limits
    return plugin


def _benchmark_fixture(name: str) -> object:
    def measure(request: pytest.FixtureRequest) -> Callable[..., Any]:
        return partial(_tester(request).bench.measure, name)

    measure.__doc__ = f"`{name}(case_or_qubits, **options)` runs the benchmark on the device, and returns its result."
    return pytest.fixture(measure, scope="session", name=name)
