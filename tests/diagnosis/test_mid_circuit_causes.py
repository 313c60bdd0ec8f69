"""Faults of measurements, resets and feedback: what is named, and what they do to verdicts and comparisons."""

import json

import numpy as np
import pytest

from tests.support.mid_faults import LIMITS, PLANTED
from tests.support.whole_run import whole_run

CHIP = ("readout", "coherence", "gate_errors")


def run_with(folder, *faults, benchmarks=(), limits=LIMITS):
    (folder / "limits.toml").write_text(limits)
    options = {"qubits": ("QB1", "QB3", "QB5"), "thresholds": folder / "limits.toml"}
    return whole_run(folder, "iqm-spark-sim", faults, level="quick", benchmarks=(*benchmarks, "mid_circuit"), **options)


def named(record):
    return [(cause.kind, cause.qubits) for cause in record.diagnosis]


@pytest.mark.parametrize("planted", PLANTED, ids=lambda one: one.fault.partition(":")[0])
def test_a_fault_is_the_one_cause_and_only_its_qubit_is_out(tmp_path, planted):
    fault, place, _ = planted.on(np.random.default_rng(0), "QB1", ("QB1", "QB3"), "")
    record = run_with(tmp_path, fault)
    assert (record.accepted, named(record)) == (False, [(planted.kind, place)])
    assert [part.qubits for part in record.usable.out] == [("QB1",)]


def test_two_faults_of_one_qubit_are_two_causes_and_one_of_all_qubits_is_one(tmp_path):
    kinds = {kind for kind, _ in named(run_with(tmp_path, "measure-phase:QB1-QB3:1", "reset-incomplete:QB1:40%"))}
    assert kinds == {"measurement_crosstalk", "reset"}
    assert named(run_with(tmp_path, "feedback-inverted:*")) == [("feedback", ("QB1", "QB3", "QB5"))]


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "kind"), [("readout:QB3:15%", "readout"), ("t1:QB3:3", "relaxation")])
def test_a_fault_of_the_chip_keeps_its_name(tmp_path, fault, kind):
    assert named(run_with(tmp_path, fault, benchmarks=CHIP)) == [(kind, ("QB3",))]


def test_without_a_line_nothing_is_rejected_and_the_figures_are_shown(project):
    options = "--device=iqm-spark-sim", "--qbench-qubits=QB1,QB3", "-m", "readout or mid_circuit"
    assert project.pytest(*options).status == 0
    outcome = project.pytest(*options, "--qbench-fault=measure-flip:QB1:10%", "--qbench-baseline=latest")
    assert (outcome.status, "mid_circuit QB1 disturbance 0.1" in " ".join(outcome.text.split())) == (0, True)
    assert "Disturbance" in (project.runs()[-1] / "report.html").read_text()
    assert "qbench_disturbance_ratio{" in project.qbench("export", "--format=prometheus").text
    project.qbench("history")
    assert "Disturbance, in %" in (project.folder / "reports/history.html").read_text()


def test_a_datasheet_guarantees_them(project):
    project.write("sheet.toml", 'format = 1\n[datasheet]\nqnd_fidelity = "95%"\nmedian_reset_fidelity = "99%"\n')
    assert project.qbench("thresholds", "derive", "--generic", "--datasheet=sheet.toml", "-o", "t.toml").status == 0
    outcome = project.pytest("--device=iqm-spark-sim", "--qbench-thresholds=t.toml", "-m", "mid_circuit")
    assert outcome.status == 1
    assert "Datasheet: met: worst QND fidelity at least 95%" in outcome.text
    assert "FAILED the datasheet\n  not met: median reset fidelity at least 99%" in outcome.text


@pytest.mark.slow
@pytest.mark.diagnosis
@pytest.mark.parametrize("has_lines", [False, True])
def test_ab_names_what_moved_and_rejects_it_only_under_a_line(project, has_lines):
    project.write("thresholds/default.toml", LIMITS if has_lines else LIMITS.partition("mid_")[0])
    sides = "--a=iqm-spark-sim", "--b-fault=feedback-late:QB1:20%", "--qubits=QB1", "--json=ab.json"
    outcome = project.qbench("ab", *sides)
    assert "Moved: QB1: feedback error from" in outcome.text
    assert (json.loads((project.folder / "ab.json").read_text())["answer"] == "worse") == has_lines


def test_ab_adds_it_only_where_both_sides_can(project):
    chip = 'format = 1\nqubits = ["A"]\n'
    project.write("able.toml", chip)
    project.write("plain.toml", chip + "mid_circuit = []\n")
    texts = [project.qbench("ab", "--a=able.toml", f"--b={b}.toml", "--dry-run").text for b in ("able", "plain")]
    assert [(text.count("mid_circuit"), "only A can run mid_circuit" in text) for text in texts] == [
        (1, False),
        (1, True),
    ]
    project.write("thresholds/default.toml", LIMITS)
    outcome = project.qbench("ab", "--a=able.toml", "--b=plain.toml")
    assert (outcome.status, "B lacks it: mid_circuit" in outcome.text) == (4, True)


@pytest.mark.parametrize(
    "entry", ["[budget]\ndisturbance = 0.2", '[mid_circuit."*"]\ndisturbance = { tolerance = 0.01 }']
)
def test_with_a_line_or_a_tolerance_a_regression_fails(project, entry):
    project.write("thresholds/default.toml", f'format = 1\n{entry}\n[readout."*"]\nassignment_error = 0.1\n')
    options = "--device=iqm-spark-sim", "--qbench-qubits=QB1", "-m", "readout or mid_circuit"
    assert project.pytest(*options).status == 0
    outcome = project.pytest(*options, "--qbench-fault=measure-flip:QB1:10%", "--qbench-baseline=latest")
    assert (outcome.status, "disturbance regressed" in outcome.text) == (1, True)
