import os

# Small matrices gain nothing from threads, and the test workers would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from pytest_qbench.acceptance.derive import budget_bounds
from pytest_qbench.protocols import builtin_names
from tests.support.project import Project
from tests.support.server import IqmServer

settings.register_profile(
    "qbench", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("qbench")


@pytest.fixture(autouse=True)
def no_real_device(monkeypatch):
    """Whatever the developer's shell holds, no test may reach a real machine."""
    for name in [name for name in os.environ if name.startswith("IQM_") or name == "PYTEST_ADDOPTS"]:
        monkeypatch.delenv(name)


_known_bounds = {}


def _remembered_bounds(benchmark, case, context):
    """The audit of a threshold file designs the same small circuits at the start of every run."""
    if benchmark.name not in builtin_names():
        return budget_bounds(benchmark, case, context)
    key = benchmark.name, case, context
    if key not in _known_bounds:
        _known_bounds[key] = budget_bounds(benchmark, case, context)
    return _known_bounds[key]


@pytest.fixture
def project(tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pytest_qbench.acceptance.audit.budget_bounds", _remembered_bounds)
    if request.path.name not in ("test_pages.py", "test_plugin.py"):  # drawing takes a fifth of a short run
        monkeypatch.setattr("pytest_qbench.report.drawing.data_url", lambda figure: "")
    return Project(tmp_path, capsys)


@pytest.fixture
def server(project, monkeypatch):
    """A loopback IQM server, and `lab.toml`, a profile for it that does not wait between retries."""
    with IqmServer() as running:
        monkeypatch.setenv("IQM_TOKEN", running.token)
        project.write("lab.toml", running.profile())
        yield running
