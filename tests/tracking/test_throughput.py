"""The throughput's row, on copies of one stored run whose jobs get made-up times."""

import math

import numpy as np
import pytest

from pytest_qbench.storage.comparison import Method, Reason
from pytest_qbench.storage.cost import Cost
from pytest_qbench.tracking.throughput import THROUGHPUT_TOLERANCE, compare_throughput
from tests.support.gates import FILES, health, rows, store, told
from tests.support.job_times import FIRST_ROUND_ALSO, JOBS, judged, rate, rates, timed

RUN = health().model_copy(update={"model": {}})
# So precise that even two rounds find every metric not worse.
RUN.metrics = [one.model_copy(update={"stderr": 1e-9}) for one in RUN.metrics]
BOTH = pytest.mark.parametrize("method", [Method.ROUNDS, Method.GROUPS])


def runs(*factors, jobs=JOBS):
    """A run for each factor on all its jobs' times, or for each list of factors."""
    return timed(RUN, [rate(jobs, own if isinstance(own, list) else [own] * len(jobs)) for own in factors])


def speed(result):
    return next((change for change in result.changes if change.is_throughput), None)


@BOTH
@pytest.mark.parametrize("count", [2, 8])
@pytest.mark.parametrize(("slow", "answer"), [(1, "not worse"), (0.5, "not worse"), (1.4, "not worse"), (2, "worse")])
def test_times_without_scatter_give_a_sound_answer(method, count, slow, answer):
    result = judged(runs(*[1] * count), runs(*[slow] * count), method)
    row = speed(result)
    assert (result.answer, row.answer, row.reason) == (answer, answer, None)
    assert (row.a, row.b, row.worsening.value) == pytest.approx((2500, 2500 / slow, 2500 - 2500 / slow))
    assert 0 < row.worsening.high - row.worsening.low < 20


def test_the_interval_covers_the_true_loss_despite_scatter_and_stalls():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(200):
        a, b = (timed(RUN, rates(rng, slow, scatter=0.2, stalls=0.05)) for slow in (1, 1.25))
        row, _ = compare_throughput(a, b, THROUGHPUT_TOLERANCE, in_pairs=True)
        covered += row.worsening.estimate().covers(0.2 * row.a)
    assert covered >= 182  # 190 are expected, give or take 3


def test_a_drift_cancels_within_rounds():
    drift = [1.1**turn for turn in range(8)]
    assert judged(runs(*drift), runs(*drift), throughput=0.01).accepted


def test_a_rare_stall_is_forgiven_and_told_but_frequent_ones_count():
    usual, stalled = [1, 1, 1], [1, 20, 1]
    result = judged(runs(*[usual] * 8), runs(stalled, *[usual] * 7))
    assert (result.accepted, speed(result).b) == (True, pytest.approx(2500))
    assert "0 of A's jobs and 1 of B's took far longer" in result.notes[-1]
    often = [[20 if job == turn % 3 else 1 for job in range(3)] for turn in range(8)]
    result = judged(runs(*[usual] * 8), runs(*often))
    assert (result.accepted, "in full" in result.notes[-1]) == (False, True)


def test_one_kind_of_job_that_is_always_slow_is_no_stall():
    assert speed(judged(runs(*[1] * 4), runs(*[[1, 1, 20]] * 4))).answer == "worse"


def test_the_jobs_of_the_first_round_alone_do_not_count():
    a, b = (runs([1, 1, 1, stall, 1], jobs=JOBS + FIRST_ROUND_ALSO) + runs(1, 1, 1) for stall in (1, 50))
    assert speed(judged(a, b)).worsening.high < 1


