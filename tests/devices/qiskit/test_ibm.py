"""IBM's own backend, batch and Sampler classes, over a service that stands in for the cloud."""

import re
from types import SimpleNamespace

import pytest
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, RuntimeJobV2
from qiskit_ibm_runtime.exceptions import IBMRuntimeError
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from pytest_qbench.devices.claims import claimed_values
from pytest_qbench.devices.errors import TransientError
from pytest_qbench.devices.qiskit.providers.ibm import Ibm
from pytest_qbench.errors import InputError
from tests.devices.qiskit.stand_ins import PROFILE, device_of, idle_job, use

FAKES = "qiskit_ibm_runtime.fake_provider"


class Cloud(QiskitRuntimeService):
    """It is its own API client. `faulty` holds the places that are not operational."""

    def __init__(self, faulty=()):
        self.snapshot, self.faulty = FakeManilaV2(), faulty
        self.sent, self.batches, self.closed, self.has_batches = [], 0, [], True

    def backend(self, name="manila", calibration_id=None, **_):
        if calibration_id not in (None, "cal-7"):
            raise LookupError("No backend matches the criteria.")
        return IBMBackend(self.snapshot.configuration(), self, self, calibration_id=calibration_id)

    def backend_properties(self, *_, **__):
        properties = self.snapshot.properties().to_dict()
        out = {"name": "operational", "value": 0, "unit": "", "date": properties["last_update_date"]}
        for index, entries in enumerate(properties["qubits"]):
            entries += [dict(out)] if {index} in self.faulty else []
        for gate in properties["gates"]:
            gate["parameters"] += [dict(out)] if set(gate["qubits"]) in self.faulty else []
        return properties

    def _get_api_client(self, *_):
        return self

    def create_session(self, *arguments):
        if not self.has_batches:
            raise IBMRuntimeError("not on this plan")
        self.batches += 1
        return {"id": f"{arguments[-1]}-{self.batches}"}

    def close_session(self, batch):
        self.closed.append(batch)

    def _run(self, session_id=None, **job):
        if session_id in self.closed:
            raise IBMRuntimeError("Failed to run program: Session has been closed.")
        self.sent.append({"batch": session_id, **job})
        return SimpleNamespace(job_id=lambda: str(len(self.sent)))


def test_faulty_parts_stay_on_the_chip():
    device = device_of(Cloud(faulty=[{0, 1}, {4}]).backend())
    assert (device.info.emulated, len(device.info.couplers), device.notes) == (False, 4, ())
    assert device.info.uncalibrated == (("Q4",), ("Q0", "Q1"), ("Q3", "Q4"))
    assert list(claimed_values(device.claimed, "cz_infidelity")) == [("Q1", "Q2"), ("Q2", "Q3")]


def test_the_targets_figures_are_claimed():
    backend = FakeManilaV2()
    target, device = backend.target, device_of(backend)
    first = {claim.name: claim.value for claim in device.claimed if claim.qubits in (("Q0",), ("Q0", "Q1"))}
    assert first == pytest.approx(
        {
            "t1_us": target.qubit_properties[0].t1 * 1e6,
            "t2_echo_us": target.qubit_properties[0].t2 * 1e6,
            "prx_infidelity": target["sx"][0,].error,
            "prx_duration_ns": 1e9 * target["sx"][0,].duration,
            "prx_implementation": "sx and x",
            "cz_infidelity": target["cx"][0, 1].error,
            "cz_duration_ns": 1e9 * target["cx"][0, 1].duration,
            "cz_implementation": "cx",
            "readout_error": target["measure"][0,].error,
            "readout_error_0": backend.properties().qubit_property(0)["prob_meas1_prep0"][0],
            "readout_error_1": backend.properties().qubit_property(0)["prob_meas0_prep1"][0],
            "measure_duration_ns": 1e9 * target["measure"][0,].duration,
            "reset_duration_ns": 1e9 * target["reset"][0,].duration,
        }
    )
    slowest = max(claimed_values(device.claimed, "cz_duration_ns").values())
    assert device.info.idle == f"a delay of {slowest:.6g} ns"


def test_jobs_share_a_batch_a_calibration_and_the_run_options():
    cloud = Cloud()
    device = device_of(cloud.backend(), "[run_options]\nexecution.rep_delay = 2.5e-4", calibration="cal-7")
    assert (device.info.calibration_id, device.current_calibration(), cloud.batches) == ("cal-7", "cal-7", 0)
    device.submit(idle_job())
    device.submit(idle_job())
    device.close()
    assert [(job["batch"], job["calibration_id"]) for job in cloud.sent] == [("batch-1", "cal-7")] * 2
    assert re.search(r"rep_delay.{1,4}0\.00025", str(cloud.sent[0]["inputs"]["options"]))  # newer runtimes move it
    assert cloud.closed == ["batch-1"]


