"""`qbench ab` owns the device's state: its switch, its jobs, its calibration, and what it resumes."""

import json
import os
import signal
import sys
import threading
import time

import psutil
import pytest

from pytest_qbench.runs.level import measure_level
from tests.support.gates import FILES, PAIR, only_measuring, rows, told
from tests.support.sparks import field_spark

OLD, NEW = "11111111-2222-4333-8444-555555555555", "99999999-2222-4333-8444-555555555555"
AB = "ab", "--rounds=2", "--seed=1", "--tolerance=100%", *FILES
EMULATED = *AB, "--a=pair.toml", "--switch=sh switch.sh"
SERVED = *AB, "--a=lab.toml"
# With a file "slow", flashing B starts a child that takes a while, and needs a moment to clean up when it is stopped.
SWITCH = """
echo "$1" >> log
[ "$1" = A ] && [ -e stuck ] && grep -q B log && exit 7
[ "$1" = B ] && [ -e slow ] && sh flash.sh
true
"""
FLASH = """
trap 'sleep 0.2; echo cleaned >> log; exit 1' INT TERM
[ -e deaf ] && trap '' INT TERM
echo $$ > flashing
for tick in $(seq 100); do sleep 0.05; done
echo flashed >> log
"""


@pytest.fixture(autouse=True)
def lab(project, monkeypatch):
    only_measuring(monkeypatch, "readout")
    for name, text in {"pair.toml": PAIR, "switch.sh": SWITCH, "flash.sh": FLASH}.items():
        project.write(name, text)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    yield
    signal.signal(signal.SIGINT, before)


def log(project):
    return (project.folder / "log").read_text().split()


def send(number):
    """To this process, if that does not end it."""
    if signal.getsignal(number) != signal.SIG_DFL:
        os.kill(os.getpid(), number)


def when_flashing(project, number):
    def watch():
        for _ in range(3000):
            if (project.folder / "flashing").exists():
                return send(number)
            time.sleep(0.01)

    project.write("slow", "")
    threading.Thread(target=watch, daemon=True).start()


def is_flashing(project):
    pid = int((project.folder / "flashing").read_text())
    return psutil.pid_exists(pid) and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE


