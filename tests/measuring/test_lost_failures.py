"""No failure is waived or lost, and an outage is no verdict."""

import io
import json
import os
import sys
from xml.etree import ElementTree

import pytest
from qiskit import QuantumCircuit

from pytest_qbench import Session
from pytest_qbench.measuring.verdict import is_acceptable
from pytest_qbench.storage.metrics import MetricRecord
from tests.support.chips import ONE, READOUT, SPARK, verdict_line

pytestmark = [pytest.mark.diagnosis(rejected_only=True), pytest.mark.usefixtures("one_qubit_chip")]

BELL = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0], q[1];\n'
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's file names and limits")


def junit(project):
    suite = ElementTree.parse(project.folder / "out.xml").find("testsuite")
    return int(suite.get("failures")), int(suite.get("errors"))


def test_a_result_far_outside_its_limit_is_not_waived_because_its_fit_is_poor(project):
    outcome = project.pytest(
        *SPARK, "-m", "mirror_rb", "--qbench-allow-inconclusive", "--qbench-fault=prx-depolarizing:QB1:0.4"
    )
    assert (outcome.status, project.result()["metrics"][0]["verdict"]) == (1, "inconclusive")
    assert "waives only close calls" in outcome.text


@pytest.mark.parametrize(
    ("numbers", "waived"),
    [
        ({"low": 0.975, "high": 0.985, "min": 0.98}, True),
        ({"low": 0.941, "high": 0.985, "min": 0.98}, True),
        ({"low": 0.939, "high": 0.985, "min": 0.98}, False),
        ({"low": 0.04, "high": 0.149, "max": 0.05}, True),
        ({"low": 0.04, "high": 0.151, "max": 0.05}, False),
        ({"low": 0.975, "high": 0.985, "min": 0.98, "problem": "the decay is not a single exponential"}, False),
    ],
)
def test_a_close_call_is_sound_and_stays_within_three_times_the_allowed_error(numbers, waived):
    value = numbers.get("min") or numbers["max"]
    subject = {"benchmark": "b", "case": "c", "qubits": (), "name": "m"}
    metric = MetricRecord(**subject, **numbers, value=value, stderr=0.01, verdict="inconclusive")
    assert (is_acceptable(metric, True), is_acceptable(metric, False)) == (waived, False)


@pytest.mark.slow
def test_two_unnamed_circuits_are_each_compared_with_itself(project):
    def run(order, **options):
        with Session("iqm-spark-sim", seed=1, **options) as session:
            for qubit in order:
                circuit = QuantumCircuit(5)
                circuit.cz(qubit, 2)
                session.check(session.measure("mcfe", circuit, samples=30), min=0.3)
        return session

    run([0, 1])
    for bad in ("QB1", "QB2"):
        session = run([1, 0], baseline="latest", fault=f"cz-depolarizing:{bad}-QB3:0.2")
        changes = project.result()["comparison"]["changes"]
        assert {tuple(change["qubits"]) for change in changes if change["status"] == "worse"} == {(bad, "QB3")}
        assert [change["status"] for change in changes].count("unchanged") == 2
        assert (session.folder / "report.html").read_text().count("✗ regressed") == 2
    assert "2 different mcfe cases are named 'circuit (samples=30)'" in session.summary()


@pytest.mark.parametrize("flag", ["--qbench-dry-run", "--collect-only", "--setup-plan"])
@pytest.mark.parametrize("source", ["addopts", "environment", "typed"])
def test_a_run_that_measures_nothing_voids_the_result_and_exits_with_0_only_if_typed(
    project, monkeypatch, flag, source
):
    project.write("out.json", '{"accepted": true}')
    project.write("pytest.ini", f"[pytest]\naddopts = {flag if source == 'addopts' else ''}\n")
    monkeypatch.setenv("PYTEST_ADDOPTS", flag if source == "environment" else "")
    outcome = project.pytest(*ONE, "--qbench-json=out.json", *([flag] if source == "typed" else []))
    assert json.loads((project.folder / "out.json").read_text())["accepted"] is False
    assert (outcome.status, "set outside the command line" in outcome.text) == (
        (0, False) if source == "typed" else (5, True)
    )


@pytest.mark.parametrize(
    "test",
    [
        "@pytest.mark.xfail\ndef test(readout, limits): limits.check(readout('A'), max=0.001)",
        "def test(readout, limits):\n with pytest.raises(AssertionError): limits.check(readout('A'), max=0.001)",
    ],
    ids=["xfail", "caught"],
)
def test_a_failed_limit_that_pytest_does_not_count_is_a_failure_in_junit(project, test):
    project.write("test_own.py", f"import pytest\n{test}\n")
    assert (project.pytest(*ONE, "test_own.py", "--junitxml=out.xml").status, junit(project)) == (1, (1, 0))
    assert "is above its limit 0.001" in (project.folder / "out.xml").read_text()


