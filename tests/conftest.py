import contextlib
import gc
import os
import sqlite3
import tempfile
from functools import cache, partial
from unittest import mock

# Small matrices gain nothing from threads, and the test workers would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from pytest_qbench.diagnosis.diagnose import diagnosed
from pytest_qbench.runs import provenance
from tests.support.chips import ONE_QUBIT
from tests.support.project import Project
from tests.support.server import IqmServer
from tests.support.sharing import SharedSteps
from tests.support.startup import sitecustomize as seeds

settings.register_profile(
    "qbench", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("qbench")
provenance.versions = cache(provenance.versions)


class Unsynced(sqlite3.Connection):
    def __init__(self, *args, **keywords):
        super().__init__(*args, **keywords)
        with contextlib.suppress(sqlite3.Error):  # a damaged file is for the code under test to find
            self.execute("PRAGMA synchronous = OFF")


def pytest_collection_finish():
    gc.freeze()  # all that is imported by now stays, so the collector need not look at it again


def pytest_runtest_logfinish():
    gc.collect(1)  # sitecustomize.py makes it rare, and a finished run holds large arrays in cycles


@pytest.fixture(autouse=True)
def no_real_device(monkeypatch):
    """Whatever the developer's shell holds, no test may reach a real machine."""
    for name in [name for name in os.environ if name.startswith("IQM_") or name == "PYTEST_ADDOPTS"]:
        monkeypatch.delenv(name)


@pytest.fixture(autouse=True, scope="session")
def no_random_seeds():
    with mock.patch("secrets.randbelow", seeds.next_seed):
        yield


@pytest.fixture(autouse=True)
def fixed_seeds(monkeypatch, tmp_path_factory):
    """Runs that are given no seed get the same ones each time, also in the interpreters that the test starts."""
    handle, draws = tempfile.mkstemp(prefix="draws-", dir=tmp_path_factory.getbasetemp())
    os.close(handle)
    monkeypatch.setenv(seeds.DRAWS, draws)
    monkeypatch.setenv("PYTHONPATH", os.path.dirname(seeds.__file__), prepend=os.pathsep)


@pytest.fixture(scope="session")
def shared_steps(tmp_path_factory, request):
    """Kept for this session only, in a folder that all of its workers see."""
    own = tmp_path_factory.getbasetemp()
    return SharedSteps((own.parent if hasattr(request.config, "workerinput") else own) / "shared-steps")


@pytest.fixture
def project(tmp_path, monkeypatch, capsys, request, shared_steps):
    """The diagnosis takes a third of a run, so only tests that are marked `diagnosis` get it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # no test cuts the power
    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Unsynced))
    if not request.node.get_closest_marker("unshared"):
        shared_steps.install(monkeypatch)
    marker = request.node.get_closest_marker("diagnosis")
    if marker is None or marker.kwargs.get("rejected_only"):
        monkeypatch.setattr(
            "pytest_qbench.runs.diagnosing.diagnosed",
            lambda record, *rest: diagnosed(record, *rest) if marker and not record.accepted else record,
        )
    return Project(tmp_path, capsys)


@pytest.fixture
def one_qubit_chip(project):
    project.write("one.toml", ONE_QUBIT)


@pytest.fixture
def server(project, monkeypatch):
    """A loopback IQM server, and `lab.toml`, a profile for it that does not wait between retries."""
    with IqmServer() as running:
        monkeypatch.setenv("IQM_TOKEN", running.token)
        project.write("lab.toml", running.profile())
        yield running
