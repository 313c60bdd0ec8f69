"""`qbench compare`, on stored copies of one run."""

import json

import pytest

from pytest_qbench.protocols.interface.quantities import Loss
from pytest_qbench.stats.estimate import NO_SIGNAL
from pytest_qbench.storage.comparison import Comparison
from tests.support.gates import FILES, health, rows, store, told

CZ, T1 = ("cz-QB1-QB2", "infidelity"), ("QB1", "t1_ms")
SILENT = {"problem": NO_SIGNAL}


def compare(project, *args):
    outcome = project.qbench("compare", *args, *FILES)
    return outcome, told(project, outcome)


def groups(project, count=4, **of_b):
    for day in range(count):
        store(project, f"a{day}", 20 - day, labels={"firmware": "A"})
        store(project, f"b{day}", 19.5 - day, labels={"firmware": "B"}, **of_b)
    return "firmware=A", "firmware=B"


def test_runs_that_the_history_judged_are_compared_with_the_usual_false_alarm_rate(project):
    of_history = Comparison(baseline="history", false_alarm=0, changes=[])
    store(project, "a", comparison=of_history)
    store(project, "b", comparison=of_history, times={CZ: 2.7})
    assert project.qbench("compare", "a", "b").status == 1
    assert rows(compare(project, "a", "b")[1])[CZ]["answer"] == "worse"


@pytest.mark.parametrize(
    ("a", "b", "reason"),
    [
        ({}, {"only": ["readout"]}, "missing"),
        ({"only": ["readout"]}, {}, "new"),
        ({}, {"change": {CZ: {"problem": "the fit is poor"}}}, "unsound in B"),
        ({"change": {CZ: {"problem": "the fit is poor"}}}, {}, "unsound in A"),
    ],
)
def test_what_two_runs_cannot_be_compared_on_keeps_them_from_passing(project, a, b, reason):
    store(project, "a", **a)
    store(project, "b", **b)
    assert project.qbench("compare", "a", "b").status == 1
    outcome, result = compare(project, "a", "b")
    assert (result["answer"], rows(result)[CZ]["reason"], rows(result)[CZ]["answer"]) == (
        "undecided",
        reason,
        "undecided",
    )
    assert "Not compared, " in outcome.text
    outcome, result = compare(project, "a", "b", "--only= Readout")
    assert (outcome.status, result["partial"]) == (0, True)


def test_a_figure_that_its_circuits_define_is_not_compared_across_settings_and_a_physical_one_is(project):
    store(project, "a")
    store(project, "b", change={key: {"settings": "other"} for key in (CZ, T1)}, times={CZ: 3})
    found = rows(compare(project, "a", "b")[1])
    assert (found[CZ]["answer"], found[T1]["reason"]) == ("worse", "other settings")


def test_a_quantity_is_compared_across_benchmarks_and_units_and_that_is_named(project):
    store(project, "a", only=["coherence"])
    ours = {"quantity": "t1", "unit": "ms", "loss": "inverse"}
    store(project, "b", only=["lifetime"], change={T1: ours}, times={T1: 0.25})
    outcome, result = compare(project, "a", "b")
    found = rows(result)[T1]
    assert (found["answer"], found["changed"]) == ("worse", ["measured by: coherence → lifetime"])
    assert (found["a"], "measured by" in outcome.text) == (pytest.approx(0.06, rel=0.3), True)


def test_nothing_in_common_is_an_error_on_the_page_too(project):
    store(project, "a", only=["readout"])
    store(project, "b", only=["coherence"])
    assert compare(project, "a", "b")[0].status == 3
    assert "Nothing was compared" in (project.folder / "out.html").read_text()


def test_equal_groups_pass(project):
    assert compare(project, *groups(project))[0].status == 0


@pytest.mark.parametrize("factor", [1, 3])
def test_a_partial_run_in_a_group_hides_nothing_and_blocks_nothing(project, factor):
    labels = groups(project, times={CZ: factor})
    store(project, "look", only=["readout"], labels={"firmware": "B"})
    outcome, result = compare(project, *labels)
    assert (outcome.status, rows(result)[CZ]["answer"]) == ((1, "worse") if factor > 1 else (0, "not worse"))


@pytest.mark.parametrize("fields", [{"days_ago": -30}, {"complete": False}], ids=["future", "stopped early"])
def test_no_run_of_b_is_passed_over(project, fields):
    labels = groups(project, count=2, only=["readout"])
    for number in range(3):
        store(project, f"late{number}", times={CZ: 4}, labels={"firmware": "B"}, **fields)
    assert rows(compare(project, *labels)[1]).get(CZ, {}).get("answer") == "worse"


def test_a_damaged_run_that_may_be_bs_is_an_error(project):
    labels = groups(project)
    project.write("reports/b0/result.json", "{")
    outcome, _ = compare(project, *labels)
    assert (outcome.status, "run b0 cannot be read" in outcome.text) == (3, True)


def test_a_part_without_signal_in_b_is_worse(project):
    assert rows(compare(project, *groups(project, change={CZ: SILENT}))[1])[CZ]["answer"] == "worse"


def test_a_labs_own_lifetime_gets_a_tolerance_of_its_own_size(project):
    outcome, result = compare(project, *groups(project, times={T1: 0.5}))
    level = next(metric.value for metric in health().metrics if metric.name == "t1_ms")
    assert rows(result)[T1]["tolerance"] == pytest.approx(0.2 * 1.5 * level)
    assert (outcome.status, rows(result)[T1]["answer"]) == (1, "worse")


def test_saying_a_metrics_unit_for_the_first_time_does_not_rescale_its_past(project):
    as_error = {"better": "lower", "loss": Loss.VALUE}
    store(project, "a", change={T1: as_error})
    store(project, "b", change={T1: as_error | {"unit": "%"}}, times={T1: 5})
    assert rows(compare(project, "a", "b")[1])[T1]["answer"] == "worse"


def test_bs_runs_with_other_settings_are_not_passed_over(project):
    labels = groups(project)
    store(project, "late", change={T1: {"settings": "other"}}, times={T1: 0.1}, labels={"firmware": "B"})
    outcome, result = compare(project, *labels)
    assert (outcome.status, rows(result)[T1]["reason"]) == (1, "other settings")


def test_latest_is_refused_while_a_wrong_clock_leaves_it_open(project):
    store(project, "a", 2)
    store(project, "good", 1)
    store(project, "bad", -30, times={CZ: 3})
    outcome, _ = compare(project, "a", "latest")
    assert (outcome.status, "run bad is dated in the future" in outcome.text) == (4, True)


@pytest.mark.parametrize(
    "mistake", [("a", "typo"), ("a", "b", "--only=readuot"), ("a", "firmware=B"), ("a", "b", "--tolerence=5%")]
)
def test_a_mistake_leaves_no_earlier_pass_behind(project, mistake):
    store(project, "a")
    store(project, "b")
    assert (compare(project, "a", "b")[0].status, project.qbench("compare", "a", "b").status) == (0, 0)
    assert (compare(project, *mistake)[0].status, project.qbench("compare", *mistake).status) == (4, 4)
    assert not json.loads((project.folder / "reports/compare.json").read_text())["accepted"]


def test_the_document_never_takes_the_place_of_a_run(project):
    store(project, "a")
    path = "reports/a/result.json"
    assert (project.qbench("compare", "a", path, f"--json={path}").status, project.result()["run_id"]) == (4, "a")
