import numpy as np
import pytest
from scipy import stats

from pytest_qbench.stats.changes import find_shifts
from pytest_qbench.stats.differences import Sample, _memory, paired, unpaired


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


A, B = np.array([[1.0, 9, 4]]).T, np.array([[12.0, 31, 20]]).T


def ends(estimate):
    return estimate.low, estimate.high


def precise(values):
    return Sample(values, np.full(values.shape, 0.3))


def test_one_place_that_scatters_gets_students_paired_interval_or_welchs():
    assert ends(*paired(precise(A), precise(B))) == pytest.approx(
        stats.ttest_rel(B.ravel(), A.ravel()).confidence_interval()
    )
    welch = stats.ttest_ind(B.ravel(), A.ravel(), equal_var=False)
    assert ends(*unpaired(precise(A), precise(B))) == pytest.approx(welch.confidence_interval())


def test_a_place_borrows_the_scatter_of_the_others_unless_it_is_far_wilder():
    def found(*variances):
        differences = np.array([[-1.0], [0], [1]]) * np.sqrt(variances)
        return paired(Sample(0 * differences, 0 * differences), precise(differences))

    alike, wild = found(2, 4, 4, 4, 4)[0], found(17, 4, 4, 4, 4)[0]
    assert (alike.dof, 3 * alike.stderr**2) == pytest.approx((2 + 6, (2 * 2 + 6 * 4) / 8))
    assert (wild.dof, 3 * wild.stderr**2) == pytest.approx((2, 17))
    assert found(2, 4)[0].dof == 2 + 2
    assert found(2, 4, 4, 4, 1000)[0].stderr == pytest.approx(found(2, 4, 4, 4, 16)[0].stderr)


@pytest.mark.parametrize(("runs", "worth_one"), [(40, 1.7 / 0.3), (8, 4)])
def test_runs_on_a_steady_slope_count_as_fewer(runs, worth_one):
    ramp = np.arange(runs, dtype=float)[:, None]
    (found,) = unpaired(precise(ramp), precise(ramp + 100))
    variance = ramp.var(ddof=1) * worth_one / runs * (runs - 1) / (runs - worth_one)
    assert (found.value, found.stderr**2, found.dof) == pytest.approx((100, 2 * variance, 2 * (runs - 1) / worth_one))


def test_a_place_that_either_group_lacks_leaves_the_others_their_intervals():
    whole = np.c_[A, A, A]
    for lacking in range(2):
        sides = [whole, whole + 5]
        sides[lacking] = np.where([True, False, False], np.nan, sides[lacking])
        first, *others = unpaired(*map(precise, sides))
        assert (bool(first.problem), [one.value for one in others]) == (True, pytest.approx([5, 5]))


def test_the_mean_over_places_has_the_error_of_independent_ones():
    both = Sample(np.array([[1.0, 3], [2, 8]]), np.array([[3.0, 4], [6, 8]])).with_mean([0, 1])
    assert (both.values.tolist(), both.stderrs.tolist()) == ([[1, 3, 2], [2, 8, 5]], [[3, 4, 2.5], [6, 8, 5]])


@pytest.mark.parametrize("memory", [0.0, 0.3, 0.5])
def test_the_memory_of_short_series_is_found_without_bias_from_both_sides(memory):
    rng, sides = np.random.default_rng(0), []
    for own in (memory - 0.1, memory + 0.1):
        days = rng.normal(size=(60, 3000))
        for day in range(1, 60):
            days[day] += own * days[day - 1]
        sides.append(sample(days[40:] + np.arange(3000)))
    assert _memory(*sides) == pytest.approx(memory, abs=0.025)
