import json
import shutil
from xml.etree import ElementTree

import pytest
from qiskit import QuantumCircuit

from pytest_qbench import Session
from pytest_qbench.measuring.verdict import conclude
from pytest_qbench.report.chip import chip_map
from pytest_qbench.tracking.comparison import compare
from tests.support.lab import Lab
from tests.support.project import numbers, verdicts
from tests.support.sparks import field_spark

SIM = "--device=iqm-spark-sim", "-m", "readout"
WORSE = "--qbench-fault=readout:QB2:0.015"


def statuses(result):
    return {(change["case"], change["name"]): change["status"] for change in result["comparison"]["changes"]}


def test_a_worsening_inside_the_limits_fails_the_run_and_junit(project):
    project.pytest(*SIM, "--qbench-seed=1")
    assert project.qbench("baseline", "set", "Release", "latest").status == 0
    assert project.pytest(*SIM, "--qbench-seed=2", "--qbench-baseline=release").status == 0
    outcome = project.pytest(*SIM, "--qbench-seed=3", "--qbench-baseline=release", WORSE, "--junitxml=out.xml")
    result = project.result()
    assert (outcome.status, result["verdict"]) == (1, "fail")
    assert set(verdicts(result, "assignment_error").values()) == {"pass"}
    assert {case for (case, _), status in statuses(result).items() if status == "worse"} == {"QB2"}
    assert all(0.002 < change["detectable"] < 0.02 for change in result["comparison"]["changes"])
    assert "QB2: assignment_error regressed" in ElementTree.parse(project.folder / "out.xml").find(".//failure").text
    # Trying again must not make the regressed run the baseline.
    assert project.pytest(*SIM, "--qbench-seed=4", "--qbench-baseline=latest", WORSE).status == 1
    outcome = project.qbench("compare", "release", "latest")
    assert (outcome.status, "worse" in outcome.text) == (1, True)
    assert "got worse" in (project.folder / "reports/compare.html").read_text()
    assert project.qbench("compare", "latest", "release").status == 0
    assert "release" in project.qbench("baseline", "list").text


def test_no_run_in_between_takes_the_place_of_the_latest_baseline(project):
    gated = *SIM, "--qbench-baseline=latest", WORSE, "--qbench-seed=2"
    project.pytest(*SIM, "--qbench-seed=1")
    assert project.pytest(*gated).status == 1
    assert project.qbench("analyse", "latest").status == 1
    assert project.pytest(*SIM, "-k", "QB1").status == 0
    assert project.pytest(*SIM, "-k", "typo").status == 5
    assert "this run is partial" in project.qbench("baseline", "set", "release").text
    assert project.pytest(*gated).status == 1
    assert project.result()["comparison"]["baseline"] == project.runs()[0].name


def test_resuming_keeps_the_baseline_and_the_cap(project):
    project.pytest(*SIM, "--qbench-seed=1")
    assert (
        project.pytest(*SIM, WORSE, "--qbench-seed=2", "--qbench-baseline=latest", "--qbench-max-shots=99").status == 3
    )
    assert "is incomplete" in project.qbench("compare", project.runs()[0].name, "latest").text
    assert "of the 99 allowed" in project.pytest(*SIM, WORSE, "--qbench-resume").text
    assert project.pytest(*SIM, WORSE, "--qbench-resume", "--qbench-max-shots=99999").status == 1


def test_analysing_again_takes_the_projects_limits(project):
    project.pytest(*SIM)
    project.write("thresholds/iqm-spark.toml", 'format = 1\n[readout."*"]\nassignment_error = 0.01')
    assert project.qbench("analyse", "latest").status == 1


def test_the_files_tolerance_is_respected(project):
    project.write(
        "t.toml",
        'format = 1\n[readout."*"]\nassignment_error = 0.05\n[readout.QB2]\n'
        + "".join(f"{name} = {{ tolerance = 0.03 }}\n" for name in ("assignment_error", "error_0", "error_1")),
    )
    project.pytest(*SIM, "--qbench-seed=1")
    assert (
        project.pytest(*SIM, "--qbench-seed=2", "--qbench-baseline=latest", WORSE, "--qbench-thresholds=t.toml").status
        == 0
    )


def test_a_committed_result_works_on_a_fresh_runner(project):
    project.pytest(*SIM, "--qbench-seed=1", "--qbench-json=baseline.json")
    shutil.rmtree(project.folder / "reports")
    path = project.folder / "baseline.json"
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert project.pytest(*SIM, "--qbench-seed=2", "--qbench-baseline=baseline.json", WORSE).status == 1
    assert (
        "would overwrite" in project.pytest(*SIM, "--qbench-baseline=baseline.json", "--qbench-json=baseline.json").text
    )


def test_new_missing_and_differently_measured_metrics_are_reported(project):
    project.pytest("--device=iqm-spark-sim", "-k", "readout and not QB5 or pauli_noise and QB1-QB3", "--qbench-seed=1")
    project.write("t.toml", 'format = 1\n[budget]\ncz_infidelity = 0.05\n[readout."*"]\nassignment_error = 0.05')
    options = "--qbench-baseline=latest", "--qbench-thresholds=t.toml", "--qbench-seed=2"
    outcome = project.pytest("--device=iqm-spark-sim", "-k", "readout and not QB1 or pauli_noise and QB1-QB3", *options)
    found = statuses(project.result())
    assert [found[case, "assignment_error"] for case in ("QB1", "QB2", "QB5")] == ["missing", "unchanged", "new"]
    assert found["QB1-QB3", "process_infidelity"] == "other settings"
    assert "2 other settings, 3 new, 3 missing" in outcome.text


