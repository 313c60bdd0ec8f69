"""The health level as a user meets it: its limits, signed knobs, claims, delays, and older projects' names."""

import shutil

import numpy as np
import pytest

from pytest_qbench import load_run
from pytest_qbench.storage.experiment import Experiment
from tests.support.lab import Lab
from tests.support.project import ROOT, verdicts

pytestmark = pytest.mark.diagnosis(rejected_only=True)

ONE = "--device=one.toml", "--qbench-seed=1", "--qbench-level=health"
QUBIT = 'format = 1\nqubits = ["A"]\nqubit.A = { t1_us = 30, t2_us = 20, detuning_hz = -80000, readout_1 = 0.03 }\n'


@pytest.fixture(autouse=True)
def one_qubit(project):
    project.write("one.toml", QUBIT)


def test_an_older_files_budget_gives_the_limits_and_floors_apply_only_if_it_has_them(project):
    project.write("thresholds/default.toml", 'format = 1\n[budget]\none_qubit_infidelity = "0.375%"\n')
    outcome = project.pytest(*ONE)
    result = project.result()
    assert (outcome.status, result["partial"], "limit in thresholds/default.toml: readout." in outcome.text) == (
        0,
        False,
        True,
    )
    assert {(one["case"], one["max"]) for one in result["metrics"] if one["name"] == "infidelity"} == {
        ("prx-A", 0.00375),
        ("idle-A", 0.00375),
    }
    assert "t2_star_us" in outcome.text
    project.write("floors.toml", "format = 1\n[budget]\nt1_us = 45\nt2_echo_us = 8\n")
    assert (
        project.qbench("thresholds", "derive", "--device=one.toml", "--budget=floors.toml", "-o", "t.toml").status == 0
    )
    assert project.qbench("analyse", "latest", "--thresholds=t.toml").status == 1
    assert [verdicts(project.result(), name)["A"] for name in ("t1_us", "t2_echo_us", "t2_star_us")] == [
        "fail",
        "pass",
        "unchecked",
    ]


def test_a_knob_keeps_its_sign_and_is_judged_and_tracked_on_its_size(project):
    project.write("t.toml", 'format = 1\n[gate_errors."idle-*"]\ndetuning_hz = { max = 100000, tolerance = 20000 }\n')
    gated = *ONE, "-m", "gate_errors", "--qbench-thresholds=t.toml"
    outcome = project.pytest(*gated)
    assert (outcome.status, "+-100000" in outcome.text) == (0, True)
    assert project.pytest(*gated, "--qbench-baseline=latest", "--qbench-fault=detuning-hz:A:-70000").status == 1
    result = project.result()
    (metric,) = [one for one in result["metrics"] if one["name"] == "detuning_hz"]
    assert (metric["verdict"], metric["value"]) == ("fail", pytest.approx(-150e3, abs=15e3))
    assert [one["name"] for one in result["comparison"]["changes"] if one["status"] == "worse"] == ["detuning_hz"]
    assert "(worse)" in project.qbench("history", "--metric=detuning_hz").text


def test_a_limit_on_a_knob_of_another_gate_is_refused(project):
    project.write("t.toml", 'format = 1\n[gate_errors."prx-*"]\nleakage = 0.002\n')
    outcome = project.pytest(*ONE, "--qbench-thresholds=t.toml")
    assert (outcome.status, "t.toml:2" in outcome.text, "only cz cases have leakage" in outcome.text) == (4, True, True)


def test_a_projects_own_fixture_or_benchmark_of_a_new_name_still_works(project):
    fixture = "import pytest\n@pytest.fixture\ndef coherence():\n    return 7\n"
    project.write(
        "test_mine.py",
        fixture
        + "def test_it(coherence, readout, case, limits):\n    limits.check(readout(case), max=coherence / 100)\n",
    )
    assert project.pytest(*ONE, "test_mine.py").status == 0
    own = (ROOT / "tests/formats/project-1/relaxation.py").read_text().replace('name="relaxation"', 'name="coherence"')
    project.write("own.py", own)
    project.write("pyproject.toml", '[tool.qbench.benchmarks]\ncoherence = "own:BENCHMARK"\n')
    project.write(
        "test_own.py", "def test_it(coherence, case, limits):\n    limits.check(coherence(case).loss, max=0.01)\n"
    )
    assert project.pytest(*ONE, "test_own.py").status == 0


def test_a_projects_own_ghz_is_left_alone_and_so_is_the_workload_of_that_name(project):
    project.pytest("--device=iqm-spark-sim", "-k", "ghz")
    assert [test["id"] for test in project.result()["tests"]] == ["suites/test_mcfe.py::test_circuit_fidelity[ghz]"]
    own = (ROOT / "tests/formats/project-1/relaxation.py").read_text().replace('name="relaxation"', 'name="ghz"')
    project.write("own.py", own)
    project.write("pyproject.toml", '[tool.qbench.benchmarks]\nghz = "own:BENCHMARK"\n')
    assert project.pytest(*ONE, "-m", "ghz or readout").status == 0
    assert {metric["benchmark"] for metric in project.result()["metrics"]} == {"readout"}


def test_delays_are_stored_cost_time_and_tell_plans_apart():
    lab = Lab(QUBIT)
    plan = lab.measure("coherence", "A").t1_us.measurement.plan
    experiment = Experiment("key", "coherence", {"A": plan})
    again = Experiment.from_bytes(experiment.packed)
    assert (again.digest, again.circuits.delays.max()) == (experiment.digest, pytest.approx(190, abs=1))
    changed = Experiment.from_bytes(experiment.packed)
    changed.circuits.delays[np.argmax(changed.circuits.delays)] += 1
    assert changed.digest != experiment.digest


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_run_with_plans_of_each_later_format_opens(project, version):
    shutil.copytree(ROOT / f"tests/formats/{version}/reports", project.folder / "reports")
    stored, run = project.result(), load_run()
    for metric in stored["metrics"]:
        again = run.result(metric["benchmark"], metric["case"]).metrics[metric["name"]]
        assert again.value == pytest.approx(metric["value"], abs=metric["stderr"] / 2)
