"""The ends of intervals, against SciPy and closed forms."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from pytest_qbench.stats.estimate import TOO_FEW, Estimate, largest, norm, proportion, root_of, size_of


def ends(estimate):
    return estimate.low, estimate.high


@pytest.mark.parametrize("dof", [1, 7, math.inf])
def test_an_interval_is_students(dof):
    estimate = Estimate.symmetric(0.5, 0.02, dof)
    assert astuple(estimate) == pytest.approx((0.5, 0.02, *stats.t.interval(0.95, dof, 0.5, 0.02), dof, None))
    assert ends(estimate.at_confidence(0.999)) == pytest.approx(stats.t.interval(0.999, dof, 0.5, 0.02))


def test_a_bias_widens_both_ends_and_an_excess_only_the_lower():
    low, high = stats.t.interval(0.95, 7, 0.5, 0.02)
    assert ends(Estimate.symmetric(0.5, 0.02, 7, systematic=0.1)) == pytest.approx((low - 0.1, high + 0.1))
    assert ends(Estimate.symmetric(0.5, 0.02, 7).allowing_excess(0.1)) == pytest.approx((low - 0.1, high))


def test_a_problem_is_kept_and_half_a_number_is_none():
    assert Estimate.symmetric(0.5, 0.02, problem="misfit").problem == "misfit"
    assert Estimate.symmetric(math.nan, 0.02, problem="dead").problem == "dead"
    estimate = Estimate.symmetric(0.5, math.nan)
    assert np.isnan([estimate.value, estimate.stderr, *ends(estimate)]).all()
    assert str(estimate) == estimate.problem == TOO_FEW


def test_an_interval_covers_its_ends_and_nothing_beyond():
    assert [Estimate(2, 1, 1, 3).covers(truth) for truth in (0.99, 1, 3, 3.01)] == [False, True, True, False]


def test_the_text_shows_two_digits_of_the_width():
    assert str(Estimate(0.98765, 0, 0.98512, 0.99034)) == "0.9877 [0.9851, 0.9903]"
    assert str(Estimate(1, 0, -0.001, 20)) == "1.00 [0.00, 20.00]"
    assert str(Estimate(1, 0, 1, 1)) == "1.000000 [1.000000, 1.000000]"


def test_the_largest_has_bonferronis_lower_end_and_the_highest_upper_end():
    found = largest([Estimate.symmetric(value, stderr, 9) for value, stderr in [(4, 3), (5, 0.1), (1, 0.1)]])
    low, high = stats.t.interval(1 - 0.05 / 3, 9, 5, 0.1)[0], stats.t.interval(0.95, 9, 4, 3)[1]
    assert (found.value, *ends(found)) == pytest.approx((5, low, high))
    assert largest([found, Estimate.missing("dead")]).problem == "dead"


def test_a_root_keeps_the_sign_of_each_end():
    square = Estimate(4, 1, -1, 9, 5, "misfit")
    assert astuple(root_of(square, 3)) == pytest.approx((6, 6 / stats.t.ppf(0.975, 5), -3, 9, 5, "misfit"))
    assert ends(root_of(square)) == (-1, 3)


@pytest.mark.parametrize(
    ("vector", "variances", "null_variance"),
    [
        # With no signal the squared norm has the variance 2·tr C². Less its bias at 10 degrees of freedom:
        ([0.9, -0.4, 0.2], [0.04, 0.001, 0.004], 2 * (0.001617 - 0.045**2 / 10)),
        ([0.05, 0.1, 0.0], [0.04, 0.001, 0.004], 2 * (0.001617 - 0.045**2 / 10)),
        # Never less than for noise that is spread evenly, a χ²:
        ([0.5, 0.1, 0.3], [0.01] * 3, stats.chi2(3, scale=0.01).var()),
        ([0.0, 0.0, 0.0], [0.01] * 3, stats.chi2(3, scale=0.01).var()),
    ],
)
def test_a_norms_interval_ends_where_the_data_are_t_errors_away(vector, variances, null_variance):
    squares = np.square(vector)
    unbiased = squares.sum() - sum(variances)
    along = np.average(variances, weights=squares) if squares.any() else 0

    def excess_score(root, score):
        truth = root * abs(root)
        return (truth - unbiased) / math.sqrt(null_variance + 4 * along * max(truth, 0)) - score

    estimate = norm(np.array(vector), np.diag(variances), 10)
    expected = [brentq(excess_score, -9, 9, args=(score,)) for score in stats.t.interval(0.95, 10)]
    assert ends(estimate) == pytest.approx(expected)
    assert (estimate.value * abs(estimate.value), estimate.dof) == pytest.approx((unbiased, 10))


def test_a_norms_standard_error_is_the_noise_along_it_or_at_zero_the_root_of_its_squares():
    assert norm(np.array([0, 30.0]), np.diag([0.01, 0.04]), 10).stderr == pytest.approx(0.2, rel=1e-4)
    assert norm(np.zeros(3), 0.01 * np.eye(3), 10).stderr == pytest.approx(stats.chi2(3, scale=0.01).std() ** 0.5)


def test_a_norm_without_noise_is_exact():
    assert astuple(norm(np.array([3.0, 4.0]), np.zeros((2, 2)), 10))[:4] == pytest.approx((5, 0, 5, 5))


def test_a_norm_with_an_unknown_part_is_no_number():
    assert norm(np.array([1, np.nan]), np.eye(2), 10).problem == TOO_FEW
    assert norm(np.ones(2), np.diag([1, np.nan]), 10).problem == TOO_FEW


@pytest.mark.parametrize("events", [0, 3, 40])
def test_a_proportion_without_extra_scatter_has_wilsons_interval_and_agresti_and_coulls_error(events):
    estimate = proportion(events / 40, 40, Estimate.symmetric(events / 40, 0.001, 5))
    wilson = stats.binomtest(events, 40).proportion_ci(method="wilson")
    trials = 40 + stats.chi2.ppf(0.95, 1)
    stderr = stats.bernoulli(np.mean(wilson)).std() / math.sqrt(trials)
    assert astuple(estimate)[:4] == pytest.approx((events / 40, stderr, *wilson))


def test_an_overdispersed_proportion_gets_the_resampled_interval():
    estimate = proportion(0.3, 1000, Estimate.symmetric(0.3, 0.016, 5))  # binomial scatter is 0.0145
    assert astuple(estimate)[:5] == pytest.approx((0.3, 0.016, *stats.t.interval(0.95, 5, 0.3, 0.016), 5))


def test_overdispersion_never_shortens_an_end_of_wilsons_interval():
    rare, common = (proportion(value, 100, Estimate.symmetric(value, 0.02)) for value in (0.02, 0.98))
    wilson = stats.binomtest(2, 100).proportion_ci(method="wilson")
    assert ends(rare) == pytest.approx((stats.norm.ppf(0.025, 0.02, 0.02), wilson.high))
    assert ends(common) == pytest.approx((1 - rare.high, 1 - rare.low))


def test_a_complement_and_a_size_turn_the_interval_round():
    lopsided = Estimate(0.25, 0.1, 0.125, 0.75, dof=5)
    assert lopsided.complement() == Estimate(0.75, 0.1, 0.25, 0.875, dof=5)
    assert size_of(Estimate(-0.25, 0.1, -0.75, -0.125, dof=5)) == size_of(lopsided) == lopsided


def test_a_large_value_drops_the_decimals_that_its_interval_does_not_need():
    assert [str(Estimate(value, 10, value - 20, value + 20)) for value in (9, 10)] == [
        "9.00 [-11.00, 29.00]",
        "10 [-10, 30]",
    ]
