"""A project as the first release's `qbench init` wrote it, with its own test, benchmark, script and baseline.

Every release must run it untouched. Never edit `tests/formats/project-1`; add a folder for a later release.
"""

import runpy
import shutil
import sys

import pytest

from tests.support.project import ROOT

RELEASED = ROOT / "tests" / "formats" / "project-1"
GATE = "--device=iqm-spark-sim", "--qbench-seed=2", "--qbench-baseline=release"


@pytest.fixture(autouse=True)
def released_project(project):
    shutil.copytree(RELEASED, project.folder, dirs_exist_ok=True)
    files = [path.relative_to(RELEASED) for path in RELEASED.rglob("*") if path.is_file()]
    yield
    assert [path for path in files if (project.folder / path).read_bytes() != (RELEASED / path).read_bytes()] == []


def test_it_is_accepted_with_its_own_limits_and_every_metric_of_its_baseline_is_compared(project):
    outcome = project.pytest(*GATE)
    result = project.result()
    assert (outcome.status, result["thresholds"]) == (0, "thresholds/iqm-spark.toml"), outcome.text
    assert {test["verdict"] for test in result["tests"]} == {"pass"}
    assert "stale" not in outcome.text
    changes = [change for change in result["comparison"]["changes"] if change["before"]]
    assert {change["status"] for change in changes} == {"unchanged", "not compared"}
    assert {change["name"] for change in changes if change["status"] == "not compared"} == {"coherent_share"}
    assert {"relaxation", "mcfe", "average_computation"} < {change["benchmark"] for change in changes}
    limits = {(metric["case"], metric["name"]): metric["max"] for metric in result["metrics"]}
    assert limits["idle-QB1", "process_infidelity"] == 0.009  # its budget has no line for idling
    assert project.qbench("thresholds", "check").status == 0


def test_its_baseline_still_catches_a_regression(project):
    assert project.pytest(*GATE, "-m", "relaxation", "--qbench-fault=t1:QB2:32").status == 1
    changes = project.result()["comparison"]["changes"]
    assert [change["case"] for change in changes if change["status"] == "worse"] == ["QB2"]


def test_its_script_runs(project, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    try:
        runpy.run_path("script.py")
    finally:
        sys.modules.pop("relaxation", None)
    assert project.result()["accepted"]
