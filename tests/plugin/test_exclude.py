import shlex

import pytest

from tests.support.project import verdicts

pytestmark = pytest.mark.diagnosis(rejected_only=True)

DEAD = "--device=iqm-spark-sim", "--qbench-seed=1", "--qbench-fault=cz-dead:QB1-QB3"


@pytest.mark.slow
def test_a_dead_coupler_costs_no_qubit_and_every_output_says_that_it_was_left_out(project):
    outcome = project.pytest(*DEAD, "--qbench-exclude=qb3-QB1", "--qbench-markdown=out.md", "--junitxml=out.xml")
    result = project.result()
    assert (outcome.status, result["excluded"]) == (0, [["QB1", "QB3"]])
    assert len(verdicts(result, "assignment_error")) == 5
    assert set(verdicts(result, "layer_fidelity")) == {"QB1", "QB2-QB3", "QB3-QB4", "QB3-QB5", "QB2-QB3-QB4-QB5"}
    pages = (path.read_text() for path in (project.folder / "out.md", project.runs()[0] / "report.html"))
    assert all("ACCEPTED without QB1-QB3" in text for text in (outcome.text, *pages))
    assert 'name="qbench.excluded" value="QB1-QB3"' in (project.folder / "out.xml").read_text()
    assert "--qbench-exclude=qb3-QB1" in shlex.split(result["command"])
    assert "ACCEPTED without QB1-QB3" in project.qbench("analyse", "latest").text


def test_own_tests_of_excluded_parts_are_skipped(project):
    tests = [
        f"def test_{n}(rm_unitarity, limits): limits.check(rm_unitarity({place!r}))"
        for n, place in enumerate(["QB1-QB3", ["QB3", "QB5"], "QB2-QB3"])
    ]
    project.write("test_own.py", "\n".join(tests))
    outcome = project.pytest(*DEAD, "test_own.py", "--qbench-exclude", "QB1-QB3", "--qbench-exclude", "QB5, QB4")
    assert [test["verdict"] for test in project.result()["tests"]] == ["skipped", "skipped", "pass"]
    assert "QB1-QB3 is left out by --qbench-exclude" in outcome.text
    assert "QB5 is left out by --qbench-exclude" in outcome.text
    assert "ACCEPTED without QB4,QB5,QB1-QB3" in outcome.text


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--qbench-exclude=QB9"], "--qbench-exclude: unknown qubit 'QB9'"),
        (["--qbench-exclude=QB1-QB2"], "--qbench-exclude: unknown coupler 'QB1-QB2'"),
        (["--qbench-exclude=QB1", "--qbench-qubits=QB1"], "no qubit is left"),
        (["--qbench-exclude=QB1", "--qbench-layout=QB1,QB3"], "QB1 is left out by --qbench-exclude"),
        (["--qbench-calibration=monday"], "is an emulator, and has no other calibration"),
    ],
)
def test_wrong_usage(project, args, message):
    outcome = project.pytest(*DEAD, *args)
    assert (outcome.status, message in outcome.text) == (4, True)


def test_a_failing_run_cannot_be_resumed_without_the_part_that_fails(project):
    project.pytest(*DEAD, "--qbench-max-shots=50000")
    assert "the exclusion changed" in project.pytest(*DEAD, "--qbench-resume", "--qbench-exclude=QB1-QB3").text
