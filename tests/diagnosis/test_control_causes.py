"""Whole runs with a fault of the control stack: what is named, who is blamed, and what is left to trust."""

import numpy as np
import pytest

from pytest_qbench.diagnosis.drive import FAULTS
from pytest_qbench.diagnosis.sources import QUBIT_SOURCES
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.tracking.knobs import COUPLER_KNOBS
from tests.support.planting import healthy_chip
from tests.support.whole_run import whole_run

CHAIN = [("QB1", "QB2"), ("QB2", "QB3")]


def run_with(folder, *faults, pairs=CHAIN[:1], **options):
    return whole_run(folder, healthy_chip(np.random.default_rng(0), pairs).profile(), faults, **options)


def named(record):
    return [(cause.kind, cause.qubits) for cause in record.diagnosis]


@pytest.mark.parametrize(
    ("fault", "kind", "place"),
    [
        ("phase-bits:QB1:4", "axis", ("QB1",)),
        ("compression:QB2:10%", "compression", ("QB2",)),
        ("reset:QB1:25%", "reset", ("QB1",)),
        ("pulse-overlap:QB1-QB2:25%", "pulse_overlap", CHAIN[0]),
        pytest.param("phase-saturation:QB1", "axis", ("QB1",), marks=pytest.mark.slow),
        pytest.param("iq-gain:QB1:15%", "iq_gain", ("QB1",), marks=pytest.mark.slow),
        pytest.param("drag:QB2:0.5", "drag", ("QB2",), marks=pytest.mark.slow),
        pytest.param("pulse-leakage:QB1:0.3%", "pulse_leakage", ("QB1",), marks=pytest.mark.slow),
        pytest.param("cz-memory:QB1-QB2:0.04,10000", "cz_memory", CHAIN[0], marks=pytest.mark.slow),
    ],
)
def test_a_fault_is_the_one_cause(tmp_path, fault, kind, place):
    record = run_with(tmp_path, fault)
    assert (record.accepted, named(record)) == (False, [(kind, place)])


@pytest.mark.slow
def test_negated_phases_kill_no_coupler_and_a_spectator_is_named_but_stays_usable(tmp_path):
    assert named(run_with(tmp_path, "phase-negated:QB2", pairs=CHAIN)) == [("axis", ("QB2",))]
    record = run_with(tmp_path, "spectator-phase:QB1-QB2-QB3:0.6", pairs=CHAIN, benchmarks=["control"])
    assert named(record) == [("spectator_phase", ("QB1", "QB2", "QB3"))]
    assert [part.qubits for part in record.usable.out] == [CHAIN[0]]


def test_a_small_compression_is_not_charged_to_the_amplitude(tmp_path):
    record = run_with(tmp_path, "compression:QB1:3.5%", qubits=("QB1",))
    own = {cause.kind for cause in record.improvements if cause.qubits == ("QB1",)}
    assert (record.accepted, "compression" in own) == (True, True)
    assert abs(record.model["QB1"]["amplitude"][0]) < 0.015


def test_errors_that_grow_with_a_circuits_length_are_said_to(tmp_path):
    (cause,) = run_with(tmp_path, "heating:QB1:0.005%").diagnosis
    assert (cause.qubits, "grows with a circuit's length" in cause.finding) == (("QB1",), True)


def test_a_fault_that_all_qubits_share_is_one_cause(tmp_path):
    record = run_with(tmp_path, "overrotation:*:9%", pairs=CHAIN, benchmarks=["gate_errors"])
    assert named(record) == [("amplitude", ("QB1", "QB2", "QB3"))]


def test_broken_bookkeeping_blames_no_qubit_and_limits_on_the_chip_do_not_excuse_it(tmp_path):
    (tmp_path / "lax.toml").write_text("format = 1\n[chip]\nusable_qubits = 1\n")
    record = run_with(tmp_path, "results-late:1", thresholds=tmp_path / "lax.toml", allow_inconclusive=True)
    assert (record.verdict, named(record), record.usable.out, record.model) == ("fail", [("results_order", ())], [], {})
    others = [metric for metric in record.metrics if metric.about != "run"]
    assert {(metric.unreliable, metric.sound, metric.verdict in ("pass", "fail")) for metric in others} == {(1, 0, 0)}


def test_only_figures_that_rest_on_the_broken_thing_are_unreliable(tmp_path):
    record = run_with(tmp_path, "delay-scale:0")
    assert named(record) == [("delays", ())]
    assert {metric.benchmark for metric in record.metrics if metric.unreliable} == {
        "coherence",
        "gate_errors",
        "control",
    }
    assert {metric.verdict for metric in record.metrics if metric.name == "assignment_error"} == {"pass"}


def test_shifted_counts_are_no_dead_chip_even_without_control(tmp_path):
    record = run_with(tmp_path, "results-late:1", pairs=CHAIN, benchmarks=["readout"])
    assert named(record) == [("results_order", ())]


def test_every_knob_that_a_comparison_can_name_is_a_metric():
    quantities = {spec.quantity for benchmark in Registry() for spec in benchmark.metrics if spec.better}
    assert {*FAULTS, *(source.quantity for source in (*QUBIT_SOURCES, *COUPLER_KNOBS))} - quantities == set()


def test_a_corrupt_job_is_no_fault_of_any_drive(tmp_path):
    record = run_with(tmp_path, "corrupt-circuits:128")
    assert (record.accepted, {kind for kind, _ in named(record)} & set(FAULTS)) == (False, set())


def test_a_t1_below_its_floor_is_the_cause_although_the_gates_pass(tmp_path):
    (tmp_path / "floor.toml").write_text("format = 1\n[budget]\nt1_us = 300\n")
    record = run_with(tmp_path, qubits=("QB1",), thresholds=tmp_path / "floor.toml", benchmarks=["coherence"])
    assert named(record) == [("relaxation", ("QB1",))]


@pytest.mark.slow
def test_a_zz_between_qubits_that_are_probed_side_by_side_is_no_fault_of_their_drives(tmp_path):
    assert named(run_with(tmp_path, "zz:QB1-QB3:0.15", pairs=CHAIN)) == [("static_zz", ("QB1", "QB3"))]