def test_x_counts_one_failure_once(project):
    outcome = project.pytest(*READOUT, "-x", "--qbench-fault=readout:QB1:0.1", "--junitxml=out.xml")
    assert (outcome.status, junit(project), project.result()["complete"]) == (1, (1, 0), False)
    assert "1 failed" in outcome.text
    assert "4 test(s) did not run" in outcome.text


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("workers", ["0", "1"])
@pytest.mark.slow
def test_a_timeout_in_the_queue_is_an_error_that_can_be_resumed(project, server, workers):
    server.hold = "waiting"
    run = "--device=lab.toml", "-m", "readout"
    outcome = project.run(*run, "--timeout=1", "-n", workers, "--showlocals")
    result = project.result()
    assert (outcome.status, result["verdict"], result["complete"]) == (3, "error", False)
    assert [test["message"][:7] for test in result["tests"]] == ["the tes", *["not run"] * 4]
    assert server.token not in outcome.text
    server.hold = None
    assert project.pytest(*run, "--qbench-resume").status == 0


@pytest.mark.parametrize("option", ["--qbench-markdown", "--qbench-json", "--junitxml", "--qbench-out"])
def test_an_output_that_cannot_be_written_stops_the_run_before_any_job(project, server, option):
    outcome = project.pytest("--device=lab.toml", "-m", "readout", f"{option}=one.toml/inside")
    assert (outcome.status in (3, 4), server.submits) == (True, 0)
    assert "one.toml/inside" in outcome.text
    assert "cannot be written" in outcome.text


def test_an_interrupted_dry_run_prints_no_total(project):
    project.write("suites/conftest.py", "def pytest_runtest_teardown():\n    raise KeyboardInterrupt\n")
    project.write("suites/test_own.py", "def test_1(readout): readout('A')\ndef test_2(urb): urb('A')\n")
    outcome = project.pytest(*ONE, "--qbench-dry-run")
    assert (outcome.status, "INCOMPLETE dry run" in outcome.text, "of device time" in outcome.text) == (2, True, False)


def test_pytest_without_its_terminal(project):
    assert project.pytest(*READOUT, "-p", "no:terminal").status == 0
    assert project.result()["accepted"]


@pytest.mark.parametrize(
    ("option", "status", "reason"),
    [("--setup-only", 0, "--setup-only runs no test"), ("--forked", 4, "shots and results would be lost")],
)
def test_options_that_cannot_measure_say_why(project, option, status, reason):
    outcome = project.pytest(*READOUT, option)
    assert (outcome.status, reason in outcome.text, project.runs()) == (status, True, [])


@linux
@pytest.mark.parametrize(("name", "shown"), [(b"be\x07ll", r"be\x07ll"), (b"caf\xe9", r"caf\xe9")])
def test_a_circuits_file_may_have_any_name(project, name, shown):
    file = project.write(os.fsdecode(name) + ".qasm", BELL).name
    outcome = project.pytest(
        *SPARK, f"--qbench-circuit={file}", "-k", "mcfe and not (ghz or qft or qaoa)", "--junitxml=out.xml"
    )
    assert (outcome.status, shown in outcome.text) == (0, True)
    names = [item.get("name") for item in ElementTree.parse(project.folder / "out.xml").iter("property")]
    assert f"mcfe[{shown}].process_fidelity.value" in names


def test_exports_are_utf8_on_any_console(project, monkeypatch):
    project.pytest(*ONE, "-m", "readout", "--qbench-label=site=Łódź")
    for command, kept in ((["export"], "Łódź"), (["report", "--format=markdown"], "✓"), (["history"], r"\u0141")):
        console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", console)
            project.qbench(*command)
        assert kept.encode() in console.buffer.getvalue()


@linux
@pytest.mark.slow
def test_a_measurement_beyond_the_memory_is_a_sentence(project):
    import resource

    project.write("test_big.py", "def test(mirror_rb): mirror_rb('A', depths=[0, 10000], samples=9900)\n")
    cap = 1500 * 2**20
    outcome = project.run(*ONE, "test_big.py", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap)))
    assert (outcome.status, "MemoryError" in outcome.text) == (3, False)
    assert "does not fit into memory; take fewer samples" in outcome.text
    assert verdict_line(outcome).startswith("NOT ACCEPTED: error")
