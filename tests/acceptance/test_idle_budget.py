"""Resting qubits have their own line of the budget, and real machines' figures get the right verdict."""

import math
from pathlib import Path

import pytest

from pytest_qbench.devices.emulators.profile_noise import noise_of
from pytest_qbench.inputs.text import read_text
from tests.support import exact
from tests.support.lab import REGISTER, Lab, profile_of
from tests.support.project import ROOT
from tests.support.sparks import HELMI, field_spark

RELEASED = (
    "released.toml",
    read_text(ROOT / "tests" / "formats" / "1" / "reports" / "20261220-045609-cb2f35" / "thresholds.toml"),
)
STAR = 'qubits = ["QB1", "QB2", "QB3", "QB4", "QB5"]\ncouplers = ["QB1-QB3", "QB2-QB3", "QB3-QB4", "QB3-QB5"]'


def at_the_budget(chip=STAR):
    """With T1 = T2 = T, resting for a time t has the infidelity (1 − exp(−t/T))/2. Two resting qubits have 1.91%."""
    time_us = 0.1 / -math.log(1 - 2 * 0.008)
    return f"""format = 1\n{chip}\ntiming = {{ prx_ns = 0, cz_ns = 100 }}
        qubit."*" = {{ t1_us = {time_us}, t2_us = {time_us}, depolarizing = 0.006 }}
        coupler."*" = {{ depolarizing = 0.00124 }}"""


def limits_of(benchmark, case, metric):
    """The metric under today's budget, and under one without the idle line."""
    labs = Lab(at_the_budget()), Lab(at_the_budget(), thresholds=RELEASED)
    now, before = (lab.judge(benchmark, case, samples=4, shots=16)[metric] for lab in labs)
    assert (now.settings, now.measurement) == (before.settings, before.measurement)
    return now.min or now.max, before.min or before.max


@pytest.mark.parametrize("case", ["QB1-QB3", "QB1-QB2-QB3", REGISTER])
def test_a_layers_limit_is_the_exact_fidelity_of_a_device_at_the_budget(case):
    truth = exact.Chip(at_the_budget()).random_layer(case)[2]
    for benchmark in ("mirror_rb", "rm_unitarity"):
        assert limits_of(benchmark, case, "layer_fidelity")[0] == pytest.approx(truth, abs=3e-4)


def test_so_are_the_limits_of_idle_gates():
    chip = exact.Chip(at_the_budget())
    cycle = chip.prx_noise("QB1").compose(chip.idle_noise("QB1"))
    element = cycle.compose(chip.prx_noise("QB1"))
    loss = 1.5 * (1 - exact.fidelity(cycle))
    assert limits_of("pauli_noise", "idle-QB1", "process_infidelity") == (float(f"{loss:.2g}"), 0.009)
    assert limits_of("native_urb", "idle-QB1", "average_fidelity") == (0.992, 0.997)
    assert limits_of("gate_set_shadows", "QB1", "average_fidelity")[0] == pytest.approx(
        exact.fidelity(element), abs=1e-4
    )


def test_a_circuit_is_allowed_each_wait_of_its_qubits():
    """GHZ on a star has four CZs in turn, while three qubits wait. The chain's probe waits for one Bell pair."""
    now, before = limits_of("mcfe", "ghz", "process_fidelity")
    assert now / before == pytest.approx((1 - 1.5 * 0.008) ** 12, abs=2e-3)
    now, before = limits_of("average_computation", "QB1-QB3-QB2", "signal_ratio")
    assert now / before == pytest.approx(1 - 2 * 0.008, abs=2e-3)


def test_a_pair_that_waits_for_other_pairs_is_allowed_for_that():
    beside, alone = (
        Lab(at_the_budget("grid = [3, 4]"), isolated=flag).judge("rm_unitarity", "QB1-QB2")["layer_fidelity"]
        for flag in (False, True)
    )
    assert beside.min < alone.min - 0.008
    for metric in (beside, alone):
        assert metric.value == pytest.approx(metric.min, abs=3.5 * metric.stderr)


@pytest.mark.slow
def test_a_file_derived_for_a_wide_chip_leaves_such_limits_to_the_run(project):
    project.write("grid.toml", "format = 1\ngrid = [3, 4]\n")
    assert project.qbench("thresholds", "derive", "--device=grid.toml", "-o", "thresholds/grid.toml").status == 0
    for isolation, waits in (([], True), (["--qbench-isolated"], False)):
        project.pytest("--device=grid.toml", "-k", "test_layer_fidelity[QB1-QB2]", *isolation)
        assert ("idle" in project.result()["metrics"][0]["limit_source"]) == waits


@pytest.mark.slow
def test_a_real_spark_with_slow_czs_passes_only_with_the_idle_line():
    assert Lab(field_spark(cz_ns=100)).suite().accepted
    # It has 1.03% against a limit of 0.9%. At the usual size that is only three standard errors.
    before = Lab(field_spark(cz_ns=100), thresholds=RELEASED).judge("pauli_noise", "idle-QB3", samples=100)
    assert before["process_infidelity"].verdict == "fail"


def test_helmis_figures_fail():
    record = Lab(HELMI).suite("pauli_noise")
    assert {metric.case for metric in record.metrics if metric.verdict == "fail"} >= {"QB1-QB3", "QB2-QB3", "QB3-QB4"}


def test_idling_outside_its_own_line_fails():
    verdicts = Lab(faults=["idle-infidelity:QB2:1.2%"]).judge("pauli_noise", "idle-QB2")
    assert verdicts["process_infidelity"].verdict == "fail"


def test_adding_the_line_to_a_derived_file_asks_for_deriving_again(project):
    project.write("t.toml", RELEASED[1].replace("[budget]\none", "[budget]\nidle_infidelity = 0.005\none"))
    assert "derived without it" in project.qbench("thresholds", "check", "t.toml").text
    assert project.qbench("thresholds", "derive", "-o", "t.toml", "--force").status == 0
    assert "1 x 0.5% idle" in Path("t.toml").read_text()


@pytest.mark.parametrize("cz_ns", [40, 100])
def test_a_profiles_infidelity_is_the_whole_gates_unless_relaxation_alone_is_more(cz_ns):
    noise = noise_of(profile_of(field_spark(cz_ns)))
    chip = exact.Chip(field_spark(cz_ns))
    relaxed = exact.side_by_side(chip.relaxation(qubit, "cz") for qubit in ("QB1", "QB3"))
    added = exact.depolarizing(1 - noise.channel("cz", ("QB1", "QB3"))[1, 1], 2)
    expected = 0.00834 if cz_ns == 40 else 1 - exact.fidelity(relaxed)
    assert 1 - exact.fidelity(exact.SuperOp(added).compose(relaxed)) == pytest.approx(expected, abs=1e-9)
    assert expected >= 0.00834
