"""Measurements, resets and feedback through the real iqm-client, against the loopback server."""

import json

import numpy as np
import pytest
from iqm.iqm_client.validation import validate_circuit_instructions
from iqm.station_control.interface.models import DynamicQuantumArchitecture

from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.catalog import open_device
from pytest_qbench.devices.iqm.instructions import instructions
from pytest_qbench.devices.iqm.observations import claims_of
from tests.devices.iqm.runs import LAB, run
from tests.support.codes import profile
from tests.support.designs import experiments
from tests.support.lab import Lab, profile_of
from tests.support.mid_circuits import moments, random_circuit, steered
from tests.support.mid_faults import LIMITS
from tests.support.published import observation

MID = *LAB, "-m", "mid_circuit", "--qbench-qubits=QB1,QB2,QB3"


def sent(server, name):
    circuits = (circuit for job in server.jobs.values() for circuit in job["circuits"])
    return [op for circuit in circuits for op in circuit["instructions"] if op["name"] == name]


def test_the_client_validates_every_circuit(server):
    today = DynamicQuantumArchitecture.model_validate_json(json.dumps(server._architecture(server.calibration)))
    lab, seen = Lab(level="full"), set()
    new = [one for name, _, one in experiments(lab, samples=4, only=("mid_circuit", "repetition_code"))]
    new += [one for _, _, one in experiments(lab, samples=4, reset=True, only=("repetition_code",))]
    for experiment in dict.fromkeys(new):
        circuits = instructions(experiment.circuits, 60.0)
        for circuit in circuits:
            circuit.validate(pytest.importorskip("iqm.pulse.builder").build_quantum_ops({}))
            seen |= {op.name for op in circuit.instructions}
        validate_circuit_instructions(today, circuits)
    assert seen == {"prx", "cz", "delay", "barrier", "measure", "reset", "cc_prx"}


def test_resets_are_played_at_once_and_only_the_last_measurements_get_the_final_readout():
    batch = steered()
    batch.actions[1] = batch.actions[1, 0]
    (circuit,) = instructions(batch, 60.0)
    names = [op.name for op in circuit.instructions]
    assert [op.locus for op in circuit.instructions if op.name == "reset"] == [("A", "B")]
    assert names[-4:] == ["measure", "barrier", "measure", "measure"]
    assert [op.args["key"] for op in circuit.instructions if op.args.get("feedback_key") and op.name == "measure"] == [
        "A#1"
    ]


def test_a_circuit_comes_back_as_every_branch_says(server):
    server.become(profile(3, 0, 0, 0))
    device = open_device(profile_of(server.profile()), None)
    batch, exact = random_circuit(np.random.default_rng(3), device.info.qubits)
    job = Job((JobPart(batch, 0, 1),), 4000)
    assert np.abs(moments(device.poll(device.submit(job), job).counts[0]) - exact).max() < 0.036
    assert (device.info.mid_circuit.measure_us, device.info.mid_circuit.feedback_us) == pytest.approx((1.0, 0.1))


@pytest.mark.diagnosis
def test_feedback_stays_within_its_groups_and_a_fault_of_it_is_named(project, server):
    server.become("iqm-spark-sim", ["feedback-inverted:QB1"])
    server.feedback_groups = [["QB1", "QB3"], ["QB2"]]
    project.write("limits.toml", LIMITS)
    assert run(project, server, *MID, "--qbench-thresholds=limits.toml").status == 1
    links = {(op["args"]["feedback_qubit"], op["locus"][0]) for op in sent(server, "cc_prx")}
    assert links == {("QB1", "QB1"), ("QB2", "QB2"), ("QB3", "QB3"), ("QB1", "QB3"), ("QB3", "QB1")}
    assert [(cause["kind"], cause["qubits"]) for cause in project.result()["diagnosis"]] == [("feedback", ["QB1"])]


def test_a_server_that_hides_its_groups_gets_feedback_of_each_qubit_on_itself(server):
    server.publishes_groups = False
    assert {len(group) for group in open_device(profile_of(server.profile()), None).info.mid_circuit.feedback} == {1}


def test_without_cc_prx_or_durations_the_rest_is_measured_and_lines_say_so(project, server):
    server.feedback_groups, server.publishes = [], False
    outcome = run(project, server, *LAB, "-m", "mid_circuit or readout", "--qbench-qubits=QB1,QB3")
    names = {one["name"] for one in project.result()["metrics"] if one["benchmark"] == "mid_circuit"}
    assert (outcome.status, sent(server, "reset")) == (0, [])
    assert names == {"assignment_error", "disturbance", "preparation_error"}
    for words in ("has no reset", "has no feedback", "set measure_ns"):
        assert words in outcome.text


@pytest.mark.slow
def test_the_codes_run(project, server):
    assert run(project, server, *LAB, "-m", "repetition_code or readout").status == 0
    errors = [one["value"] for one in project.result()["metrics"] if one["name"] == "logical_error_per_round"]
    direct = [
        Lab().measure("repetition_code", f"{kind}-flip-3").logical_error_per_round.value for kind in ("bit", "phase")
    ]
    assert errors == pytest.approx(direct, rel=0.25)


def test_the_vendors_figures_of_both_readouts_and_of_qnd_are_claimed():
    published = {
        "ssro.measure.constant.QB1.fidelity": 0.97,
        "ssro.measure_fidelity.constant.QB1.fidelity": 0.99,
        "qndness.measure.constant.QB1.qndness_0": 0.96,
        "qndness.measure.constant.QB1.qndness_1": 0.88,
        "qndness.measure.constant.QB1.repeatability": 0.95,
    }
    claims = claims_of([observation(f"metrics.{field}", value) for field, value in published.items()], {})
    assert {claim.name: claim.value for claim in claims if "error" in claim.name} == pytest.approx(
        {"mid_readout_error": 0.03, "readout_error": 0.01, "qnd_error_0": 0.04, "qnd_error_1": 0.12}
        | {"qnd_error": 0.08, "repeat_error": 0.05}
    )