def interrupt_at_poll(server, number, of_job):
    def watch(method, route):
        if method == "GET" and route.startswith("jobs/") and len(server.jobs) == of_job and not server.hold:
            server.hold, server.on_request = "processing", lambda *_: None
            send(number)

    server.on_request = watch


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_on_a_signal_the_flasher_cleans_up_before_a_is_flashed(project, name, request):
    if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:  # under nohup
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        request.addfinalizer(lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    when_flashing(project, getattr(signal, name))
    outcome = project.qbench(*EMULATED)
    assert (outcome.status, log(project), told(project, outcome)["complete"]) == (2, ["A", "B", "cleaned", "A"], False)


def test_a_switch_that_takes_too_long_is_stopped_with_its_children(project):
    project.write("slow", "")
    outcome = project.qbench(*EMULATED, "--switch-timeout=1")
    assert (outcome.status, is_flashing(project), log(project)) == (3, False, ["A", "B", "cleaned", "A"])


def test_so_is_a_child_that_has_detached_itself(project):
    detach = "import os; os.fork() and os._exit(0); os.setsid(); os.execvp('sh', ['sh', 'flash.sh'])"
    project.write("switch.sh", f'echo "$1" >> log; [ "$1" = A ] || {{ "{sys.executable}" -Sc "{detach}"; sleep 5; }}')
    assert project.qbench(*EMULATED, "--switch-timeout=1").status == 3
    assert (is_flashing(project), log(project)) == (False, ["A", "B", "cleaned", "A"])


def test_a_server_that_hangs_does_not_keep_the_device_in_b(project, server, monkeypatch):
    def hang(method, route):
        if len(server.jobs) == 2 and log(project)[-1] == "B":
            send(signal.SIGTERM)
            for _ in range(300):
                if log(project)[-1] == "A":
                    return
                time.sleep(0.02)
            waited_in_vain.append(route)

    monkeypatch.setattr("pytest_qbench.execution.job_queue._CANCEL_WITHIN_S", 0.1)
    server.become(PAIR)
    server.on_request, waited_in_vain = hang, []
    outcome = project.qbench(*SERVED, "--switch=sh switch.sh")
    assert (outcome.status, waited_in_vain, "switching back from B to A" in outcome.text) == (2, [], True)


def test_a_child_that_will_not_stop_is_killed_after_the_grace(project):
    project.write("deaf", "")
    when_flashing(project, signal.SIGTERM)
    outcome = project.qbench(*EMULATED, "--switch-grace=0.2")
    assert (outcome.status, is_flashing(project), log(project)) == (2, False, ["A", "B", "A"])


def test_no_further_signal_stops_the_switch_back(project):
    project.write("switch.sh", f"[ -e flashing ] && kill -TERM {os.getpid()} && sleep 0.2\n{SWITCH}")
    when_flashing(project, signal.SIGINT)
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    assert (project.qbench(*EMULATED).status, log(project)[-1]) == (2, "A")
    signal.signal(signal.SIGTERM, before)


def test_a_device_that_is_left_in_b_is_told_loudly_and_to_later_runs(project):
    stuck = project.write("stuck", "")
    outcome = project.qbench(*EMULATED)
    assert (outcome.status, "THE DEVICE MAY STILL BE IN THE STATE B" in outcome.text) == (3, True)
    assert "may have left pair in the state B" in project.pytest("--device=pair.toml", "-m", "readout").text
    stuck.unlink()
    assert project.qbench(*EMULATED, "--resume").status == 0
    assert "may have left" not in project.pytest("--device=pair.toml", "-m", "readout").text


def test_a_job_that_was_open_at_the_switch_back_never_counts_as_bs(project, server):
    server.become(PAIR)
    interrupt_at_poll(server, signal.SIGINT, of_job=2)
    assert project.qbench(*SERVED, "--switch=sh switch.sh").status == 2
    running, server.hold = list(server.jobs)[-1], None
    project.qbench(*SERVED, "--switch=sh switch.sh", "--resume")
    assert [request for request in server.requests if f"{running}/artifacts" in request] == []
    assert (len(server.jobs), running in server.cancelled) == (5, True)


def test_without_a_switch_such_a_job_is_not_paid_for_twice(project, server):
    server.become(PAIR)
    server.older_calibrations.add(OLD)
    interrupt_at_poll(server, signal.SIGINT, of_job=2)
    assert project.qbench(*SERVED, f"--a-calibration={OLD}").status == 2
    server.hold = None
    assert (project.qbench(*SERVED, f"--a-calibration={OLD}", "--resume").status, len(server.jobs)) == (0, 4)


def test_a_calibration_is_not_compared_with_itself(project, server):
    outcome = project.qbench(*SERVED, f"--b-calibration={server.calibration}")
    assert (outcome.status, "compared with itself" in outcome.text, server.jobs) == (4, True, {})


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_stays_the_old_calibration_when_the_new_one_becomes_the_default(project, server, interrupted):
    server.become(PAIR)
    server.calibration, server.older_calibrations = OLD, {OLD, NEW}
    command = *SERVED, f"--b-calibration={NEW}"
    if interrupted:
        interrupt_at_poll(server, signal.SIGINT, of_job=2)
        assert project.qbench(*command).status == 2
        server.hold, server.calibration = None, NEW
    else:
        server.on_request = lambda *_: server.jobs and setattr(server, "calibration", NEW)
    project.qbench(*command, *["--resume"] * interrupted)
    assert [job["calibration_set_id"] for job in server.jobs.values()] == [OLD, NEW, NEW, OLD]


def test_another_chip_is_not_resumed_or_measured_on(project, server):
    server.become(PAIR)
    command = *SERVED, "--switch=sh switch.sh"
    interrupt_at_poll(server, signal.SIGINT, of_job=2)
    assert project.qbench(*command).status == 2
    server.hold, server.label = None, "another-chip"
    outcome = project.qbench(*command, "--resume")
    assert (outcome.status, "chip changed from test-chip to another-chip" in outcome.text) == (4, True)
    server.on_request = lambda *_: len(server.jobs) > 2 and setattr(server, "label", "a-third")
    outcome = project.qbench(*command)
    assert (outcome.status, len(server.jobs), log(project)[-1]) == (3, 3, "A")


@pytest.mark.parametrize(
    "pattern",
    ["plan.json", "result.json", "{0}/result.json", "{0}/jobs/*", "{1}/run.json", "{1}/jobs/*", "{1}/plans/*"],
)
def test_one_damaged_file_does_not_block_a_resume(project, pattern):
    project.write("switch.sh", 'echo "$1" >> log; [ $(wc -l < log) != 3 ]')
    assert project.qbench(*EMULATED).status == 3  # after A, B and B
    (folder,) = project.folder.glob("reports/ab/*/")
    runs = json.loads((folder / "plan.json").read_text())["runs"]
    if "{1}" in pattern:
        (folder / runs[1] / "result.json").unlink()
    next(folder.glob(pattern.format(*runs))).write_text("{")
    project.write("reports/ab/20200101-000000-aaaaaa/plan.json", "{")
    outcome = project.qbench(*EMULATED, "--resume")
    result = told(project, outcome)
    assert (outcome.status, result["a"]["runs"][0], result["b"]["runs"][1]) == (0, runs[0], runs[2])


def test_what_cannot_be_compared_is_refused_before_any_shot(project, server):
    server.become(PAIR)
    project.write("heralded.toml", f'{server.profile()}[run_options]\nheralding = "zeros"\n')
    outcome = project.qbench(*SERVED, "--b=heralded.toml", "--level=quick")
    assert (outcome.status, server.jobs) == (4, {})
    assert "Cannot be compared, other settings (run options: none → heralding=True)" in outcome.text
    server.uncalibrated = {"QB1-QB2"}
    outcome = project.qbench(*SERVED, "--switch=sh switch.sh")
    assert (outcome.status, "QB1-QB2 is not calibrated" in outcome.text, server.jobs) == (4, True, {})


def with_cz_lengths(project, server, monkeypatch, benchmark, faults):
    """B's CZ takes 76 ns in place of 80, and has these faults."""

    def follow_the_switch(_, route):
        if route == "quantum-computers":
            is_b = (project.folder / "log").exists() and log(project)[-1] == "B"
            server.become(field_spark(76 if is_b else 80), faults * is_b)

    server.on_request = follow_the_switch
    monkeypatch.setattr(
        "pytest_qbench.runs.alternating.measure_level", lambda *given, added: measure_level(*given, [benchmark])
    )
    outcome = project.qbench(*SERVED, "--switch=sh switch.sh", "--qubits=QB1,QB3", "--tolerance=20%", "--rounds=4")
    return outcome, told(project, outcome)


@pytest.mark.slow
def test_a_shorter_cz_is_compared_and_named(project, server, monkeypatch):
    _, result = with_cz_lengths(project, server, monkeypatch, "gate_errors", ["cz-infidelity:QB1-QB3:3%"])
    found = rows(result)["cz-QB1-QB3", "infidelity"]
    assert (found["answer"], found["changed"]) == ("worse", ["CZ length: 80 ns → 76 ns"])


def test_what_only_the_switch_shows_to_be_incomparable_stops_it_after_one_round(project, server, monkeypatch):
    outcome, result = with_cz_lengths(project, server, monkeypatch, "pauli_noise", [])
    assert (outcome.status, len(result["b"]["runs"]), log(project)) == (3, 1, ["A", "B", "A"])
    assert "other settings (idle gate: a delay of 80 ns → a delay of 76 ns)" in outcome.text
