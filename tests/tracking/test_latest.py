"""`latest` is the run that the manual says, and every use names it."""

import json
import re
import shutil

import pytest

from tests.support.chips import ONE

pytestmark = [pytest.mark.diagnosis(rejected_only=True), pytest.mark.usefixtures("one_qubit_chip")]

READOUT = *ONE, "-m", "readout"
GATED = *READOUT, "--qbench-baseline=latest"


def edited_copy(folder, name, **changes):
    copy = shutil.copytree(folder, folder.with_name(name))
    result = json.loads((copy / "result.json").read_text())
    for key, value in changes.items():
        result[key] = result[key] | value if isinstance(value, dict) else value
    (copy / "result.json").write_text(json.dumps(result | {"run_id": name}))


def test_a_run_that_failed_its_limits_is_no_baseline(project):
    project.pytest(*READOUT, "--qbench-fault=readout:A:0.1")
    outcome = project.pytest(*GATED)
    assert (outcome.status, "no complete run of one that was accepted" in outcome.text) == (4, True)
    project.pytest(*READOUT)
    project.pytest(*READOUT, "--qbench-fault=readout:A:0.1")
    outcome = project.pytest(*GATED, "--qbench-fault=readout:A:0.02")
    assert outcome.status == 1
    assert re.search(rf"Against baseline {project.runs()[1].name} \(\d+ s old\)", outcome.text)


def test_a_run_of_another_chip_is_no_baseline(project, server):
    run = "--device=lab.toml", "--qbench-seed=1"
    project.pytest(*run, "-m", "readout")
    (first,) = project.runs()
    edited_copy(first, "20200101-000000-aaaaaa", created="2020-01-01T00:00:00Z", device={"chip": "old-chip"})
    shutil.rmtree(first)
    project.pytest(*run, "-k", "readout and QB1")  # it shares fewer metrics with the next than the other chip's does
    project.pytest(*run, "-m", "readout", "--qbench-baseline=latest")
    assert project.result()["comparison"]["baseline"] == project.runs()[1].name


@pytest.mark.parametrize(("harm", "cause"), [("killed", "has no result"), ("damaged", "cannot be read")])
def test_an_older_run_never_stands_in_for_a_killed_or_damaged_one(project, harm, cause):
    project.pytest(*READOUT)
    project.pytest(*READOUT)
    good, last = project.runs()
    (last / "result.json").unlink() if harm == "killed" else (last / "result.json").write_text("{")
    for command in (["compare", good.name, "latest"], ["report"], ["baseline", "set", "release"]):
        outcome = project.qbench(*command)
        assert (outcome.status, f"the latest run, {last.name}, {cause}" in outcome.text) == (3, True)


def test_a_run_that_is_dated_in_the_future_is_passed_over_aloud(project):
    project.pytest(*READOUT)
    (real,) = project.runs()
    edited_copy(real, "29990101-000000-aaaaaa", created="2999-01-01T00:00:00Z")
    text = project.qbench("report", "--format=text").text
    assert re.search(rf"latest is run {real.name} on one, \d+ s old", text)
    assert "passes over run 29990101-000000-aaaaaa, which is dated in the future" in text
    assert f"Against baseline {real.name}" in project.pytest(*GATED).text


def test_a_run_without_tests_is_never_the_latest(project):
    project.pytest(*READOUT)
    (real,) = project.runs()
    outcome = project.pytest(*ONE, "-m", "reedout", "--qbench-json=out.json")
    assert (outcome.status, "The selection matches no test" in outcome.text) == (5, True)
    assert list(project.folder.glob("reports/2*")) == [real]
    assert json.loads((project.folder / "out.json").read_text())["accepted"] is False
    project.write("test_empty.py", "")
    project.pytest(*ONE, "test_empty.py")
    assert f"latest is run {real.name}" in project.qbench("report").text
