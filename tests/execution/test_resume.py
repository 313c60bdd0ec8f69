import errno
import json
import os
import re
import signal
import sys
import threading
import uuid
from itertools import count
from types import SimpleNamespace

import pytest

from pytest_qbench import Session
from pytest_qbench.execution.locks import lock_device
from tests.support.project import numbers

READOUT = "--device=lab.toml", "-m", "readout", "--qbench-batch-size=16"
JOB = 16 * 256
SIM = "--device=iqm-spark-sim", "-m", "pauli_noise", "--qbench-seed=1"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def signal_at(project, server, moment, number, *args):
    """Send the signal while the run waits for the answer to its n-th request about jobs."""
    seen, process = [], None

    def watch(method, route):
        seen.extend([route] * route.startswith("jobs"))
        if len(seen) == moment and route.startswith("jobs"):
            process.send_signal(number)
            if number == signal.SIGKILL:
                process.wait()

    server.on_request = watch
    # A suite started in the background would pass on its shell's order to ignore Ctrl-C.
    process = project.spawn(*args, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    text = process.communicate(timeout=120)[0]
    server.on_request = lambda method, route: None
    return process.returncode, text


# Four submits, then a poll and a download for each. benchmarks/crashes.py goes through every moment.
@posix
@pytest.mark.parametrize("moment", [1, 4, 6, 11])
@pytest.mark.slow
def test_after_kill_9_at_most_the_job_being_submitted_is_repeated(project, server, moment):
    status, _ = signal_at(project, server, moment, signal.SIGKILL, *READOUT, "--qbench-json=out.json")
    assert status == -signal.SIGKILL
    assert json.loads((project.folder / "out.json").read_text())["verdict"] == "error"
    assert project.pytest(*READOUT, "--qbench-resume").status == 0
    assert server.shots == (5 if moment <= 4 else 4) * JOB
    assert project.result()["cost"]["shots"] == server.shots
    assert len(project.runs()) == 1


@posix
@pytest.mark.parametrize(("number", "workers"), [(signal.SIGINT, "0"), (signal.SIGTERM, "0"), (signal.SIGTERM, "2")])
@pytest.mark.slow
def test_an_interrupt_cancels_queued_jobs_and_leaves_an_incomplete_report(project, server, number, workers):
    server.hold = "waiting"
    status, text = signal_at(project, server, 6, number, *READOUT, "-n", workers, "--showlocals", "--full-trace")
    assert status == 2
    assert server.token not in text
    assert set(server.cancelled) == set(server.jobs)
    assert (project.result()["complete"], project.result()["verdict"]) == (False, "error")
    assert "(incomplete)" in (project.runs()[0] / "report.html").read_text()
    server.hold = None
    assert project.pytest(*READOUT, "--qbench-resume").status == 0
    assert project.result()["cost"]["shots"] == 4 * JOB


def test_a_run_that_hit_its_cap_goes_on_under_a_higher_one(project):
    assert project.pytest(*SIM, "--qbench-max-shots=60000").status == 3
    assert project.pytest(*SIM, "--qbench-max-shots=138240", "--qbench-resume").status == 0
    assert project.result()["cost"]["shots"] == 138_240


def test_a_long_wait_shows_progress(project, server, monkeypatch):
    monkeypatch.setattr("pytest_qbench.plugin.status_line._LOG_EVERY_S", 0.0)
    monkeypatch.setattr("pytest_qbench.execution.job_queue.time", SimpleNamespace(monotonic=count().__next__))
    project.write("lab.toml", server.profile(jobs="timeout_s = 1.5"))  # of a clock that ticks once for each poll
    server.hold = "waiting"
    text = project.pytest(*READOUT).text
    assert re.search(r"qbench: 0 of 16,384 shots, about \d+ s left; job 1 is number 1 in the queue", text)


def test_a_running_job_is_left_to_be_collected(project, server):
    project.write("lab.toml", server.profile(jobs="timeout_s = 0.1"))
    server.hold = "processing"
    assert "--qbench-resume=" in project.pytest(*READOUT).text
    server.hold = None
    assert project.pytest(*READOUT, "--qbench-resume").status == 0
    assert (server.cancelled, server.shots) == ([], 4 * JOB)


@pytest.fixture
def disk(monkeypatch):
    """`disk.writes` more files fit."""
    state, fsync = threading.local(), os.fsync
    state.writes = 10**9

    def limited(descriptor):
        state.writes -= 1
        if state.writes < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", limited)
    return state


@pytest.fixture
def unfinished(project, disk, monkeypatch):
    disk.writes = 17
    with monkeypatch.context() as patch:  # how often the pages are written depends on the clock
        patch.setattr("pytest_qbench.report.live.write_atomically", lambda *args: None)
        patch.setattr("pytest_qbench.report.live.write_index", lambda *args: None)
        outcome = project.pytest(*SIM)
    disk.writes = 10**9
    assert outcome.status == 3
    assert "No space left on device" in outcome.text
    assert "Traceback" not in outcome.text
    (manifest,) = project.folder.glob("reports/*/run.json")
    assert list(manifest.parent.glob("counts/*.npz"))
    return manifest.parent


@pytest.mark.unshared
@pytest.mark.slow
def test_after_a_full_disk_the_resumed_run_equals_an_unbroken_one(project, unfinished):
    assert not list(unfinished.rglob("*.tmp"))
    assert project.pytest(*SIM, "--qbench-resume", unfinished.name).status == 0
    assert project.pytest(*SIM).status == 0
    assert numbers(project.result(0)) == numbers(project.result(1))
    assert "it is complete" in project.pytest(*SIM, "--qbench-resume").text


def test_a_changed_plan_is_refused_with_the_reason(project, unfinished):
    before = {path: path.read_bytes() for path in unfinished.rglob("*.*")}
    for change, reason in [
        ("--qbench-seed=2", "the seed changed from 1 to 2"),
        ("--qbench-level=full", "the level changed"),
        ("--qbench-fault=t1:QB1:5", "the injected faults changed"),
        ("--qbench-qubits=QB1,QB3", "the choice of qubits changed"),
        ("-k=QB1", "the selection of tests changed"),
    ]:
        outcome = project.pytest(*SIM, "--qbench-resume=latest", change)
        assert (outcome.status, reason in outcome.text) == (4, True)
    assert before == {path: path.read_bytes() for path in unfinished.rglob("*.*")}


def test_changed_circuits_are_refused(project, unfinished, monkeypatch):
    monkeypatch.setattr(sys.modules["pytest_qbench.protocols.pauli_noise.design"], "_BASES", 3)
    outcome = project.pytest(*SIM, "--qbench-resume")
    assert outcome.status == 3
    assert "the plan of pauli_noise has changed" in outcome.text


def test_a_new_calibration_is_refused(project, server):
    server.failing_jobs = 100
    project.pytest(*READOUT)
    server.calibration = str(uuid.uuid4())
    assert "the calibration changed from" in project.pytest(*READOUT, "--qbench-resume").text


@pytest.mark.parametrize("pattern", ["counts/*", "plans/*", "jobs/*", "run.json"])
@pytest.mark.slow
def test_a_damaged_folder_gives_a_clear_error_and_harms_no_other_run(project, unfinished, pattern):
    for path in unfinished.glob(pattern):
        path.write_bytes(path.read_bytes()[:-30])
    outcome = project.pytest(*SIM, "--qbench-resume")
    assert outcome.status == 3
    assert "damaged" in outcome.text
    assert "Traceback" not in outcome.text
    assert project.pytest("--device=ideal-sim", "-m", "readout").status == 0


def test_two_runs_never_share_a_hardware_device(project, server):
    project.write("lab.toml", server.profile(jobs="lock_timeout_s = 0.2"))
    with Session("lab.toml"):
        outcome = project.pytest(*READOUT)
    assert (outcome.status, server.jobs) == (3, {})
    assert "another run on this machine has held" in outcome.text


def test_a_waiting_run_starts_when_the_device_is_free_and_pins_the_calibration_of_that_time(project, server):
    lock, _ = lock_device(f"{server.url}/spark", 0, print)

    def release():
        server.calibration = str(uuid.uuid4())
        lock.release()

    def after_connecting(method, route):
        if route.endswith("dynamic-quantum-architecture") and lock.is_locked:
            threading.Timer(0.3, release).start()

    server.on_request = after_connecting
    assert project.pytest(*READOUT).status == 0
    assert project.result()["device"]["calibration_id"] == server.calibration
