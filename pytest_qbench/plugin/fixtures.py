"""One fixture per benchmark, and `limits`."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from pytest_qbench.plugin.tester import Limits, Tester

TESTER = "qbench-tester"


def _tester(request: pytest.FixtureRequest) -> "Tester":
    tester = request.config.pluginmanager.get_plugin(TESTER)
    if tester is None:
        pytest.skip("needs a quantum device: give --device, such as --device=iqm-spark-sim")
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
