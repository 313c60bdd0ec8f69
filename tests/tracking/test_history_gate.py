"""`--qbench-baseline=history`, after made-up days that are copies of one real run."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.project import ROOT

RUN = "--device=iqm-spark-sim", "-m", "readout", "--qbench-qubits=QB1,QB2,QB3", "--qbench-level=health"
GATED = *RUN, "--qbench-baseline=history", "--qbench-thresholds=loose.toml"


def copies(project, result, factors, **changes):
    """One a day, up to yesterday."""
    for age, factor in enumerate(reversed(factors), 1):
        name = f"day-{changes.get('analysis_of')}-{age:03}"
        metrics = [one | {key: one[key] * factor for key in ("value", "low", "high")} for one in result["metrics"]]
        created = (datetime.now(UTC) - timedelta(days=age)).isoformat()
        document = result | {"run_id": name, "created": created, "metrics": metrics} | changes
        project.write(f"reports/{name}/result.json", json.dumps(document))


@pytest.fixture
def usual(project):
    project.write("loose.toml", 'format = 1\n[readout."*"]\nassignment_error = 0.4\n')
    outcome = project.pytest(*GATED, "--qbench-seed=0")
    assert (outcome.status, "Too little history for CZ, PRX, readout" in outcome.text) == (0, True)
    assert (project.result()["comparison"], project.result()["history"]["runs"]) == (None, 0)
    return project.result()


def test_a_shift_trips_at_once_and_until_it_is_accepted_with_a_reason(project, usual):
    copies(project, usual, [1, 1.1, 0.9] * 3)
    assert project.pytest(*GATED, "--qbench-seed=1").status == 0
    assert "has a new level" in project.qbench("baseline", "accept", "--reason=why").text
    for seed in (2, 3):
        outcome = project.pytest(*GATED, f"--qbench-seed={seed}", "--qbench-fault=readout:*:4%", "--junitxml=j.xml")
        assert (outcome.status, outcome.text.count("Unusual: readout errors across the chip are 2.")) == (1, 1)
    assert "across the chip" in (project.folder / "j.xml").read_text()
    assert project.qbench("analyse", "latest", "--thresholds=loose.toml").status == 1
    run = project.result(-2)["run_id"]
    assert project.qbench("baseline", "accept", run, "--reason= ").status == 4
    assert project.qbench("baseline", "accept", run, "--reason=a new <amplifier>").status == 0
    assert project.pytest(*GATED, "--qbench-seed=4", "--qbench-fault=readout:*:4%").status == 0
    assert "Reason: a new <amplifier>" in project.qbench("history").text
    next(project.folder.glob("reports/accepted/*")).write_text("{")
    outcome = project.pytest(*GATED)
    assert (outcome.status, "damaged" in outcome.text, "passed" in outcome.text) == (3, True, False)


def test_one_place_is_shown_before_it_trips(project, usual):
    copies(project, usual, [1] * 8)
    outcomes = [project.pytest(*GATED, "--qbench-fault=readout:QB2:15%") for _ in range(3)]
    assert [outcome.status for outcome in outcomes] == [0, 0, 1]
    assert "To watch: The readout error on QB2" in outcomes[0].text
    (alarm,) = project.result()["history"]["alarms"]
    assert (alarm["kind"], alarm["qubits"], alarm["runs"]) == ("stays", ["QB2"], 3)


def test_other_chips_and_new_analyses_are_no_history_and_a_baseline_of_that_name_stays(project, usual):
    copies(project, usual, [0.1] * 8, analysis_of="old")
    copies(project, usual, [0.1] * 8, device=usual["device"] | {"run_options": {"heralding": "zeros"}})
    assert (project.pytest(*GATED).status, project.result()["history"]["runs"]) == (0, 1)
    assert "now means this run" in project.qbench("baseline", "set", "history", usual["run_id"]).text
    project.pytest(*GATED)
    assert (project.result()["history"], project.result()["comparison"]["baseline"]) == (None, usual["run_id"])


def test_a_dead_coupler_is_one_event_and_nothing_about_it_is_better(project):
    arguments = "--device=iqm-spark-sim", "--qbench-qubits=QB1,QB3", "-m", "gate_errors or rm_unitarity or pauli_noise"
    project.pytest(*arguments, "--qbench-seed=1")
    project.pytest(
        *arguments, "--qbench-seed=2", "--qbench-fault=cz-depolarizing:QB1-QB3:1", "--qbench-baseline=latest"
    )
    (event,) = [line for line in project.qbench("history").text.splitlines() if "(worse)" in line or "(better)" in line]
    assert ("QB1-QB3" in event, "(worse)" in event, "more metrics moved with it" in event) == (True, True, True)
    changes = project.result()["comparison"]["changes"]
    assert not [change for change in changes if change["status"] == "better"]
    for change in (change for change in changes if change["status"] == "worse" and change["threshold"]):
        assert abs(change["change"]) > change["threshold"]


def test_the_stored_sample_of_accepted_levels_opens():
    from pytest_qbench.tracking.accepted import all_accepted

    (accepted,) = all_accepted(ROOT / "tests/formats/sides-1")
    assert (accepted.reason, list(accepted.levels)) == ("a new amplifier", ["readout.assignment_error"])
