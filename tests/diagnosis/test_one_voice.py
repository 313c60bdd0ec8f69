"""The same causes in every output, for new runs and stored ones."""

import json
import shutil
from xml.etree import ElementTree

import pytest

from pytest_qbench import Session, load_run
from tests.support.project import ROOT

pytestmark = pytest.mark.diagnosis

PAIR = 'format = 1\nqubits = ["A", "B"]\ncouplers = ["A-B"]\nqubit."*" = { t1_us = 40, t2_us = 30, readout_1 = 0.03 }\n'
HEALTH = "--device=pair.toml", "--qbench-seed=1", "--qbench-level=health"
READOUT = *HEALTH, "-m", "readout", "--qbench-fault=readout:B:0.1"


@pytest.fixture(autouse=True)
def pair(project):
    project.write("pair.toml", PAIR)


@pytest.mark.slow
def test_one_fault_is_told_once_in_forty_lines_and_alike_everywhere(project):
    outcome = project.pytest(
        "--device=iqm-spark-sim",
        "--qbench-seed=1",
        "--qbench-fault=detuning:QB3:0.2",
        "--qbench-markdown=out.md",
        "--junitxml=out.xml",
    )
    lines, result = outcome.text.splitlines(), project.result()
    (cause,) = result["diagnosis"]
    failed = {test["id"] for test in result["tests"] if test["verdict"] != "pass"}
    assert (outcome.status, cause["kind"], cause["qubits"], set(cause["explains"])) == (1, "detuning", ["QB3"], failed)
    assert len(lines) <= 40
    assert lines[-1].startswith("NOT ACCEPTED: failed")
    assert lines[-1].endswith(f"1 cause explains all {len(failed)} tests that did not pass")
    assert f"{len(failed)} failed" in outcome.text
    assert f"Then check again: qbench recheck {result['run_id']}\n" in outcome.text
    words = cause["finding"].partition(" [")[0]
    junit = {item.get("name"): item.get("value") for item in ElementTree.parse("out.xml").find("testsuite/properties")}
    texts = outcome.text, (project.folder / "out.md").read_text(), (project.runs()[0] / "report.html").read_text()
    assert [text.count(words) for text in (*texts, junit["qbench.run.cause.1.message"])] == [1] * 4
    assert "ecalibrate" not in "".join(metric["hint"] or "" for metric in result["metrics"])


def test_verbose_shows_every_symptom_and_the_plain_output_each_once(project):
    plain, verbose = project.pytest(*READOUT).text, project.pytest(*READOUT, "-v").text
    assert (plain.count("is above its limit"), "= FAILURES =" in plain, "value [interval]" in plain) == (
        1,
        False,
        False,
    )
    assert ("= FAILURES =" in verbose, "value [interval]" in verbose, "B misreads" in verbose) == (True, True, True)
    assert plain.splitlines()[-1] == verbose.splitlines()[-1]


@pytest.mark.slow
def test_a_regression_is_put_down_to_the_parameter_that_moved(project):
    project.pytest(*HEALTH, "--qbench-fault=overrotation:A:0.01")
    project.qbench("baseline", "set", "release")
    outcome = project.pytest(*HEALTH, "--qbench-baseline=release", "--qbench-fault=overrotation:A:0.04")
    (cause,) = project.result()["diagnosis"]
    assert {metric["verdict"] for metric in project.result()["metrics"]} == {"pass", "unchecked"}
    assert (outcome.status, cause["kind"], cause["qubits"]) == (1, "amplitude", ["A"])
    assert (cause["value"], cause["target"]) == pytest.approx((0.04, 0.01), abs=0.002)
    assert "In the baseline it was +" in project.qbench("diagnose").text


@pytest.mark.parametrize("mishap", [ZeroDivisionError("<b>"), KeyboardInterrupt()])
@pytest.mark.unshared
def test_a_failure_inside_the_diagnosis_loses_nothing_and_changes_no_verdict(project, monkeypatch, mishap):
    project.pytest(*READOUT)

    def broken(*_):
        raise mishap

    monkeypatch.setattr("pytest_qbench.diagnosis.diagnose.examine", broken)
    outcome = project.pytest(*READOUT)
    first, second = project.result(0), project.result(1)
    assert (outcome.status, second["verdict"], second["metrics"], second["diagnosis"]) == (
        1,
        "fail",
        first["metrics"],
        [],
    )
    assert ("the diagnosis stopped" in outcome.text, "is above its limit" in outcome.text) == (True, True)


def test_a_notebook_and_a_stored_run_give_the_causes(project):
    with Session("pair.toml", seed=1, fault=["readout-swap:A-B"]) as session:
        assert not session.check(session.measure("readout", "A"), session.measure("readout", "B"))
    (cause,) = session.diagnose()
    assert (cause.kind, cause.explains, str(cause) in session.summary().replace("\n ", "")) == (
        "readout_swap",
        ["readout A", "readout B"],
        True,
    )
    assert load_run().diagnose() == [cause]


def test_a_run_of_the_first_release_is_diagnosed_and_made_a_twin_and_stays_as_it_was(project):
    shutil.copytree(ROOT / "tests/formats/1/reports", project.folder / "reports")
    before = project.result()
    outcome = project.qbench("diagnose", "--json=out.json")
    after = json.loads((project.folder / "out.json").read_text())
    assert (outcome.status, project.result(), after["verdict"]) == (0, before, before["verdict"])
    assert set(after["model"]) >= {qubit for one in before["measurements"] for qubit in one["qubits"]}
    assert project.qbench("twin", "latest", "-o", "twin.toml").status == 0
    assert project.qbench("devices", "twin.toml").status == 0
