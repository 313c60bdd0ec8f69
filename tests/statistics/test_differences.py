import numpy as np
import pytest

from pytest_qbench.stats.changes import find_shifts
from pytest_qbench.stats.differences import Sample, paired, unpaired


def sample(values):
    return Sample(values, np.ones_like(values))


@pytest.mark.parametrize("scatter", [1, 4, np.array([1, 1, 1, 1, 5])])
def test_paired_intervals_cover_the_change_however_the_rounds_scatter(scatter):
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        common = rng.normal(0, 50, (4, 5))
        a, b = (sample(common + shift + scatter * rng.normal(size=(4, 5))) for shift in (0, 3))
        covered.append([one.covers(3) for one in paired(a, b)])
    assert np.mean(covered) > 0.93
    assert np.mean(covered, axis=0).min() > 0.87  # one wild place among calm ones


def test_rounds_that_agree_by_luck_are_no_better_than_shot_noise():
    (found,) = paired(sample(np.zeros((4, 1))), sample(np.ones((4, 1))))
    assert (found.value, found.stderr, found.dof) == (1, pytest.approx(np.sqrt(2 / 4)), 3)


def test_groups_allow_for_days_that_resemble_the_one_before():
    rng, covered = np.random.default_rng(0), []
    for _ in range(150):
        days = rng.normal(0, 5, (60, 4))
        for day in range(1, 60):
            days[day] += 0.5 * days[day - 1]
        covered += [one.covers(0) for one in unpaired(sample(days[10:22]), sample(days[48:]))]
    assert np.mean(covered) > 0.9


def test_a_place_with_one_run_has_no_interval():
    values = np.array([[0, np.nan], [1, 2.0]])
    assert [bool(one.problem) for one in paired(sample(np.zeros((2, 2))), sample(values))] == [False, True]


def test_a_steps_range_holds_its_true_beginning_where_the_best_guess_often_does_not():
    rng = np.random.default_rng(0)
    series = (rng.normal(size=40) + 1.7 * (np.arange(40) >= 20) for _ in range(300))
    steps = [one for values in series for one in find_shifts(values, np.ones(40), 0.01)[:1] if one.kind == "step"]
    assert np.mean([one.earliest <= 20 <= one.latest for one in steps]) > 0.96
    assert np.mean([one.index == 20 for one in steps]) < 0.7