def test_nothing_to_compare_is_no_pass(project):
    project.pytest(*SIM)
    outcome = project.pytest("--device=iqm-spark-sim", "-m", "mirror_rb", "--qbench-baseline=latest")
    assert (outcome.status, "No metric could be compared" in outcome.text) == (3, True)


@pytest.mark.parametrize("workers", [[], pytest.param(["-n", "1"], marks=pytest.mark.slow)])
def test_what_cannot_be_compared_is_said_before_any_shot_and_none_is_spent_in_vain(project, server, workers):
    idle = "--device=lab.toml", "-k", "pauli_noise and idle-QB1"
    server.become(field_spark(80))
    project.pytest(*idle, "--qbench-json=old.json")
    server.become(field_spark(76))
    jobs, outcome = len(server.jobs), project.pytest(*idle, "--qbench-baseline=old.json", *workers)
    assert (outcome.status, len(server.jobs)) == (3, jobs), outcome.text
    assert "other settings (idle gate: a delay of 80 ns → a delay of 76 ns): pauli_noise idle-QB1" in outcome.text


@pytest.mark.parametrize("fault", ["cz-infidelity:QB1-QB3:4%", "cz-depolarizing:QB1-QB3:1"])
def test_a_repair_is_checked_on_its_own_qubits_against_the_failed_run(project, fault):
    gates = "--device=iqm-spark-sim", "-m", "gate_errors"
    assert project.pytest(*gates, f"--qbench-fault={fault}", "--qbench-seed=1", "--qbench-json=failed.json").status == 1
    repaired = "-k", "cz-QB1-QB3", "--qbench-qubits=QB1,QB3", "--qbench-seed=2", "--qbench-baseline=failed.json"
    outcome = project.pytest(*gates, *repaired)
    assert outcome.status == 0, outcome.text
    assert "measured on: QB1-QB2-QB3-QB4-QB5 → the turn of QB1-QB3" in outcome.text


def test_a_metric_that_loses_its_number_has_regressed():
    healthy, dead = (Lab(faults=faults).suite("mirror_rb") for faults in ([], ["cz-depolarizing:*:1"]))
    assert [change.status for change in compare(healthy, dead, 0.02).changes] == ["worse"]


def test_the_chip_map_marks_only_the_layout_that_regressed():
    def record(faults):
        lab, circuit = Lab(faults=faults), QuantumCircuit(2)
        circuit.cz(0, 1)
        for layout in (["QB1", "QB3"], ["QB2", "QB3"]):
            lab.measure("mcfe", circuit, layout=layout)
        return lab.suite("readout")

    run = record(["cz-depolarizing:QB1-QB3:0.1"])
    run.comparison = compare(record([]), run, 0.02)
    assert [mark.name for mark in chip_map(run, run.metrics, all_pairs=False).pairs if mark.verdict == "fail"] == [
        "QB1-QB3"
    ]


def test_a_foreign_baseline_is_refused(project, server):
    project.pytest("--device=ideal-sim", "-m", "readout", "--qbench-json=ideal.json")
    for device, cause in (("iqm-spark-sim", "from another device"), ("lab.toml", "ran on an emulator")):
        outcome = project.pytest(f"--device={device}", "--qbench-baseline=ideal.json")
        assert (outcome.status, cause in outcome.text) == (4, True)
    assert "holds no complete run of lab" in project.pytest("--device=lab.toml", "--qbench-baseline=latest").text
    assert server.jobs == {}


def test_two_benchmarks_that_disagree_are_flagged():
    record = Lab().suite("rm_unitarity")
    record.metrics += Lab(faults=["cz-depolarizing:*:0.02"]).suite("mirror_rb").metrics
    conclude(record, allow_inconclusive=False)
    assert "disagree on the layer fidelity" in record.notes[0]


@pytest.mark.parametrize("sampling", [[], ["--qbench-adaptive"]])
@pytest.mark.unshared
@pytest.mark.slow
def test_analysing_again_gives_the_same_numbers_and_new_verdicts(project, sampling):
    project.pytest("--device=iqm-spark-sim", "--qbench-qubits=QB1,QB2,QB3", "--qbench-seed=1", *sampling)
    original = project.runs()[0]
    before = {path: path.read_bytes() for path in original.rglob("*.*")}
    assert project.qbench("analyse", original.name).status == 0
    assert numbers(project.result()) == numbers(project.result(0))
    project.write("strict.toml", "format = 1\n[readout.QB3]\nassignment_error = 0.01\n")
    assert project.qbench("analyse", original.name, "--thresholds=strict.toml").status == 1
    result = project.result()
    assert (result["analysis_of"], result["cost"]["shots"]) == (original.name, 0)
    assert verdicts(result, "assignment_error") == {"QB1": "unchecked", "QB2": "unchecked", "QB3": "fail"}
    assert before == {path: path.read_bytes() for path in original.rglob("*.*")}
    exported = json.loads(project.qbench("export", "--format=json", "--metric=assignment_error").text)
    assert sorted(metric["benchmark"] for metric in exported["metrics"]) == 3 * ["mid_circuit"] + 3 * ["readout"]


def test_a_session_is_a_run_like_any_other(project):
    with Session("iqm-spark-sim", seed=1, labels={"from": "notebook"}) as session:
        assert session.check(session.measure("readout", "QB1"))
        assert not session.check(session.measure("readout", "QB2").error_1, max=0.01)
    assert session.close() == "fail"
    assert (session.folder / "report.html").exists()
    project.pytest(*SIM, "--qbench-seed=1")
    assert numbers(project.result(0))[:3] == numbers(project.result(1))[:3]
    assert project.qbench("analyse", session.folder.name).status == 1
