"""A part that is known to be bad is still measured, fails no run, and is reported when it is good again."""

import json
import sys

import pytest

from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.known import all_issues
from tests.support.chips import verdict_line
from tests.support.gates import PAIR, health, store
from tests.support.mornings import Mornings
from tests.support.project import ROOT

RUN = "--device=chain.toml", "--qbench-level=health", "--qbench-seed=1"
WHOLE = *RUN, "--qbench-require-whole"
READOUT = *RUN, "-m", "readout"
CHAIN = """
format = 1
qubits = ["A", "B", "C"]
couplers = ["A-B", "B-C"]
errors = ["prx-infidelity:*:0.1%", "cz-infidelity:*:0.8%", "readout:*:2%"]
"""
BROKEN = "--qbench-fault=cz-infidelity:A-B:5%"


@pytest.fixture(autouse=True)
def chain(project):
    project.write("chain.toml", CHAIN)


def known(project, *words):
    outcome = project.qbench("known", *words)
    assert outcome.status == 0, outcome.text
    return outcome.text


def status(project):
    (device,) = json.loads((project.folder / "reports/status.json").read_text())["devices"]
    return device


@pytest.mark.diagnosis(rejected_only=True)
@pytest.mark.slow
def test_from_the_fault_to_its_repair_and_a_relapse(project):
    project.write("tell.py", "import sys\nopen('events', 'a').write(sys.stdin.read())")
    project.write("pyproject.toml", f"[tool.qbench]\non_change = {json.dumps(f'{sys.executable} tell.py')}\n")
    assert project.pytest(*WHOLE, BROKEN).status == 1
    assert "A-B, since" in known(project, "add", " b-a ", "--reason", "a loose <cable>")
    for _ in range(2):
        outcome = project.pytest(*WHOLE, BROKEN, "--junitxml=out.xml")
    assert (outcome.status, "a loose <cable>" in outcome.text) == (0, True), outcome.text
    assert verdict_line(outcome).startswith("ACCEPTED with A-B out (known issue) - ")
    assert 'failures="0"' in (project.folder / "out.xml").read_text()
    assert (project.result()["partial"], project.result()["usable"]["couplers"]) == (False, [["B", "C"]])
    (out,) = status(project)["out"]
    assert (out["name"], out["figures"]["cz_infidelity"] > 0.04, len(status(project)["known"])) == ("A-B", True, 1)
    assert "a loose &lt;cable&gt;" in (project.folder / "reports/index.html").read_text()
    outcomes = [project.pytest(*WHOLE, *faults) for faults in ((), (), (BROKEN,))]
    assert [(one.status, "Known issue ended: A-B has recovered" in one.text) for one in outcomes] == [
        (0, 1),
        (0, 0),
        (1, 0),
    ]
    assert ("No known issue" in known(project, "list"), "recovered" in known(project, "list", "--all")) == (True, True)
    events = [json.loads(line) for line in (project.folder / "events").read_text().splitlines()]
    assert [[change["kind"] for change in event["changes"]] for event in events] == [
        ["rejected", "part out"],
        ["accepted"],
        ["known issue ended"],
        ["rejected", "part out"],
    ]
    assert "CZ on A-B" in events[0]["text"]


def test_it_excuses_nothing_else_and_a_look_at_something_else_does_not_end_it(project):
    known(project, "add", "A", "--device=chain.toml", "--reason=why")
    assert project.pytest(*READOUT, "--qbench-fault=readout:A:20%").status == 0
    assert project.pytest(*READOUT, "--qbench-fault=readout:A:20%", "--qbench-fault=readout:B:20%").status == 1
    assert project.pytest(*READOUT).status == 0
    alone = project.pytest(*READOUT, "--qbench-qubits=A", "--qbench-fault=readout:A:20%")
    assert (alone.status, "Only parts with a known issue were checked" in alone.text) == (1, True)
    assert project.pytest(*RUN, "-k", "results or readout", "--qbench-fault=results-late:1").status == 1
    project.write("test_own.py", "def test(readout, limits):\n    limits.check(readout('A').assignment_error, max=0.1)")
    assert project.pytest(*RUN, "test_own.py", "--qbench-fault=readout:A:20%").status == 1
    assert "holds" in known(project, "list")
    known(project, "remove", "a")
    assert project.pytest(*READOUT, "--qbench-fault=readout:A:20%").status == 1


