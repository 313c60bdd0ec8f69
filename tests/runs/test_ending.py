"""Closed pipes, signals and crashes, for every command that gates."""

import os
import signal
import subprocess
import sys

import pytest

from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.errors import StorageError
from pytest_qbench.runs import signals
from tests.support.chips import ONE
from tests.support.gates import FILES, store, told

RUN = *ONE, "-m", "readout", "--qbench-json=out.json", "--junitxml=out.xml"
AB = "ab", "--a=one.toml", "--b=one.toml", "--rounds=2", "--seed=1", "--tolerance=100%", *FILES
pytestmark = pytest.mark.usefixtures("one_qubit_chip")


def without_reader(project, *command):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        return subprocess.run([sys.executable, "-m", *command], stdout=pipe, stderr=pipe, check=False).returncode


def test_a_closed_pipe_keeps_a_comparisons_status(project):
    assert without_reader(project, "pytest_qbench", *AB, "--b-fault=readout:A:30%") == 1
    assert '"answer": "worse"' in (project.folder / "out.json").read_text()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(("command", "status"), [(("compare", "a", "b"), 0), (("export",), 3)])
def test_a_full_log_changes_no_verdict_and_fails_a_command_that_only_prints(project, monkeypatch, command, status):
    store(project, "a")
    store(project, "b")
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert project.qbench(*command).status == status


@pytest.mark.slow
def test_a_closed_pipe_loses_no_run(project):
    assert without_reader(project, "pytest", *RUN) == 0
    assert project.result()["accepted"]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGUSR1", "SIGPROF"])
@pytest.mark.parametrize("gate", ["pytest", "ab"])
@pytest.mark.unshared
def test_a_signal_ends_a_gate_in_good_order(project, monkeypatch, name, gate):
    number = getattr(signal, name)
    before = signal.signal(number, signal.SIG_DFL)

    def poll(*_):
        assert signal.getsignal(number) != signal.SIG_DFL
        monkeypatch.setattr(Emulator, "poll", real)
        signal.raise_signal(number)

    real = Emulator.poll
    monkeypatch.setattr(Emulator, "poll", poll)
    outcome = project.pytest(*RUN) if gate == "pytest" else project.qbench(*AB)
    assert signal.signal(number, before) == signal.SIG_DFL
    assert (outcome.status, told(project, outcome, "out.html" * (gate == "ab"))["complete"]) == (2, False)


@pytest.mark.parametrize("error", [ZeroDivisionError("Bearer s3cret"), SystemExit(0)])
def test_a_crash_is_an_error_and_voids_an_earlier_pass(project, monkeypatch, error):
    def crash(*_):
        raise error

    store(project, "a")
    store(project, "b")
    assert project.qbench("compare", "a", "b", *FILES).status == 0
    monkeypatch.setattr("pytest_qbench.tracking.comparison.significant", crash)
    outcome = project.qbench("compare", "a", "b", *FILES)
    assert (outcome.status, told(project, outcome)["accepted"], "s3cret" in outcome.text) == (3, False, False)


def test_a_pass_that_cannot_be_stored_is_no_pass_in_any_file(project):
    store(project, "a")
    store(project, "b")
    (project.folder / "reports/index.html").mkdir()
    outcome = project.qbench("compare", "a", "b", *FILES[:2])
    assert (outcome.status, told(project, outcome, "reports/compare.html")["verdict"]) == (3, "error")


@pytest.mark.parametrize("error", [StorageError("the disk is full"), ZeroDivisionError()])
def test_nor_is_that_of_a_run(project, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("pytest_qbench.plugin.controller.publish", fail)
    outcome = project.pytest(*RUN)
    assert (outcome.status, told(project, outcome, None)["accepted"]) == (3, False)


def test_a_mistake_leaves_no_earlier_pass_in_junit_or_in_an_analysis(project):
    assert project.pytest(*RUN).status == 0
    assert project.pytest(*RUN, "--qbench-level=nonsense").status == 4
    assert "<error" in (project.folder / "out.xml").read_text()
    assert project.qbench("analyse", "typo", "--json=out.json").status == 4
    assert '"accepted": false' in (project.folder / "out.json").read_text()


def test_a_signal_waits_for_a_clean_up_and_one_that_is_ignored_stays_so():
    before, done = signal.signal(signal.SIGHUP, signal.SIG_IGN), []

    def clean_up():
        with signals.held():
            signal.raise_signal(signal.SIGTERM)
            done.append(signals.received())

    try:
        with signals.caught():
            signal.raise_signal(signal.SIGHUP)
            with pytest.raises(KeyboardInterrupt):
                clean_up()
    finally:
        signal.signal(signal.SIGHUP, before)
    assert done == [signal.SIGTERM]