def test_sides_that_cut_their_work_into_other_jobs_are_compared_by_the_shot():
    halves = [(circuits // 2, shots // 2) for circuits, shots in JOBS * 2]
    assert [judged(runs(1, 1), runs(slow, slow, jobs=halves)).answer for slow in (1, 2)] == ["not worse", "worse"]


@BOTH
@pytest.mark.parametrize(("b", "whose"), [(None, "either side"), (1, "A")])
def test_without_times_of_a_the_verdict_is_that_of_the_metrics(method, b, whose):
    result = judged(runs(None, None), runs(b, b), method)
    assert (result.accepted, speed(result)) == (True, None)
    assert f"Throughput was not compared, as the server gave no job times for {whose}." in result.notes


@BOTH
@pytest.mark.parametrize(
    ("b", "reason"),
    [([None] * 4, Reason.MISSING), ([[1, None, 1]] * 4, Reason.MISSING), ([1, 1, None, None], Reason.UNSOUND_B)],
)
def test_b_does_not_pass_by_no_longer_telling_its_times(method, b, reason):
    result = judged(runs(1, 1, 1, 1), runs(*b), method)
    assert (result.verdict, speed(result).reason) == ("inconclusive", reason)


@pytest.mark.parametrize(("a", "b"), [([1] * 4, [1, 1, 1, [1, None, 1]]), ([[1, None, 1]] * 4, [[1, None, 1]] * 4)])
def test_a_time_that_is_missing_for_once_or_on_both_sides_is_no_obstacle(a, b):
    result = judged(runs(*a), runs(*b))
    assert (result.accepted, speed(result).b) == (True, pytest.approx(2500))


def test_speed_alone_passes_nothing():
    bare = [run.model_copy(update={"metrics": []}) for run in runs(1, 1)]
    assert judged(bare, bare).errors == ["No metric with a limit was measured."]


def test_groups_are_compared_on_the_runs_that_did_the_same_work():
    other = [run.model_copy(update={"cost": Cost(shots=5)}) for run in runs(9, 9)]
    assert speed(judged(runs(1, 1), runs(1, 1) + other, Method.GROUPS)).b == pytest.approx(2500)
    result = judged(runs(1, 1), other, Method.GROUPS)
    assert (result.accepted, speed(result), "the same work" in result.notes[-1]) == (True, None, True)


def test_groups_of_an_earlier_release_give_what_they_gave_and_rounds_can_do_with_totals():
    a, b = (timed(RUN, [rate(JOBS, [slow] * 3).model_copy(update={"times": []})] * 2) for slow in (1, 3))
    assert (judged(a, b, Method.GROUPS).accepted, speed(judged(a, b, Method.GROUPS))) == (True, None)
    assert math.isclose(speed(judged(a, b)).b, 2500 / 3)


def test_qbench_compare_shows_the_row_everywhere_and_takes_its_tolerance(project):
    for number, slow in enumerate([1, 2, 1, 2, 1, None, None]):
        labels = {"firmware": {1: "A", 2: "B", None: "C"}[slow]}
        store(project, f"run-{number}", 9 - number, record=RUN, labels=labels, rate=rate(JOBS, [slow] * 3))
    command = "compare", "firmware=A", "firmware=B"
    outcome = project.qbench(*command, *FILES, "--markdown=out.md")
    assert rows(told(project, outcome))["all jobs", "shots_per_second"]["answer"] == "worse"
    sentence = "shots_per_second regressed from 2500 to 1250: worse by 1250.0"
    assert sentence in (project.folder / "out.xml").read_text()
    assert "regressed from 2500/s to 1250/s: worse by 1250.0" in (project.folder / "out.html").read_text()
    assert (sentence in outcome.text, "| 2500 | 1250 |" in (project.folder / "out.md").read_text()) == (True, True)
    options = {"--throughput-tolerance=60%": 0, "--throughput-tolerance=Off": 0, "--only=readout": 0}
    options |= {"--throughput-tolerance=60": 4, "--tolerance=100%": 1}
    assert {option: project.qbench(*command, option).status for option in options} == options
    assert project.qbench("compare", "run-0", "run-1", "--throughput-tolerance=off").status == 4
    silent = project.qbench("compare", "firmware=A", "firmware=C")
    assert (silent.status, "add --throughput-tolerance=off" in silent.text) == (1, True)
