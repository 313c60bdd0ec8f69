import re
import socket
import subprocess
import sys

import pytest

from tests.support.project import numbers

SIM = "--device=iqm-spark-sim", "--qbench-seed=3", "--qbench-qubits=QB1,QB2,QB3"
RUN = *SIM, "-m", "readout or rm_unitarity or mcfe", "--qbench-circuit=mine.qasm"


@pytest.fixture(autouse=True)
def circuit(project):
    project.write("mine.qasm", 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0], q[1];\n')


@pytest.fixture
def socket_worker(tmp_path_factory):
    """With a folder of its own, which holds neither the circuit file nor the runs."""
    folder = tmp_path_factory.mktemp("worker")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-u", "-m", "execnet.script.socketserver", f"127.0.0.1:{port}"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        next(line for line in process.stdout if "Entering Accept loop" in line)
        yield folder, f"socket=127.0.0.1:{port}//chdir={folder}"
        process.kill()


@pytest.mark.slow
def test_local_and_remote_workers_give_the_serial_runs_numbers(project, socket_worker):
    folder, spec = socket_worker
    assert project.pytest(*RUN).status == 0
    assert project.run(*RUN, "-n", "2").status == 0
    outcome = project.run(*RUN, "--dist=load", "--tx", spec)
    assert outcome.status == 0, outcome.text
    serial, *others = (project.result(index) for index in range(3))
    assert len(project.runs()) == 3
    for other in others:
        assert (numbers(other), other["cost"], other["tests"]) == (numbers(serial), serial["cost"], serial["tests"])
    assert not (folder / "reports").exists()


@pytest.mark.slow
def test_a_dry_run_with_workers_gives_the_serial_cost(project):
    run = "--device=ideal-sim", "-m", "readout or pauli_noise", "--qbench-dry-run"
    serial, spread = (
        re.search("DRY RUN.*", outcome.text)[0] for outcome in (project.pytest(*run), project.run(*run, "-n", "2"))
    )
    assert spread == serial


@pytest.mark.slow
def test_the_cap_holds_across_workers(project, server):
    outcome = project.run("--device=lab.toml", "-m", "pauli_noise", "-n", "2", "--qbench-max-shots=60000")
    assert outcome.status == 3
    assert 50_000 < server.shots <= 60_000


@pytest.mark.slow
def test_a_crashed_worker_cannot_yield_a_pass(project):
    tests = "import os\ndef test_good(readout, limits): limits.check(readout('QB1'))\ndef test_crash(): os._exit(0)\n"
    project.write("test_crash.py", tests)
    assert project.run("--device=ideal-sim", "test_crash.py", "-n", "1").status == 3
    assert (project.result()["verdict"], project.result()["complete"]) == ("error", False)


@pytest.mark.slow
def test_adaptive_sampling_gives_the_same_with_workers_and_after_resuming(project):
    run = *SIM, "-m", "pauli_noise", "--qbench-adaptive"
    run += ("--qbench-fault=cz-infidelity:QB1-QB3:0.012",)
    project.pytest(*run)
    project.run(*run, "-n", "2")
    project.write("conftest.py", "def pytest_runtest_teardown(item):\n    raise KeyboardInterrupt\n")
    assert project.run(*run, "-p", "conftest").status == 2
    (project.folder / "conftest.py").unlink()
    project.pytest(*run, "--qbench-resume")
    serial, *others = (project.result(index) for index in range(3))
    assert max(len(measured["experiments"]) for measured in serial["measurements"]) > 1
    assert all((numbers(other), other["cost"]) == (numbers(serial), serial["cost"]) for other in others)
