"""A project of the second release, with its history, baseline, own benchmark, and a finished and an unfinished `ab`.

Every release must run it untouched. Never edit `tests/formats/project-2`; add a folder for a later release.
"""

import json
import shutil

import pytest

from pytest_qbench import load_run
from pytest_qbench.storage.comparison import Comparison
from pytest_qbench.storage.files import read_model
from tests.support.project import ROOT

RELEASED = ROOT / "tests" / "formats" / "project-2"
FINISHED, UNFINISHED = sorted(path.relative_to(RELEASED) for path in RELEASED.glob("reports/ab/*"))
RUN = "--device=pair.toml", "--qbench-require-whole"


@pytest.fixture(autouse=True)
def released_project(project):
    shutil.copytree(RELEASED, project.folder, dirs_exist_ok=True)
    files = [path.relative_to(RELEASED) for path in RELEASED.rglob("*") if path.is_file()]
    yield
    kept = [path for path in files if not path.is_relative_to(UNFINISHED)]
    assert [path for path in kept if (project.folder / path).read_bytes() != (RELEASED / path).read_bytes()] == []


def measured(project, *options):
    outcome = project.pytest(*RUN, *options, "--qbench-json=out.json")
    return outcome, json.loads((project.folder / "out.json").read_text())


def holds(stored, again):
    """Whether every value of a stored document is in the one that was written from it."""
    if isinstance(stored, dict):
        return all(key in again and holds(value, again[key]) for key, value in stored.items())
    if isinstance(stored, list):
        return len(stored) == len(again) and all(map(holds, stored, again))
    return stored == again


def test_its_baseline_and_its_history_judge_a_new_run(project):
    outcome, result = measured(project, "--qbench-seed=11", "--qbench-baseline=release")
    assert outcome.status == 0, outcome.text
    changes = [change for change in result["comparison"]["changes"] if change["before"]]
    assert {change["answer"] for change in changes if change["reason"] != "no direction"} == {"not worse"}
    assert {"lifetime", "gate_errors", "coherence", "readout"} == {change["benchmark"] for change in changes}
    outcome, result = measured(project, "--qbench-seed=11", "--qbench-baseline=history")
    assert (outcome.status, result["history"]["families"]) == (0, ["cz", "prx", "readout"])
    assert project.qbench("history").status == 0


def test_its_runs_are_compared_with_new_ones(project):
    options = "--qbench-fault=cz-infidelity:QB1-QB2:1.2%", "--qbench-label=firmware=B"
    ids = [measured(project, f"--qbench-seed={seed}", *options)[1]["run_id"] for seed in range(4)]
    # Four runs in a row may be worth only two, which is too few to be sure of a change.
    for sides, answers in ((("release", ids[0]), ["worse"]), (("firmware=A", "firmware=B"), ["worse", "undecided"])):
        assert project.qbench("compare", *sides, "--json=out.json").status == 1
        found = read_model(project.folder / "out.json", Comparison)
        (change,) = (change for answer in answers for change in found.having(answer))
        assert (change.case, change.worsening.low > 0.005) == ("cz-QB1-QB2", True)


def test_its_comparisons_open_whole(project):
    for folder in (FINISHED, UNFINISHED):
        path = RELEASED / folder / "result.json"
        assert holds(json.loads(path.read_text()), json.loads(read_model(path, Comparison).model_dump_json()))
    stored = json.loads((RELEASED / "reports/baselines/release.json").read_text())["comparison"]
    again = json.loads(load_run("release")._record.model_dump_json())["comparison"]
    assert (again["method"], again["false_alarm"], stored.pop("false_alarm")) == ("history", None, 0)
    assert holds(stored, again)
    assert (
        f"usual levels: {len(stored['changes'])} not worse" in project.qbench("report", "release", "--format=text").text
    )


def test_its_unfinished_comparison_is_finished_with_the_runs_that_it_has(project):
    before = json.loads((RELEASED / UNFINISHED / "plan.json").read_text())["runs"]
    sides = "--a=pair.toml", "--b=pair.toml", "--rounds=2", "--tolerance=100%"
    outcome = project.qbench("ab", *sides, f"--resume={UNFINISHED.name}", "--json=out.json")
    result = read_model(project.folder / "out.json", Comparison)
    assert (result.complete, result.errors, result.unseen, result.having("worse")) == (True, [], [], []), outcome.text
    assert [result.a.runs[0], *result.b.runs] == before[:3]
