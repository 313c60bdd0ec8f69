"""Delays and depths that follow the device, and circuits that follow a narrow selection."""

import json

import numpy as np
import pytest

from pytest_qbench.protocols.interface.tuning import Tuning
from tests.support.lab import Lab, agrees
from tests.support.project import numbers
from tests.support.transmons import Chip, Coupler, Qubit

PAIR = "QB1", "QB2"
SUPERB = Chip.uniform(Qubit(t1_us=1000, t2_us=600, t2_star_us=250, depolarizing=5e-5), Coupler(0.00125), [PAIR])
COHERENCE = "--device=chip.toml", "--qbench-level=health", "-m", "coherence or readout"


def lifetimes(result):
    return [metric for metric in result["metrics"] if metric["benchmark"] == "coherence"]


def relative_errors(result):
    return np.array([metric["stderr"] / metric["value"] for metric in lifetimes(result)])


def test_a_t1_of_a_millisecond_is_measured_finely_from_the_second_run_on_and_a_seed_repeats_its_run(project):
    project.write("chip.toml", SUPERB.profile())
    for seed in (1, 2, 1):
        assert project.pytest(*COHERENCE, f"--qbench-seed={seed}").status == 0
    first, second, again = map(project.result, range(3))
    assert (relative_errors(first).mean() > 0.2, relative_errors(second).mean() < 0.13) == (True, True)
    assert (second["tuning"]["source"], numbers(again)) == (f"run {first['run_id']}", numbers(first))
    for metric in lifetimes(second):
        assert (
            abs(metric["value"] - SUPERB.truths()["coherence", metric["case"], metric["name"]]) < 4 * metric["stderr"]
        )


def test_a_resumed_run_keeps_what_its_circuits_were_chosen_from(project):
    project.write("chip.toml", SUPERB.profile())
    project.pytest(*COHERENCE, "--qbench-seed=1")
    project.pytest(*COHERENCE, "--qbench-seed=2")
    whole, folder = project.result(), project.runs()[-1]
    (folder / "result.json").unlink()
    project.write("chip.toml", Chip.uniform(pairs=[PAIR]).profile())
    project.pytest(*COHERENCE, "--qbench-seed=3")  # what the history says of the device changes
    project.write("chip.toml", SUPERB.profile())
    assert project.pytest(*COHERENCE, f"--qbench-resume={folder.name}").status == 0
    assert numbers(json.loads((folder / "result.json").read_text())) == numbers(whole)


def test_a_cz_of_a_tenth_of_a_percent_is_measured_to_a_fifth_of_itself():
    true = SUPERB.infidelity("cz-QB1-QB2")
    tuning = Tuning({"cz_infidelity": 0.001, "prx_infidelity": 5e-5, "t1": 1000, "t2_echo": 600, "t2_star": 250})
    found = Lab(SUPERB.profile(), level="health", tuning=tuning).measure("gate_errors", PAIR).infidelity
    assert (true, agrees(found, true), found.stderr < true / 5) == (pytest.approx(0.001, rel=0.05), True, True)


def test_circuits_chosen_for_a_superb_chip_still_reject_one_that_has_gone_bad():
    chip = Chip.uniform(Qubit(t1_us=15, t2_us=12), Coupler(0.04), [PAIR])
    tuning = Tuning({"cz_infidelity": 0.001, "prx_infidelity": 5e-5, "t1": 1000, "t2_echo": 600, "t2_star": 250})
    lab = Lab(chip.profile(), level="health", tuning=tuning)
    found = lab.judge("gate_errors", PAIR)["infidelity"]
    assert (found.verdict, agrees(found.estimate(), chip.infidelity("cz-QB1-QB2"))) == ("fail", True)
    assert agrees(lab.measure("coherence", "QB1").t1_us, 15)


def test_one_coupler_of_twenty_qubits_costs_about_one_coupler(project):
    words = "--qbench-level=health", "-k", "gate_errors and cz-QB7-QB8", "--qbench-seed=1"
    assert project.pytest("--device=grid-20-sim", *words).status == 0
    (found,) = (metric for metric in project.result()["metrics"] if metric["name"] == "infidelity")
    assert (project.result()["cost"]["shots"] < 30_000, found["stderr"] < 0.002) == (True, True)


@pytest.mark.parametrize("t1_us", [1e3, 1e9])
def test_the_model_suits_a_qubit_whose_delays_last_milliseconds(t1_us):
    chip = Chip({"QB1": Qubit(t1_us=t1_us, t2_us=t1_us, depolarizing=0.001)}, {})
    lab = Lab(chip.profile(), level="health", tuning=Tuning({"t1": 3000, "t2_echo": 2000, "t2_star": 700}))
    result = lab.measure("gate_errors", "idle-QB1")
    assert (result.misfit < 2.5, agrees(result.infidelity, chip.infidelity("idle-QB1"))) == (True, True)


@pytest.mark.parametrize(("fault", "status"), [([], 0), (["--qbench-fault=phase-negated:QB1"], 1)])
def test_one_qubits_pulses_are_checked_by_themselves(project, fault, status):
    words = "--qbench-level=health", "-k", "control and prx-QB1", "--qbench-seed=1"
    assert project.pytest("--device=iqm-spark-sim", *words, *fault).status == status
    assert project.result()["cost"]["shots"] < 9_000
