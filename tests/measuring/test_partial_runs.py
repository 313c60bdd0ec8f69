"""A part never passes for the whole."""

import json
import shlex
import shutil
from xml.etree import ElementTree

import pytest

from tests.support.chips import ONE, READOUT, SPARK, verdict_line
from tests.support.project import ROOT

pytestmark = [pytest.mark.diagnosis(rejected_only=True), pytest.mark.usefixtures("one_qubit_chip")]

MINE = "def test_mine(readout, limits):\n    limits.check(readout('QB1'))\n"
DEAD = "--qbench-fault=cz-dead:QB1-QB3"


def test_a_whole_run_says_nothing_of_parts(project):
    outcome = project.pytest(*ONE, "--qbench-require-whole")
    assert (outcome.status, project.result()["partial"]) == (0, False)
    assert "PARTIAL" not in outcome.text


def test_a_projects_own_suite_is_partial_in_every_output(project):
    project.write("suites/test_mine.py", MINE)
    outcome = project.pytest(*SPARK, DEAD, "--qbench-markdown=out.md", "--junitxml=out.xml")
    assert (outcome.status, project.result()["partial"]) == (0, True)
    assert "PARTIAL, 1 of 63 cases" in verdict_line(outcome)
    assert "builtin-suites would add average_computation, coherence, control, gate_errors, mcfe" in outcome.text
    suite = ElementTree.parse(project.folder / "out.xml").find("testsuite/properties")
    junit = {item.get("name"): item.get("value") for item in suite}
    assert junit["qbench.run.partial"] == "true"
    pages = (path.read_text() for path in (project.folder / "out.md", project.runs()[0] / "report.html"))
    for text in (outcome.text, *pages, " ".join(junit.values())):
        assert "PARTIAL, 1 of 63 cases" in text
        assert "Covered: readout (1 of 5 cases)." in text
        assert "pauli_noise; readout on QB2, QB3, QB4, QB5; rm_unitarity." in text


def test_the_built_in_suites_run_beside_a_projects_own_unless_it_has_a_copy(project):
    project.write("pyproject.toml", "[tool.qbench]\nbuiltin_suites = true\n")
    project.write("suites/test_mine.py", MINE.replace("QB1", "A"))
    project.write("suites/test_readout.py", MINE.replace("QB1", "A").replace("test_mine", "test_edited"))
    assert project.pytest(*ONE, "--qbench-require-whole").status == 0
    tests = [test["id"].partition("::")[2] for test in project.result()["tests"]]
    assert {"test_mine", "test_edited", "test_layer_fidelity[A]"} < set(tests)
    assert (len(tests), "test_assignment_error[A]" in tests) == (len(set(tests)), False)
    assert project.pytest(*ONE, "--qbench-fault=prx-depolarizing:A:0.03").status == 1


@pytest.mark.parametrize(
    "selection",
    [
        ["-m", "readout"],
        ["-k", "not pauli_like"],  # every case is measured, but one of its limits is not applied
        ["--deselect", "suites/test_readout.py"],
        ["--ignore", "suites/test_readout.py"],
    ],
)
def test_a_selection_is_partial_and_its_command_repeats_it(project, selection):
    shutil.copytree(ROOT / "suites", project.folder / "suites")
    outcome = project.pytest(*ONE, *selection)
    assert (outcome.status, "PARTIAL" in verdict_line(outcome)) == (0, True)
    outcome = project.pytest(*shlex.split(project.result()["command"])[1:], "--qbench-require-whole")
    assert project.result(0)["tests"] == project.result(1)["tests"]
    assert (outcome.status, project.result()["accepted"]) == (1, False)
    assert "--qbench-require-whole: the run is partial" in outcome.text


