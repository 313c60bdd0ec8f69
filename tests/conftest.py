import os

# Small matrices gain nothing from threads, and the test workers would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from pytest_qbench.diagnosis.diagnose import diagnosed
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


@pytest.fixture
def project(tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    needs_models = any(f"[{page}.md]" in request.node.name for page in ("best-qubits", "ci", "firmware"))
    if request.path.parent.name != "diagnosis" and not needs_models:  # it takes a third of a run
        wanted = request.path.parent.name in ("fronts", "gate")
        monkeypatch.setattr(
            "pytest_qbench.runs.diagnosing.diagnosed",
            lambda record, *rest: diagnosed(record, *rest) if wanted and not record.accepted else record,
        )
    return Project(tmp_path, capsys)


@pytest.fixture
def server(project, monkeypatch):
    """A loopback IQM server, and `lab.toml`, a profile for it that does not wait between retries."""
    with IqmServer() as running:
        monkeypatch.setenv("IQM_TOKEN", running.token)
        project.write("lab.toml", running.profile())
        yield running