def test_a_batch_that_ibm_has_closed_is_replaced():
    cloud = Cloud()
    device = device_of(cloud.backend())
    device.submit(idle_job())
    cloud.closed.append("batch-1")
    with pytest.raises(TransientError) as raised:
        device.submit(idle_job())
    device.submit(idle_job())
    assert (raised.value.may_have_run, cloud.sent[-1]["batch"]) == (False, "batch-2")


def test_jobs_run_without_a_batch_if_there_is_none():
    cloud = Cloud()
    cloud.has_batches = False
    device = device_of(cloud.backend())
    device.submit(idle_job())
    assert (cloud.sent[0]["batch"], "not on this plan" in device.notes[0]) == (None, True)


@pytest.mark.parametrize(
    ("more", "calibration", "cause"), [("", "cal-8", "cal-8"), ("[run_options]\nrep_dealy = 1", None, "rep_dealy")]
)
def test_refused_on_connecting(more, calibration, cause):
    with pytest.raises(InputError, match=cause):
        device_of(Cloud().backend(), more, calibration)


class Backroom(Cloud):
    """Its jobs are IBM's own objects. Those of more than `most` circuits start, and fail with this `code`."""

    def __init__(self, code, most):
        super().__init__()
        self.code, self.most, self.sizes, self.cancelled = code, most, [], []

    def job_of(self, circuits):
        self.sizes.append(circuits)
        arguments = {"job_id": str(len(self.sizes) - 1), "program_id": "sampler", "service": self}
        return RuntimeJobV2(backend=self.backend(), api_client=self, **arguments)

    def job_get(self, job_id, **_):
        if self.sizes[int(job_id)] <= self.most:
            return {"state": {"status": "Cancelled", "reason": "enough"}}
        if any(size > self.most for size in self.sizes[: int(job_id)]) and self.sizes[0] == self.sizes[int(job_id)]:
            return {"state": {"status": "Queued"}}
        return {
            "state": {
                "status": "Cancelled" if self.code == 1305 else "Failed",
                "reason": "no",
                "reason_code": self.code,
            }
        }

    def job_results(self, job_id):
        return ""

    def job_cancel(self, job_id):
        self.cancelled.append(int(job_id))

    def job_metadata(self, job_id):
        return {"timestamps": {"running": "2026-01-01"}, "usage": {"qpu_charge_time_seconds": 7, "status": "complete"}}


@pytest.mark.parametrize("code", [1305, 6073])
def test_a_job_that_was_too_large_is_not_sent_again_unchanged(project, monkeypatch, code):
    cloud = Backroom(code, most=16)
    use(cloud.backend())
    monkeypatch.setattr(Ibm, "start", lambda self, circuits, *_: cloud.job_of(len(circuits)))
    project.write("ibm.toml", PROFILE + "[jobs]\nmax_circuits = 32\npoll_s = 0.01\n")
    project.pytest("--device=ibm.toml", "-m", "readout")
    assert (cloud.sizes[:3], cloud.cancelled[0], set(cloud.sizes[2:])) == ([32, 32, 16], 1, {16})
    assert project.result()["cost"]["circuits"] >= 32  # the failed one is paid for


def test_jobs_are_smaller_than_those_that_overfilled_the_control_memory():
    assert device_of(Cloud().backend()).limits["max_circuits"] <= 300


def test_the_charged_time_is_read():
    cloud = Backroom(0, most=1)
    assert Ibm(cloud.backend(), None).seconds(cloud.job_of(1)) == 7


@pytest.mark.slow
def test_a_nighthawks_dry_run_has_a_total_at_its_own_rate_despite_dead_couplers(project):
    outcome = project.pytest(f"--device={FAKES}:FakeMiami", "--qbench-dry-run", "--qbench-level=health")
    shots, minutes = re.search(r"nothing submitted: ([\d,]+) shots.* about (\d+) min", outcome.text).groups()
    assert (outcome.status, "To test the rest, add --qbench-exclude=Q" in outcome.text) == (0, True)
    assert 60 * int(minutes) > 0.004 * int(shots.replace(",", ""))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "selection", "reason"),
    [("FakeFez", ("-m", "coherence", "--qbench-qubits=Q87"), "T_2"), ("FakeTorino", ("-m", "readout"), "memory")],
)
def test_what_aer_cannot_simulate_is_said_once(project, device, selection, reason):
    outcome = project.pytest(f"--device={FAKES}:{device}", *selection)
    summary = outcome.text.partition("= qbench =")[2]
    assert (summary.count("`qbench twin`"), reason in summary) == (1, True), summary
    assert project.result()["cost"]["jobs"] <= 4