def test_a_run_of_the_last_failures_is_partial_and_its_command_repeats_it(project):
    shutil.copytree(ROOT / "suites", project.folder / "suites")
    assert project.pytest(*ONE, "--qbench-fault=readout:A:0.1", cache=True).status == 1
    assert "PARTIAL, 1 of 14 cases" in verdict_line(project.pytest(*ONE, "--lf", cache=True))
    project.pytest(*shlex.split(project.result()["command"])[1:])
    assert project.result(1)["tests"] == project.result(2)["tests"]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--qbench-qubits=QB1", "14 of 14 cases on 1 of 5 qubits"),
        ("--qbench-exclude=QB2,QB3,QB4,QB5", "14 of 14 cases of the rest"),
    ],
)
def test_a_part_of_the_chip_is_partial_also_when_it_is_analysed_again(project, option, words):
    for outcome in (project.pytest(*SPARK, option), project.qbench("analyse", "latest")):
        assert (outcome.status, f"PARTIAL, {words}" in verdict_line(outcome)) == (0, True)
    assert project.result()["partial"]


def test_requiring_the_whole_survives_allowing_inconclusive_resuming_and_analysing(project):
    partial = *ONE, "-m", "readout", "--qbench-allow-inconclusive"
    assert project.pytest(*partial, "--qbench-require-whole", "--qbench-max-shots=9").status == 3
    assert project.pytest(*partial, "--qbench-resume", "--qbench-max-shots=99999").status == 1
    assert project.qbench("analyse", "latest").status == 1


def test_a_partial_baseline_is_warned_of_shows_in_the_verdict_and_can_be_turned_down(project):
    project.pytest(*ONE, "-m", "readout")
    assert "Warning: this run is partial" in project.qbench("baseline", "set", "release").text
    outcome = project.pytest(*ONE, "--qbench-baseline=release")
    assert (outcome.status, "the baseline could not judge 26 of 29 metrics" in verdict_line(outcome)) == (0, True)
    outcome = project.pytest(*ONE, "--qbench-baseline=release", "--qbench-require-whole")
    assert (outcome.status, "lacks 6 case(s), such as coherence A" in outcome.text) == (1, True)
    # A benchmark that came after the baseline's release is no fault of the baseline's.
    path = project.folder / "reports/baselines/release.json"
    older = json.loads(path.read_text())
    older["coverage"]["built_in"] = ["readout"]
    path.write_text(json.dumps(older))
    assert project.pytest(*ONE, "--qbench-baseline=release", "--qbench-require-whole").status == 0


def test_naming_a_baseline_warns_of_a_failed_run_and_of_a_partial_one_of_the_first_release(project):
    project.pytest(*ONE, "--qbench-fault=readout:A:0.1")
    text = project.qbench("baseline", "set", "bad").text
    assert ("was not accepted" in text, "partial" in text) == (True, False)
    whole = json.loads((ROOT / "tests/formats/project-1/reports/baselines/release.json").read_text())
    part = whole | {"measurements": [one for one in whole["measurements"] if one["benchmark"] != "mcfe"]}
    for run, warned in ((whole, False), (part, True)):
        project.write("old.json", json.dumps(run))
        assert ("Not covered: mcfe." in project.qbench("baseline", "set", "old", "old.json").text) == warned


def test_a_limit_for_a_place_that_was_not_measured_is_pointed_out(project):
    limits = '[rm_unitarity."*"]\nlayer_fidelity = 0.9\n[rm_unitarity.QB3]\nlayer_fidelity = 0.9999\n'
    project.write("t.toml", f"format = 1\n{limits}[rm_unitarity.QB1]\nlayer_fidelity = 0.9\n")
    note = "t.toml:5: no rm_unitarity case named 'QB3' was measured in this run"
    outcome = project.pytest(*SPARK, "--qbench-thresholds=t.toml", "-k", "layer_fidelity and QB3-QB4]")
    assert note in outcome.text
    assert note in project.qbench("analyse", "latest", "--thresholds=t.toml").text
    outcome = project.pytest(*READOUT, "--qbench-thresholds=t.toml")
    assert "t.toml:5" not in outcome.text
    assert "Measured, but without any limit in t.toml: readout." in outcome.text
    listed = " ".join(project.qbench("thresholds", "check", "t.toml").text.split())
    assert "0.9999 t.toml:5 only at level full" in listed
    assert "t.toml:7: no built-in suite measures 'QB1'" in listed