def test_it_is_no_regression_and_holds_for_its_own_device_alone(project):
    project.write("other.toml", CHAIN)
    project.pytest(*READOUT)
    project.qbench("baseline", "set", "good")
    known(project, "add", "A", "--reason=why")
    outcome = project.pytest(*READOUT, "--qbench-fault=readout:A:2%", "--qbench-baseline=good")
    assert (outcome.status, "3 with a known issue" in outcome.text) == (0, True), outcome.text
    assert project.qbench("analyse", "latest").status == 0
    assert project.pytest(*READOUT, "--device=other.toml", "--qbench-fault=readout:A:20%").status == 1


def test_its_date_passes_and_that_is_said_once(project):
    known(project, "add", "A", "--device=chain.toml", "--reason=why", "--until=2999-01-01")
    (path,) = project.folder.glob("reports/known/*.json")
    path.write_text(path.read_text().replace("2999", "2020"))
    outcomes = [project.pytest(*READOUT, "--qbench-fault=readout:A:20%") for _ in range(2)]
    assert [(one.status, "was excused until 2020-01-01" in one.text) for one in outcomes] == [(1, True), (1, False)]
    path.write_text("{")
    outcome = project.pytest(*READOUT)
    assert (outcome.status, "damaged" in outcome.text, "passed" in outcome.text) == (3, True, False)


def test_a_part_that_is_inside_its_limits_and_far_from_its_usual_level_has_not_recovered(project):
    project.pytest(*WHOLE)
    usual = RunRecord.model_validate(project.result())
    for day in range(1, 8):
        store(project, f"day-{day}", day, record=usual)
    known(project, "add", "A-B", "--reason=why")
    assert project.pytest(*WHOLE, "--qbench-fault=cz-infidelity:A-B:0.7%").status == 0
    assert (project.result()["known"][0]["ended"], project.result()["usable"]["out"][0]["qubits"]) == (None, ["A", "B"])


def test_best_avoids_it_at_once(project):
    project.write("pair.toml", PAIR)
    Mornings(project.folder / "reports").store(record := health())
    assert project.qbench("best", "--width=1").status == 0
    known(project, "add", record.device.qubits[0], "--reason=a known fault")
    assert "Left out: QB1" in project.qbench("best", "--width=1").text
    assert [part["name"] for part in status(project)["usable_qubits"]] == [record.device.qubits[1]]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("add", "A", "--reason=why"), "name one with --device"),
        (("add", "A-C", "--device=chain.toml", "--reason=why"), "unknown coupler"),
        (("add", "A", "--device=chain.toml", "--reason= "), "say what is wrong"),
        (("add", "A", "--device=chain.toml", "--reason=why", "--until=2020-01-01"), "has passed"),
        (("add", "A", "--device=chain.toml", "--reason=why", "--until=01/02/2030"), "YYYY-MM-DD"),
        (("remove", "A", "--device=chain.toml"), "has no known issue"),
    ],
)
def test_what_is_refused(project, words, message):
    outcome = project.qbench("known", *words)
    assert (outcome.status, message in outcome.text, all_issues(project.folder / "reports")) == (4, True, []), (
        outcome.text
    )


def test_the_stored_sample_opens():
    (issue,) = all_issues(ROOT / "tests/formats/tracking-1")
    assert (issue.qubits, issue.reason, issue.ended.why) == (("A", "B"), "a loose cable", "recovered")
