import json
from types import SimpleNamespace

import pytest

from pytest_qbench.devices.errors import BusyError, RefusedError, RejectedError, TooLargeError, TransientError
from pytest_qbench.errors import InputError
from tests.devices.qiskit.stand_ins import (
    PROFILE,
    BraketAwsBackend,
    IonQBackend,
    Machine,
    device_of,
    idle_job,
    line_target,
    use,
)


class HomeSimulator(Machine):
    pass


def sent_for(backend, more="", qubit="Q0"):
    device = device_of(backend, more)
    device.submit(idle_job(qubit))
    (circuit,), options = backend.sent[-1]
    return device, circuit, options


@pytest.mark.parametrize(
    ("backend", "stated", "emulated", "guessed"),
    [
        (Machine(), "", False, True),
        (HomeSimulator(), "", True, True),
        (Machine(), "emulated = true", True, False),
        (HomeSimulator(), "emulated = false", False, False),
        (BraketAwsBackend("QPU"), "", False, False),
        (BraketAwsBackend("QPU"), "emulated = true", True, False),
        (BraketAwsBackend("SIMULATOR"), "", True, False),
        (IonQBackend(simulator=True), "", True, False),
    ],
)
def test_hardware_or_simulator(backend, stated, emulated, guessed):
    device = device_of(backend, stated)
    assert (device.info.emulated, any("a guess" in note for note in device.notes)) == (emulated, guessed)


@pytest.mark.parametrize(
    ("target", "more", "length", "note"),
    [
        (line_target(cz_ns=(300, 400), dt=2e-9, granularity=8), "", (200, "dt"), ""),
        (line_target(cz_ns=(100, 100), dt=2e-9, granularity=8, pulse_alignment=6), "", (72, "dt"), ""),
        (line_target(cz_ns=(80, 80)), "", (80e-9, "s"), ""),
        (line_target(cz_ns=(80, 80)), "[timing]\ncz_ns = 100", (100e-9, "s"), "and a CZ takes 80 ns"),
        (line_target(), "", (60e-9, "s"), "does not say how long a CZ takes"),
    ],
)
def test_idling_is_a_delay_as_long_as_the_slowest_cz(target, more, length, note):
    device, circuit, _ = sent_for(Machine(target), f"emulated = false\n{more}")
    (delay,) = (step.operation for step in circuit.data if step.name == "delay")
    assert (delay.params[0], delay.unit) == (pytest.approx(length[0], rel=1e-9, abs=0), length[1])
    assert note in " ".join(device.notes)
    assert bool(note) == bool(device.notes)
    assert device.info.idle.startswith("a delay of")


def test_idling_without_delays():
    device, circuit, _ = sent_for(Machine(line_target("r cz id")))
    assert ("id" in circuit.count_ops(), device.info.idle, "has no delays" in device.notes[-1]) == (True, "", True)
    with pytest.raises(RefusedError, match="cannot idle"):
        sent_for(Machine(line_target("r cz")))


def test_a_backend_that_always_idled_with_the_default_delay_keeps_its_baselines():
    assert device_of(Machine(line_target("r cz delay"))).info.idle == ""


def test_run_options_arrive_and_their_secrets_are_not_stored(project):
    options = '[run_options]\nrep_delay = 1e-4\napi_key = "hush-1"\nlink = { token = "hush-2", url = "x/hush-1" }\n'
    device, _, sent = sent_for(Machine(), options)
    assert sent == {"shots": 10, "rep_delay": 1e-4, "api_key": "hush-1", "link": {"token": "hush-2", "url": "x/hush-1"}}
    assert device.info.run_options == {"link": {"url": "x/***"}, "rep_delay": 1e-4}
    use(Machine(error=ValueError("hush-2 is no good")))
    project.write("lab.toml", PROFILE + options)
    outcome = project.pytest("--device=lab.toml", "-m", "readout")
    assert "*** is no good" in outcome.text
    assert "hush" not in outcome.text
    assert not [path for path in project.folder.glob("reports/**/*.*") if b"hush" in path.read_bytes()]
    assert project.result()["cost"]["shots"] == 0


@pytest.mark.parametrize(
    ("backend", "more", "calibration", "cause"),
    [
        (Machine(), "[run_options]\nshots = 5", None, "chooses its own shots"),
        (Machine(), "", "yesterday", "cannot run under a chosen calibration"),
        (IonQBackend(simulator=False), "emulated = true", None, "IonQ recompiles"),
    ],
)
def test_refused_on_connecting(backend, more, calibration, cause):
    with pytest.raises(InputError, match=cause):
        device_of(backend, more, calibration)


def test_braket_runs_verbatim_under_its_own_labels():
    backend = BraketAwsBackend("QPU", labels=(1, 2, 4))
    backend.target = line_target("r cz id")
    device, circuit, options = sent_for(backend, qubit="QB4")
    assert (options, device.info.run_options) == ({"shots": 10, "verbatim": True}, {"verbatim": True})
    assert circuit.find_bit(circuit.data[0].qubits[0]).index == 2
    assert (device.info.aliases, device.limits["max_circuits"]) == ({"Q0": "QB1", "Q1": "QB2", "Q3": "QB4"}, 100)
    assert "Braket recompiles" in " ".join(device_of(backend, "[run_options]\nverbatim = false").notes)


def answered(status, words):
    error = RuntimeError(words)
    error.response = SimpleNamespace(status_code=status)
    return error


def wrapping(cause):
    error = RuntimeError(f"Failed to run program: {cause}")
    error.__context__ = cause
    return error


@pytest.mark.parametrize(
    ("error", "kind", "may_have_run"),
    [
        (ValueError("Instruction 'r' is not supported"), RefusedError, False),
        (TypeError("run() got an unexpected keyword argument"), RefusedError, False),
        (ValueError("at most 20 circuits"), TooLargeError, False),
        (answered(429, "no"), BusyError, False),
        (wrapping(answered(403, "no")), RejectedError, False),
        (answered(500, "oops"), TransientError, True),
        (wrapping(ConnectionError("Max retries exceeded with url: /circuit")), TransientError, True),
        (json.JSONDecodeError("Expecting value", "<html>", 0), TransientError, True),
        (RuntimeError("who knows"), TransientError, True),
    ],
)
def test_whether_a_failed_submit_may_have_run(error, kind, may_have_run):
    with pytest.raises(kind) as raised:
        sent_for(Machine(error=error))
    assert getattr(raised.value, "may_have_run", False) == may_have_run
    assert raised.value.__context__ is None


def test_a_job_that_ends_early_says_why():
    backend, job = Machine(state="ERROR", reason="the fridge warmed up", max_circuits=30), idle_job()
    device = device_of(backend)
    assert device.limits == {"max_circuits": 30}
    status = device.poll(device.submit(job), job)
    assert (status.state, status.reason) == ("failed", "the fridge warmed up")
    backend.reason = "gate r is not supported"
    with pytest.raises(RefusedError, match="gate r is not supported"):
        device.poll("j1", job)
    for state, started in (("QUEUED", False), ("RUNNING", True)):
        backend.state = state
        device.poll("j1", job)
        backend.state = "CANCELLED"
        assert (device.poll("j1", job).state, device.poll("j1", job).started) == ("cancelled", started)


def test_ionq_raises_the_reason_of_a_failure():
    device, job = device_of(IonQBackend(simulator=True)), idle_job()
    status = device.poll(device.submit(job), job)
    assert (status.state, "lost its ions" in status.reason) == ("failed", True)
    assert "IonQ recompiles" in " ".join(device.notes)
