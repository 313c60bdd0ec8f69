"""A new project fits whichever chip it meets, and does not depend on the shell in which it was made."""

import re

import pytest

MORNING = "--qbench-level=health", "--qbench-baseline=history", "--qbench-require-whole", "--qbench-seed=1"
PAIR = """
format = 1
qubits = ["QB7", "QB8"]
couplers = ["QB7-QB8"]
errors = ["t1:*:50", "t2:*:40", "prx-infidelity:*:0.05%", "cz-infidelity:*:0.5%"]
"""


@pytest.fixture
def other_chip(project, server):
    """A server whose chip has none of a Spark's qubits."""
    server.become(str(project.write("pair.toml", PAIR)), ())
    return server


def written(folder):
    return {path.relative_to(folder): path.read_text() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("named", [[], ["--device=iqm-spark"]])
def test_the_server_in_the_environment_is_not_asked(project, other_chip, monkeypatch, named):
    offline = project.qbench("init", "offline", *named)
    monkeypatch.setenv("IQM_SERVER_URL", other_chip.url)
    online = project.qbench("init", "online", *named)
    assert (online.status, online.text) == (0, offline.text.replace("offline", "online"))
    assert written(project.folder / "online") == written(project.folder / "offline")
    assert not other_chip.requests


def test_a_profile_for_a_site_needs_no_server_yet(project):
    project.write("site.toml", 'format = 1\nkind = "iqm"')
    assert project.qbench("init", "--device=site.toml").status == 0
    assert (project.folder / "thresholds/site.toml").exists()
    assert "--qbench-require-hardware" in (project.folder / "ci/qbench.sh").read_text()


def test_the_morning_check_passes_on_a_chip_that_init_has_not_seen(project, other_chip, monkeypatch):
    project.qbench("init")
    monkeypatch.setenv("IQM_SERVER_URL", other_chip.url)
    outcome = project.pytest("--device=iqm-spark", *MORNING)
    assert (outcome.status, "limits from thresholds/iqm-spark.toml" in outcome.text) == (0, True), outcome.text
    assert "rm_unitarity" not in {one["benchmark"] for one in project.result()["metrics"]}


def test_the_example_runs_once_it_has_qubits(project):
    project.qbench("init")
    example = project.folder / "suites/test_example.py"
    example.write_text(re.sub(r"(?m)^MY_QUBITS = \[\]", 'MY_QUBITS = ["QB2", "QB3"]', example.read_text()))
    assert project.pytest("--device=iqm-spark-sim", "--qbench-seed=1", "-k", "example").status == 0
    assert {one["case"] for one in project.result()["metrics"]} == {"QB2-QB3"}


def test_a_profile_keeps_the_budget_of_the_limits_that_it_names(project):
    project.write("site.toml", 'format = 1\nkind = "iqm"\nthresholds = "iqm-star"')
    assert project.qbench("init", "--device=site.toml").status == 0
    assert "\ncz_infidelity = 0.08\n" in (project.folder / "thresholds/site.toml").read_text()
