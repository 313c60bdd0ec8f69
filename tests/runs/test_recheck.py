"""From a failed run to its corrections and its recheck. benchmarks/recheck.py has the rates."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import pytest_qbench
from pytest_qbench.storage.corrections import Corrections
from tests.support.planting import with_corrections
from tests.support.project import ROOT
from tests.support.transmons import Chip, Coupler, Qubit
from tests.support.whole_run import whole_run

PAIR, OTHER = ("QB1", "QB2"), ("QB2", "QB3")
GOOD = Chip.uniform(Qubit(t1_us=60, t2_us=40), Coupler(), [PAIR, OTHER])
PHASE, AMPLITUDE = 0.45, 0.08
BAD = GOOD.changed(PAIR, conditional_phase=PHASE).changed("QB3", amplitude=AMPLITUDE)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failed")
    return folder, whole_run(folder, 'name = "lab"\n' + BAD.profile())


@pytest.fixture
def failed(project, stored):
    """The id of a run in the project that has found both faults."""
    shutil.copytree(stored[0] / "reports", project.folder / "reports")
    return stored[1].run_id


def document(project, *words):
    outcome = project.qbench(*words, "--json=out.json")
    return outcome, json.loads((project.folder / "out.json").read_text())


def recheck(project, chip, *words):
    project.write("now.toml", 'name = "lab"\n' + chip.profile())
    outcome, result = document(project, "recheck", "--device=now.toml", "--seed=7", *words)
    return outcome, result, {row["case"]: row["outcome"] for row in result["recheck"]["rows"]}


def status(project):
    return json.loads((project.folder / "reports" / "status.json").read_text())["devices"][0]


def test_corrections_hold_the_true_changes_and_the_needed_ones_come_first(project, failed):
    outcome, found = document(project, "corrections")
    needed = {one["knob"]: one for one in found["corrections"][:2] if one["needed"]}
    assert (outcome.status, found["format"], found["run_id"]) == (0, 1, failed)
    for knob, true, how in (
        ("amplitude", 1 / (1 + AMPLITUDE), (["QB3"], "multiply", "")),
        ("conditional_phase", -PHASE, (list(PAIR), "add", "rad")),
    ):
        one = needed[knob]
        assert (one["qubits"], one["operation"], one["unit"]) == how
        assert abs(one["change"] - true) < one["high"] - one["low"] < 0.05
        assert one["convention"] in outcome.text
    assert f"qbench recheck {failed}" in outcome.text
    assert [one.model_dump(mode="json") for one in pytest_qbench.load_run().corrections()] == found["corrections"]


def test_corrections_keep_the_fields_of_their_first_format(project, failed):
    sample = json.loads((ROOT / "tests" / "formats" / "corrections-1" / "corrections.json").read_text())
    found = document(project, "corrections")[1]
    assert found.keys() >= sample.keys()
    assert found["corrections"][0].keys() >= sample["corrections"][0].keys()
    assert Corrections.model_validate(sample).model_dump(mode="json") == sample


@pytest.mark.diagnosis
def test_a_mended_chip_passes_in_few_shots_and_the_status_and_best_know_it(project, failed):
    assert "hold no chain of 2" in project.qbench("best").text
    mended = with_corrections(BAD, document(project, "corrections")[1]["corrections"])
    outcome, result, outcomes = recheck(project, mended)
    assert (outcome.status, set(outcomes.values()), result["recheck"]["of"]) == (0, {"mended"}, failed)
    assert {"cz-QB1-QB2", "prx-QB3"} <= outcomes.keys()
    assert (result["cost"]["shots"] < 20_000, "PARTIAL, only what run" in outcome.text) == (True, True)
    now = status(project)
    assert project.qbench("best", "--width=3").status == 0
    assert (now["out"], len(now["usable_couplers"])) == ([], 2)
    assert "nothing is to be checked again" in project.qbench("recheck", result["run_id"]).text
    assert f"CAUTION: run {result['run_id']} was accepted" in document(project, "corrections", failed)[1]["notes"][0]


def test_without_a_repair_nothing_passes_and_the_parts_stay_out(project, failed):
    outcome, _, outcomes = recheck(project, BAD)
    assert (outcome.status, outcomes["cz-QB1-QB2"], outcomes["prx-QB3"]) == (1, "unchanged", "unchanged")
    assert "other way round" not in outcome.text
    assert (status(project)["accepted"], status(project)["usable_couplers"]) == (False, [])


def test_a_correction_with_the_wrong_sign_is_called_that(project, failed):
    corrections = document(project, "corrections")[1]["corrections"]
    outcome, result, outcomes = recheck(project, with_corrections(BAD, corrections, sign=-1))
    assert (outcome.status, outcomes["cz-QB1-QB2"], outcomes["prx-QB3"]) == (1, "worse", "worse")
    doubled = [line.split()[0] for line in result["recheck"]["knobs"] if "sign is the other way round" in line]
    assert sorted(doubled) == ["amplitude_error", "conditional_phase"]
    assert "The last change of amplitude doubled its error" in project.qbench("corrections").text


def test_a_second_recheck_measures_only_what_the_first_left(project, failed):
    half = BAD.changed("QB3", amplitude=0.0)
    outcome, first, outcomes = recheck(project, half)
    assert (outcome.status, outcomes["prx-QB3"], outcomes["cz-QB1-QB2"]) == (1, "mended", "unchanged")
    outcome, second, outcomes = recheck(project, GOOD, first["run_id"])
    assert (outcome.status, set(outcomes.values()), second["recheck"]["of"]) == (0, {"mended"}, failed)
    assert "prx-QB3" not in {metric["case"] for metric in second["metrics"]}
    assert f"in recheck {first['run_id']}" in outcome.text


def test_a_repair_that_leaves_the_gate_noisy_is_not_mended(project, failed):
    outcome, _, outcomes = recheck(project, GOOD.changed(PAIR, depolarizing=0.04))
    assert (outcome.status, outcomes["cz-QB1-QB2"] == "mended") == (1, False)


@pytest.mark.slow
def test_a_regression_inside_the_budget_must_come_halfway_back(project):
    chip = Chip.uniform(Qubit(t1_us=60, t2_us=40), Coupler(depolarizing=0.002), [PAIR])
    worse, words = chip.changed(PAIR, depolarizing=0.019), ("--qbench-level=health", "-m", "gate_errors")
    for seed, one in enumerate((chip, worse)):
        project.write("now.toml", 'name = "lab"\n' + one.profile())
        outcome = project.pytest(
            "--device=now.toml", f"--qbench-seed={seed}", *words, *["--qbench-baseline=latest"][:seed]
        )
    run = project.result()["run_id"]
    assert "Cannot be compared" not in outcome.text
    assert (outcome.status, {metric["verdict"] for metric in project.result()["metrics"]}) == (1, {"pass", "unchecked"})
    assert [recheck(project, one, run)[0].status for one in (worse, chip)] == [1, 0]
    assert len(status(project)["usable_couplers"]) == 1


def test_readout_matrices_undo_the_readout_error_of_qiskits_counts(project, failed):
    matrices = pytest_qbench.load_run().readout_matrices()
    true = np.array([[0.99, 0.03], [0.01, 0.97]])
    assert [np.linalg.solve(one, true @ [0.2, 0.8]).tolist() for one in matrices[:2]] == 2 * [
        pytest.approx([0.2, 0.8], abs=0.01)
    ]


@pytest.mark.diagnosis
@pytest.mark.slow
def test_places_without_probes_get_no_made_up_errors(project):
    chip = GOOD.changed("QB2", detuning_hz=1.5e6, amplitude=0.1)
    failed = whole_run(project.folder, 'name = "lab"\n' + chip.profile(), benchmarks=["gate_errors"]).run_id
    for now in (GOOD, GOOD.changed(OTHER, conditional_phase=0.7)):
        result = recheck(project, now, failed)[1]
        assert {"cz-QB1-QB2", "cz-QB2-QB3"} & {metric["case"] for metric in result["metrics"]}
        assert (result["accepted"], result["improvements"]) == (now is GOOD, [])
        assert {cause["kind"] for cause in result["diagnosis"]} <= {"unexplained", "conditional_phase"}


def test_a_test_with_options_of_its_own_is_left_to_pytest(project, one_qubit_chip):
    project.write("test_a.py", "def test_a(readout, limits): limits.check(readout('A', shots=99).error_0, max=1e-4)")
    assert project.pytest("--device=one.toml", "test_a.py").status == 1
    outcome = project.qbench("recheck")
    assert (outcome.status, "only pytest can" in outcome.text, len(project.runs())) == (4, True, 1)


def test_a_compiler_that_drops_the_gates_mends_nothing(project, failed):
    outcome, result, outcomes = recheck(project, BAD, "--fault=recompile")
    assert (outcome.status, set(outcomes.values()), status(project)["accepted"]) == (1, {"not measured"}, False)
    assert {row["reason"] for row in result["recheck"]["rows"]} == {"control as-written does not pass"}
    assert status(project)["usable_qubits"] == []
    outcome, again, _ = recheck(project, BAD, result["run_id"], "--fault=recompile")
    outcomes = {row["outcome"] for row in again["recheck"]["rows"] if row["case"] != "as-written"}
    assert (outcome.status, outcomes, again["recheck"]["knobs"]) == (1, {"not measured"}, [])


@pytest.mark.slow
def test_crosstalk_from_a_qubit_that_passed_is_still_there(project):
    chip = replace(GOOD, faults=("drive-crosstalk:QB1-QB3:12%",))
    assert not whole_run(project.folder, 'name = "lab"\n' + chip.profile(), benchmarks=["gate_errors"]).accepted
    outcome, _, outcomes = recheck(project, chip)
    assert (outcome.status, "mended" in outcomes.values()) == (1, False)
    words = "--qbench-level=health", "-k", "gate_errors and prx-QB1", "--qbench-seed=2"
    assert project.pytest("--device=now.toml", *words).status == 1


def test_what_one_device_has_mended_does_not_count_for_another(project, failed):
    project.write("other.toml", BAD.changed("QB3", amplitude=0.0).profile())
    assert "was on another device, lab" in project.qbench("recheck", "--device=other.toml").text
    project.write("now.toml", 'name = "lab"\n' + BAD.changed(PAIR, conditional_phase=0.0).profile())
    outcome = project.qbench("recheck", "--device=now.toml")
    assert (outcome.status, f"begin again with: qbench recheck {failed}" in outcome.text) == (4, True)


def test_a_failure_that_a_recheck_finds_must_be_mended_too(project):
    floors = "format = 1\n[coherence.QB1]\nt1_us = { min = 30 }\nt2_echo_us = { min = 10 }\n"
    options = {"benchmarks": ["coherence"], "thresholds": project.write("t.toml", floors)}
    whole_run(project.folder, 'name = "lab"\n' + GOOD.changed("QB1", t2_us=3).profile(), **options)
    short_lived = GOOD.changed("QB1", t1_us=12, t2_us=22)
    for chip, exits in ((short_lived, 1), (short_lived, 1), (GOOD, 0)):
        outcome, result, _ = recheck(project, chip)
        assert outcome.status == exits, outcome.text
    assert {row["name"]: row["outcome"] for row in result["recheck"]["rows"]} == {
        "t1_us": "mended",
        "t2_echo_us": "mended",
    }


def test_a_qubit_that_can_no_longer_be_read_gets_a_verdict(project, failed):
    outcome, result, _ = recheck(project, GOOD.changed("QB3", readout_0=0.45, readout_1=0.45))
    assert (outcome.status, result["complete"]) == (1, True)


def misreading(**errors):
    chip = GOOD
    for qubit, error in errors.items():
        chip = chip.changed(qubit, readout_0=error, readout_1=error)
    return chip


def readout_run(project, chip, *words):
    """Its id. It must not be accepted."""
    project.write("now.toml", 'name = "lab"\n' + chip.profile())
    assert project.pytest("--device=now.toml", "-m", "readout", "--qbench-seed=1", *words).status == 1
    return project.result()["run_id"]


@pytest.mark.parametrize("later", ["recheck", "run"])
def test_a_repair_that_has_failed_since_is_measured_again(project, later):
    both = misreading(QB1=0.12, QB2=0.12)
    failed = readout_run(project, both)
    first = recheck(project, misreading(QB2=0.12))[1]["run_id"]
    recheck(project, both, failed) if later == "recheck" else readout_run(project, both)
    outcome, _, outcomes = recheck(project, misreading(QB1=0.12), first)
    assert (outcome.status, outcomes, status(project)["accepted"]) == (1, {"QB1": "unchanged", "QB2": "mended"}, False)
    assert recheck(project, GOOD)[0].status == 0


def test_an_old_runs_looser_limit_does_not_clear_a_newer_failure(project):
    project.write("loose.toml", 'format = 1\n[readout."*"]\nassignment_error = { max = 0.15 }\n')
    old = readout_run(project, misreading(QB2=0.25), "--qbench-thresholds=loose.toml")
    readout_run(project, misreading(QB2=0.09))
    outcome, _, outcomes = recheck(project, misreading(QB2=0.09), old)
    assert (outcome.status, outcomes, status(project)["accepted"]) == (1, {"QB2": "better"}, False)
    assert (recheck(project, GOOD, old)[0].status, status(project)["accepted"]) == (0, True)


@pytest.mark.diagnosis
@pytest.mark.parametrize(
    ("fault", "chosen"),
    [("corrupt-shots:100", "readout"), pytest.param("corrupt-circuits:150", "not nothing", marks=pytest.mark.slow)],
)
def test_a_fault_that_spoils_only_large_jobs_needs_a_whole_run(project, fault, chosen):
    project.write("now.toml", GOOD.profile())
    words = "--device=now.toml", "--qbench-level=health", "--qbench-seed=1", f"--qbench-fault={fault}", "-k", chosen
    run = project.pytest(*words)
    assert (run.status, "qbench recheck" in run.text, "detuned" in run.text) == (1, False, False)
    outcome = project.qbench("recheck")
    assert (outcome.status, "needs a whole new run" in outcome.text, len(project.runs())) == (4, True, 1)


def test_no_part_is_usable_after_a_recheck_that_broke_off(project):
    readout_run(project, misreading(QB2=0.2))
    assert len(status(project)["usable_qubits"]) == 2
    assert (recheck(project, GOOD, "--max-shots=30")[0].status, status(project)["usable_qubits"]) == (3, [])
