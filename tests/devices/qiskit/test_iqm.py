"""IQM's own Qiskit provider, with its fake backends and against the loopback server."""

import uuid

import pytest

from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.claims import claimed_values
from pytest_qbench.devices.errors import BusyError, RefusedError, TooLargeError
from pytest_qbench.errors import DeviceError, InputError
from tests.devices.qiskit.stand_ins import device_of, idle_job
from tests.support.mid_circuits import steered


@pytest.mark.slow
def test_a_fake_star_is_measured_through_its_resonator(iqm, project):
    project.write("deneb.py", "from iqm.qiskit_iqm.fake_backends.fake_deneb import IQMFakeDeneb as Deneb")
    project.pytest("--device=deneb:Deneb", "--qbench-qubits=QB1,QB2", "-m", "gate_errors", "--qbench-seed=1")
    result = project.result()
    found = {one["case"]: one["value"] for one in result["metrics"] if one["name"] == "infidelity"}
    assert result["device"]["resonator"]["name"] == "CR1"
    # Its MOVE is perfect. Its CZ has a depolarizing parameter of 0.0128, and decays for 120 ns.
    assert (abs(found["move-QB1"]) < 0.002, 0.0096 < found["cz-QB1-QB2"] < 0.03) == (True, True)


def test_a_fake_backend(iqm):
    device = device_of(iqm.IQMFakeAdonis())
    assert (device.info.emulated, device.info.qubits) == (True, ("QB1", "QB2", "QB3", "QB4", "QB5"))
    assert device.info.idle == "a delay of 80 ns"


def test_the_facade_is_a_simulator(iqm, server, monkeypatch):
    monkeypatch.setattr(type(iqm.IQMFakeAdonis()), "validate_compatible_architecture", lambda *_: True)
    assert device_of(iqm.IQMProvider(server.url).get_backend("facade_adonis")).info.emulated


def test_missing_parts_stay_and_no_qubit_is_renumbered(iqm, server):
    server.uncalibrated = {"QB2", "QB3-QB5"}
    device = device_of(iqm.IQMProvider(server.url).get_backend())
    assert (device.info.emulated, device.info.aliases["Q2"]) == (False, "QB3")
    assert device.info.uncalibrated == (("QB2",), ("QB2", "QB3"), ("QB3", "QB5"))
    assert "Q2 means QB3" in device.notes[0]
    job = idle_job("QB4")
    status = device.poll(device.submit(job), job)
    (sent,) = server.jobs.values()
    steps = {step["name"]: step for step in sent["circuits"][0]["instructions"]}
    (duration,) = set(claimed_values(device.claimed, "cz_duration_ns").values())
    assert (steps["delay"]["locus"], steps["delay"]["args"]["duration"] * 1e9) == (
        ["QB4"],
        pytest.approx(duration - 0.001),
    )
    assert (status.state, sent["max_circuit_duration_over_t2"], device.info.unusual_options) == ("done", 0, "")


def test_run_options_and_a_chosen_calibration(iqm, server):
    older, backend = str(uuid.uuid4()), iqm.IQMProvider(server.url).get_backend()
    server.older_calibrations.add(older)
    device = device_of(backend, '[run_options]\nuse_timeslot = true\nheralding_mode = "zeros"', older)
    device.submit(idle_job())
    (sent,) = server.jobs.values()
    assert (sent["timeslot"], sent["heralding_mode"], sent["calibration_set_id"]) == (True, "zeros", older)
    assert device.info.calibration_id == device.current_calibration() == older
    with pytest.raises(InputError, match="unknown option 'heralding'"):
        device_of(backend, "[run_options]\nheralding = true")
    with pytest.raises(InputError, match="--qbench-calibration"):
        device_of(backend, calibration=str(uuid.uuid4()))


def test_a_server_need_not_publish_figures_but_a_fault_is_not_taken_for_that(iqm, server):
    server.publishes = False
    backend = iqm.IQMProvider(server.url).get_backend()
    assert "does not say how long a CZ takes" in device_of(backend).notes[0]
    server.fail(f"{server.calibration}$", 500)
    with pytest.raises(DeviceError, match="cannot be read"):
        device_of(backend)


def test_the_servers_refusals(iqm, server):
    device, job = device_of(iqm.IQMProvider(server.url).get_backend()), idle_job()
    server.fail("POST", (429, "later"), (401, "Too many circuits 30 in batch (max: 20)"))
    for kind in (BusyError, TooLargeError):
        with pytest.raises(kind):
            device.submit(job)
    server.refuses_late, server.max_shots = True, 5
    with pytest.raises(RefusedError, match="maximum of 5"):
        device.poll(device.submit(job), job)
    server.max_shots, server.hold = 100, "waiting"
    job_id = device.submit(job)
    server.jobs[job_id]["started"] = True
    server.cancelled.append(job_id)
    status = device.poll(job_id, job)
    assert (status.state, status.started) == ("cancelled", True)


def test_measurements_resets_and_feedback_reach_the_server(iqm, server):
    server.become("ideal-sim")
    server.feedback_groups = [["QB1", "QB3"]]
    device = device_of(iqm.IQMProvider(server.url).get_backend())
    assert (device.info.mid_circuit.feedback, device.info.mid_circuit.reset) == ((("QB1", "QB3"),), ("QB1", "QB3"))
    job = Job((JobPart(steered(["QB1", "QB3"]), 0, 1),), 10)
    (counts,) = device.poll(device.submit(job), job).counts
    assert dict(zip(counts.qubits, counts.ones()[0], strict=True)) == {
        "QB1": 0,
        "QB3": 1,
        "QB1#1": 1,
        "QB1#2": 0,
        "QB3#1": 1,
    }
