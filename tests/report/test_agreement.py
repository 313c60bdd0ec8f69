"""Whatever is selected, found and asked for, every output gives the same verdict."""

import json
import shutil
from xml.etree import ElementTree

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.support.chips import ONE, verdict_line

pytestmark = [pytest.mark.diagnosis(rejected_only=True), pytest.mark.usefixtures("one_qubit_chip")]

CHECK = "limits.check(readout('A').assignment_error, max={})"
# What each test of the user's does, and whether that rules out acceptance. The chip misreads 2% ± 0.2%.
TESTS = {
    "passes": (f"def test_passes(readout, limits): {CHECK.format(0.2)}", False),
    "skips": ("def test_skips(): pytest.skip()", False),
    "close": (
        "def test_close(readout, limits): error = readout('A').error_0; limits.check(error, max=error.value)",
        None,
    ),
    "fails": (f"def test_fails(readout, limits): {CHECK.format(0.005)}", True),
    "xfails": (f"@pytest.mark.xfail\ndef test_xfails(readout, limits): {CHECK.format(0.004)}", True),
    "catches": (
        f"def test_catches(readout, limits):\n  with pytest.raises(AssertionError): {CHECK.format(0.003)}",
        True,
    ),
    "skips_late": (f"def test_late(readout, limits):\n  try: {CHECK.format(0.002)}\n  finally: pytest.skip()", True),
    "asserts": ("def test_asserts(): assert False", True),
    "breaks": ("def test_breaks(readout): readout('nowhere')", True),
    "breaks_expectedly": ("@pytest.mark.xfail\ndef test_expected(readout): readout('nowhere')", True),
}
SELECTIONS = {
    "all": [],
    "no rm_unitarity": ["-m", "not rm_unitarity"],
    "own": ["-k", "test_own"],
    "deselected": ["--deselect=suites/test_pauli_noise.py"],
    "nothing": ["-k", "typo"],
}
FLAGS = ["--qbench-allow-inconclusive", "--qbench-require-whole", "-x", "--qbench-adaptive"]
FAULTS = {
    "none": [],
    "inside the limits": ["--qbench-fault=readout:A:0.02"],
    "outside": ["--qbench-fault=readout:A:0.08"],
}


@pytest.fixture
def baselines(project):
    project.write("pyproject.toml", "[tool.qbench]\nbuiltin_suites = true\n")
    project.pytest(*ONE, "--qbench-json=whole.json")
    project.pytest(*ONE, "--qbench-json=part.json", "-m", "readout")


@settings(max_examples=30)
@given(
    tests=st.lists(st.sampled_from(["passes", "skips", "close"]), max_size=2, unique=True),
    trouble=st.one_of(st.none(), st.sampled_from([name for name, (_, bad) in TESTS.items() if bad])),
    selection=st.sampled_from(list(SELECTIONS)),
    flags=st.sets(st.sampled_from(FLAGS)),
    baseline=st.sampled_from([None, "whole.json", "part.json"]),
    fault=st.sampled_from(list(FAULTS)),
)
@example(tests=["close"], trouble=None, selection="all", flags=set(FLAGS[:2]), baseline="whole.json", fault="none")
@example(tests=[], trouble="xfails", selection="own", flags=set(FLAGS[:1]), baseline=None, fault="none")
@pytest.mark.slow
def test_the_status_the_line_the_document_and_junit_agree(
    project, baselines, tests, trouble, selection, flags, baseline, fault
):
    shutil.rmtree(project.folder / "reports", ignore_errors=True)
    chosen = [*tests, trouble] if trouble else tests
    project.write("suites/test_own.py", "\n".join(["import pytest", *(TESTS[name][0] for name in chosen), ""]))
    options = [
        *SELECTIONS[selection],
        *sorted(flags),
        *FAULTS[fault],
        *([f"--qbench-baseline={baseline}"] if baseline else []),
    ]
    outcome = project.pytest(*ONE, *options, "--qbench-json=out.json", "--junitxml=out.xml")
    result, line = json.loads((project.folder / "out.json").read_text()), verdict_line(outcome)
    suite = ElementTree.parse(project.folder / "out.xml").find("testsuite")
    junit = {item.get("name"): item.get("value") for item in suite.find("properties")}
    accepted = result["accepted"]

    clean = int(suite.get("failures")) + int(suite.get("errors")) == 0
    assert [outcome.status == 0, line.startswith("ACCEPTED"), clean, junit["qbench.run.accepted"] == "true"] == [
        accepted
    ] * 4
    assert junit["qbench.run.verdict"] == result["verdict"]
    if outcome.status == 5:
        assert not accepted
        return
    assert (outcome.status == 3) == (result["verdict"] == "error") == line.startswith("NOT ACCEPTED: error")
    assert ("PARTIAL" in line) == result["partial"] == (junit["qbench.run.partial"] == "true")
    if result["complete"]:
        assert result["partial"] == (selection != "all")

    outside = [
        metric
        for metric in result["metrics"]
        if (metric["max"] is not None and metric["low"] > metric["max"])
        or (metric["min"] is not None and metric["high"] < metric["min"])
    ]
    whole = selection == "all" and baseline != "part.json"
    if (
        outside
        or trouble
        or (fault == "outside" and selection != "own")
        or ("--qbench-require-whole" in flags and not whole)
    ):
        assert not accepted
    elif fault == "none" and "close" not in tests and (selection != "own" or "passes" in tests):
        assert accepted, outcome.text
