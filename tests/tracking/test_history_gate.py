"""`--qbench-baseline=history`, after made-up days that are copies of one real run."""

import json
import shutil
from datetime import UTC, datetime, timedelta

import pytest

from pytest_qbench.storage.record import RunRecord
from tests.support.chips import ONE
from tests.support.gates import redate, rows, store
from tests.support.project import ROOT
from tests.support.sparks import field_spark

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
    assert "accept all or none" in project.qbench("baseline", "accept", run, "--reason=why", "--qubits=QB1").text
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


def test_a_place_to_watch_is_never_called_unchanged(project, usual):
    copies(project, usual, [1] * 8)
    assert project.pytest(*GATED, "--qbench-fault=readout:QB2:15%").status == 0
    assert rows(project.result())["QB2", "assignment_error"]["status"] == "undecided"


@pytest.mark.parametrize("bad_days", [0, 8])
def test_runs_that_are_dated_in_the_future_still_judge(project, usual, bad_days):
    copies(project, usual, [1] * 8)
    for result in project.folder.glob("reports/*/result.json"):
        redate(result, 400)
    for day in range(bad_days):
        store(project, f"bad-{day}", 8 - day, record=scaled(usual, 2.6))
    outcome = project.pytest(*GATED, "--qbench-fault=readout:*:4%")
    assert (outcome.status, "dated in the future" in outcome.text) == (1, True)
    assert project.qbench("baseline", "accept", "--reason=why").status == 0
    assert project.pytest(*GATED, "--qbench-fault=readout:*:4%").status == 0


def scaled(result, factor):
    record = RunRecord.model_validate(result)
    return record.model_copy(update={"metrics": [metric.scaled(factor) for metric in record.metrics]})


@pytest.mark.slow
def test_a_shorter_cz_does_not_restart_the_history(project, server):
    gated = "--device=lab.toml", "-m", "gate_errors", "--qbench-qubits=QB1,QB2,QB3,QB4", "--qbench-baseline=history"
    project.write("t.toml", 'format = 1\n[gate_errors."*"]\ninfidelity = 0.1\n')
    server.become(field_spark(80))
    project.pytest(*gated, "--qbench-thresholds=t.toml", "--qbench-seed=1")
    copies(project, project.result(), [1] * 8)
    server.become(field_spark(76), ["cz-infidelity:*:1.2%"])
    outcome = project.pytest(*gated, "--qbench-thresholds=t.toml", "--qbench-seed=2")
    assert (outcome.status, project.result()["history"]["families"]) == (1, ["cz", "prx"])
    assert "CZ errors across the chip are 2." in outcome.text
    assert "changed CZ length: 80 ns → 76 ns" in outcome.text


def test_a_family_that_the_history_has_lost_is_a_shortfall_until_that_is_accepted(project, one_qubit_chip):
    whole = *ONE, "--qbench-level=health", "--qbench-baseline=history", "--qbench-require-whole"
    assert project.pytest(*whole).status == 0  # a young history
    result = project.result()
    shutil.rmtree(project.runs()[0])
    copies(project, result, [1] * 8, device=result["device"] | {"run_options": {"heralding": "zeros"}})
    assert project.pytest(*whole[:-1]).status == 0
    outcome = project.pytest(*whole)
    assert (outcome.status, "the history used to judge PRX, readout, and now cannot" in outcome.text) == (1, True)
    assert outcome.text.index("Cannot be compared, other settings (run options: heralding") < outcome.text.index("100%")
    for day in range(7):  # retries
        store(project, f"retry-{day}", 1e-4, record=RunRecord.model_validate(project.result()))
    outcome = project.pytest(*whole)
    assert (outcome.status, project.result()["history"]["families"], "name a run" in outcome.text) == (
        1,
        ["prx", "readout"],
        False,
    )
    assert "a new history of readout" in project.qbench("baseline", "accept", "--reason=no heralding").text
    assert project.pytest(*whole).status == 0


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


@pytest.mark.slow
@pytest.mark.diagnosis
def test_readout_errors_that_have_doubled_inside_their_limit_are_the_cause(project):
    chip = 'format = 1\nqubits = ["A", "B", "C"]\nerrors = ["prx-infidelity:*:0.1%", "readout:*:1.5%"]\n'
    project.write("three.toml", chip)
    gated = "--device=three.toml", "--qbench-level=health", "--qbench-baseline=history"
    project.pytest(*gated)
    copies(project, project.result(), [1] * 7)
    assert project.pytest(*gated, "--qbench-fault=readout:*:1.7%").status == 1
    assert {cause["kind"] for cause in project.result()["diagnosis"]} == {"readout"}
