"""`qbench ab` and `qbench compare` on firmware that breaks the control stack."""

import json

import numpy as np
import pytest

from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.checks import checks_not_made
from tests.support.gates import health, store
from tests.support.planting import healthy_chip

AB = "ab", "--a=pair.toml", "--rounds=2", "--seed=1", "--json=ab.json"


@pytest.fixture(autouse=True)
def pair(project):
    project.write("pair.toml", healthy_chip(np.random.default_rng(0), [("QB1", "QB2")]).profile())


def worse(project):
    rows = json.loads((project.folder / "ab.json").read_text())["differences"]
    return {(row["case"], row["name"]) for row in rows if row["answer"] == "worse"}


@pytest.mark.slow
def test_b_that_corrupts_large_jobs_is_worse_though_the_level_sends_none(project):
    outcome = project.qbench(*AB, "--b-fault=corrupt-shots:4096")
    assert (outcome.status, worse(project)) == (1, {("capacity-shots", "spoilt_shots")})
    assert "Of 20,000 shots of one circuit" in outcome.text
    runs = [json.loads(path.read_text()) for path in project.folder.glob("reports/ab/*/*/result.json")]
    having = [run["labels"]["round"] for run in runs if any(one["case"] == "capacity-shots" for one in run["metrics"])]
    assert having == ["1", "1"]


def test_a_check_that_both_sides_fail_is_no_pass(project):
    outcome = project.qbench(*AB, "--a-fault=repeated-shots:2", "--b-fault=repeated-shots:4", "--qubits=QB1")
    assert (outcome.status, ("results", "repeats") in worse(project), "Not compared" in outcome.text) == (
        1,
        False,
        True,
    )


@pytest.mark.slow
@pytest.mark.diagnosis
def test_a_fault_of_the_drive_is_worse_and_its_own_knob_is_named(project):
    outcome = project.qbench(*AB, "--rounds=4", "--b-fault=compression:QB1:14%")
    assert (outcome.status, ("prx-QB1", "added_infidelity") in worse(project)) == (1, True)
    assert ("QB1: compression from" in outcome.text, "QB1: amplitude error" in outcome.text) == (True, False)


def test_two_stored_runs(project):
    for faults in ((), ("--qbench-fault=truncate:256",)):
        project.pytest("--device=pair.toml", "-k", "results", *faults)
    outcome = project.qbench("compare", *(run.name for run in project.runs()))
    assert (outcome.status, "WORSE control results" in outcome.text) == (1, True), outcome.text


def test_a_check_in_doubt_is_not_compared_and_a_mended_provider_is_no_regression(project):
    selection = "--device=pair.toml", "-k", "written or (gate_errors and prx-QB1)", "--qbench-level=health"
    assert project.pytest(*selection, "--qbench-fault=recompile").status == 1
    assert "unreliable figures" in project.qbench("baseline", "set", "bad").text
    assert "since control as-written failed" in project.qbench("twin", "bad").text
    project.pytest(*selection, "--qbench-baseline=bad")
    assert [change for change in project.result()["comparison"]["changes"] if change["answer"] == "worse"] == []
    good = RunRecord.model_validate(project.result() | {"comparison": None})
    store(project, "a", record=good)
    store(project, "b", record=good, change={("as-written", "error_growth"): {"verdict": "inconclusive", "low": 0.0}})
    assert (project.qbench("compare", "a", "a").status, project.qbench("compare", "a", "b").status) == (0, 1)


def test_a_check_that_only_b_cannot_make_is_not_compared():
    made = health()
    skipped = made.model_copy(deep=True)
    skipped.measurements[0].not_checked = ("since it cannot: this",)
    (row,), notes = checks_not_made([made, made], [skipped, skipped])
    assert (row.unseen, notes) == (True, ["Not checked, since it cannot: this."])
    assert [checks_not_made(*sides)[0] for sides in (([skipped], [skipped]), ([made], [skipped, made]))] == [[], []]
