"""`mid_circuit` against truths from Qiskit Aer, and against what the emulator's faults must give."""

import numpy as np
import pytest

from pytest_qbench.errors import InputError
from tests.support.lab import Lab, agrees, coverage, repeat
from tests.support.mid_chips import MidChip, MidQubit
from tests.support.whole_run import whole_run

PAIR = 'format = 1\nqubits = ["A", "B"]\ncouplers = ["A-B"]\nerrors = ["readout-0:*:2%", "readout-1:*:5%"]\n'


@pytest.mark.slow
def test_each_figure_agrees_with_aer(tmp_path):
    chip = MidChip.random(np.random.default_rng(1), [(0, 1)])
    metrics = whole_run(tmp_path, chip.profile(), level="quick", benchmarks=["mid_circuit"]).metrics
    assert len(metrics) == 12
    assert [one.name for one in metrics if not agrees(one.estimate(), chip.truths(int(one.case[1]))[one.name])] == []


@pytest.mark.parametrize(
    ("fault", "truths"),
    [
        ("measure-misread:A:4%", {"assignment_error": 0.075, "disturbance": 0, "feedback_error": 0}),
        ("measure-flip:A:3%", {"assignment_error": 0.035, "disturbance": 0.03, "feedback_error": 0}),
        ("measure-decay:A:13%", {"disturbance": 0.065}),
        ("measure-leakage:A:6%", {"disturbance": 0.03}),
        ("thermal:A:4%", {"disturbance": 0, "reset_error": 0.035, "preparation_error": 0.04}),
        ("reset-incomplete:A:20%", {"reset_error": 0.035 + 0.2 * (0.95 - 0.02) / 2, "feedback_error": 0}),
        ("feedback-late:A:10%", {"feedback_error": 0.05}),
        ("feedback-inverted:A", {"feedback_error": 1}),
        ("feedback-source:A-B", {"feedback_error": 0.5}),
        ("measure-dephasing:A-B:3%", {"spectator_error": 0.02, "disturbance": 0}),
        ("measure-dephasing:A-B:50%", {"spectator_error": 1 / 3}),
        ("measure-phase:A-B:3.14159", {"spectator_error": 2 / 3}),
        ("measure-phase:B-A:1", {"spectator_error": 0}),
        ("detuning-hz:B:300000", {"spectator_error": 0}),
    ],
)
def test_a_fault_shows_at_its_size_with_misreading_taken_out(fault, truths):
    found = Lab(PAIR, [fault]).measure("mid_circuit", "A").metrics
    assert {name: str(found[name]) for name, truth in truths.items() if not agrees(found[name], truth)} == {}
    assert [name for name, truth in truths.items() if found[name].stderr > 0.005 and truth < 0.2] == []


@pytest.mark.slow
def test_the_intervals_cover():
    results = repeat(40, "mid_circuit", "A", PAIR, ["measure-flip:A:2%", "measure-dephasing:A-B:1.5%"], shots=256)
    truths = {"assignment_error": 0.035, "disturbance": 0.02, "feedback_error": 0.0, "spectator_error": 0.01}
    truths["reset_error"] = 0.035 * 0.98 + 0.965 * 0.02
    assert min(coverage([one.metrics[name] for one in results], truth) for name, truth in truths.items()) >= 0.8


def test_a_real_spark_is_measured_to_three_per_mille_within_50_000_shots():
    lab = Lab("iqm-spark-field-sim")
    metrics = lab.suite("mid_circuit").metrics
    assert (len(metrics), lab.shots <= 50_000, max(one.stderr for one in metrics) < 0.003) == (30, True, True)
    assert {one.verdict for one in metrics} == {"unchecked"}


def test_54_qubits_take_less_than_three_times_the_shots():
    planner = Lab("grid-54-sim").measurer.planner
    benchmark = Lab().measurer.project.registry["mid_circuit"]
    scope = planner.scope(benchmark, planner.cases(benchmark)[0])
    experiment = planner.experiment(benchmark, scope, benchmark.options(), 0)
    assert experiment.size * experiment.shots < 100_000


def test_a_qubit_that_cannot_be_read_has_no_figures_and_spoils_no_neighbour():
    lab = Lab("iqm-spark-sim", ["measure-misread:QB1:47%"], qubits=("QB1", "QB2", "QB3"))
    deaf, centre = (lab.measure("mid_circuit", qubit) for qubit in ("QB1", "QB3"))
    lost = {name for name, one in deaf.metrics.items() if one.problem}
    assert lost == {"disturbance", "reset_error", "feedback_error", "preparation_error"}
    assert agrees(centre.spectator_error, 0)
    assert "since QB1 keeps no signal" in str(centre.spectator_error.measurement.analysis(0).not_checked)


def test_a_device_without_the_operations_has_no_cases_and_says_so(project):
    project.write("plain.toml", PAIR + "mid_circuit = []\n")
    outcome = project.pytest("--device=plain.toml", "-m", "readout or mid_circuit")
    assert (outcome.status, "mid_circuit was not measured: it needs measurements" in outcome.text) == (0, True)
    with pytest.raises(InputError, match="cannot measure A before the end"):
        Lab(PAIR + "mid_circuit = []\n").measure("mid_circuit", "A")


def test_an_adaptive_run_adds_looks_until_a_close_limit_is_decided():
    limits = "t.toml", "format = 1\n[budget]\ndisturbance = 0.026\n"
    lab = Lab(PAIR, ["measure-flip:A:2%"], adaptive=True, thresholds=limits)
    assert lab.judge("mid_circuit", "A")["disturbance"].verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("axis", "XY")
def test_a_rotation_of_a_neighbour_is_not_undone_by_the_echo(tmp_path, axis):
    chip = MidChip((MidQubit(), MidQubit()), {(0, 1): (0.0, 0.3), (1, 0): (0.0, 0.0)}, axis=axis)
    metrics = whole_run(tmp_path, chip.profile(), level="quick", benchmarks=["mid_circuit"]).metrics
    found = next(one for one in metrics if (one.case, one.name) == ("Q0", "spectator_error"))
    assert (agrees(found.estimate(), 2 / 3 * np.sin(0.15) ** 2), found.low > 0.005) == (True, True)


def test_strong_leakage_is_a_lower_bound():
    assert Lab(PAIR, ["measure-leakage:A:70%"]).measure("mid_circuit", "A").disturbance.high > 0.35


@pytest.mark.parametrize(
    ("able", "limit", "status"),
    [
        ('["measure"]', '[budget]\nreset_error = "9%"', 1),
        ("[]", '[budget]\ndisturbance = "9%"', 1),
        ('["measure"]', '[mid_circuit."*"]\nfeedback_error = "9%"', 1),
        ('["measure"]', '[datasheet]\nmedian_reset_fidelity = "90%"', 1),
        ('["measure"]', '[budget]\ndisturbance = "9%"', 0),
        ('["measure"]', '[budget]\nreset_error = "9%"\n[mid_circuit."*"]\nreset_error = { unchecked = true }', 0),
    ],
)
def test_a_limit_demands_its_operation(project, able, limit, status):
    project.write("plain.toml", PAIR + f"mid_circuit = {able}\n")
    project.write("thresholds/default.toml", f'format = 1\n{limit}\n[readout."*"]\nassignment_error = "9%"\n')
    outcome = project.pytest("--device=plain.toml", "-m", "readout or mid_circuit")
    assert (outcome.status, "does not let us measure on A, B" in outcome.text) == (status, bool(status)), outcome.text
