"""For a mean, the jackknife must give what a textbook gives."""

import numpy as np
import pytest
from scipy import stats

from pytest_qbench.stats.estimate import TOO_FEW
from pytest_qbench.stats.resample import Resamples, median, ratio

SKEWED = np.array([0.1, 0.2, 0.2, 0.3, 0.5, 0.6, 1.1, 3.0])


def ends(estimate):
    return estimate.low, estimate.high


def student(values):
    return stats.ttest_1samp(values, 0).confidence_interval()


def test_a_mean_gets_students_interval_over_blocks_not_over_circuits():
    resamples = Resamples(np.repeat(10 * np.arange(8), 2))
    mean = resamples.means(np.repeat(SKEWED, 2) + np.tile([-1, 1], 8))
    low, high = student(SKEWED)
    assert ends(resamples.estimate(mean)) == pytest.approx((low, high))
    widened = resamples.estimate(mean, systematic=0.25, problem="misfit")
    assert (*ends(widened), widened.problem) == pytest.approx((low - 0.25, high + 0.25, "misfit"))


def test_many_blocks_are_pooled_with_their_neighbours_so_that_drift_still_shows():
    resamples, drifting = Resamples(np.arange(600)), np.linspace(0, 1, 600)
    assert ends(resamples.estimate(resamples.means(drifting))) == pytest.approx(
        student(drifting.reshape(200, 3).mean(axis=1))
    )


def test_one_block_gives_no_error_bar():
    resamples = Resamples(np.zeros(8), resolution=0.1)
    assert resamples.estimate(resamples.sums(SKEWED)).problem == TOO_FEW


def test_the_resolution_adds_in_quadrature_to_errors_and_covariances():
    resamples, values = Resamples(np.arange(8), resolution=0.3), np.stack([SKEWED, SKEWED**2, np.arange(8)], axis=1)
    means = resamples.means(values)
    assert resamples.stderr(means) == pytest.approx(np.hypot(stats.sem(values), 0.3))
    assert resamples.covariance(means) == pytest.approx(np.cov(values.T) / 8 + 0.09 * np.eye(3))


def test_strata_are_kept_apart_and_an_empty_one_has_no_mean():
    resamples, values, stratum = Resamples(np.array([0, 0, 1, 1])), np.array([1.0, 2, 4, 8]), np.array([0, 1, 0, 1])
    assert resamples.sums(values, stratum).tolist() == [[5, 10], [4, 8], [1, 2]]
    assert resamples.sums(values).tolist() == [15, 12, 3]
    assert resamples.means(values, stratum, 3)[0] == pytest.approx([2.5, 5, np.nan], nan_ok=True)


@pytest.mark.parametrize("sign", [1, -1])
def test_skew_lengthens_the_long_tail_by_johnsons_term(sign):
    resamples, values = Resamples(np.arange(8)), sign * SKEWED
    mean = resamples.means(values)
    low, high = student(values)
    extra = stats.sem(values) * stats.skew(SKEWED) * (2 * stats.t.ppf(0.975, 7) ** 2 + 1) / (6 * np.sqrt(8))
    expected = (low, high + extra) if sign > 0 else (low - extra, high)
    assert ends(resamples.allowing_skew(resamples.estimate(mean), mean)) == pytest.approx(expected)


def test_data_without_scatter_have_no_skew():
    resamples = Resamples(np.arange(8), resolution=0.1)
    mean = resamples.means(np.ones(8))
    assert ends(resamples.allowing_skew(resamples.estimate(mean), mean)) == pytest.approx(
        stats.t.interval(0.95, 7, 1, 0.1)
    )


@pytest.mark.parametrize("blocks", [2, 4])
def test_the_bootstrap_repeats_itself_and_gives_the_standard_error_of_a_mean(blocks):
    first, again = (Resamples(np.arange(blocks), bootstrap=True) for _ in range(2))
    values = np.arange(float(blocks))
    assert first.means(values).tolist() == again.means(values).tolist()
    # 400 draws leave it about 3% uncertain. Without Bessel's correction it would be 29% and 13% too small.
    assert first.stderr(first.means(values)) == pytest.approx(stats.sem(values), rel=0.1)


def test_the_bootstrap_shows_the_skew_of_the_mean_directly():
    resamples = Resamples(np.arange(8), bootstrap=True)
    mean = resamples.means(SKEWED)
    plain = resamples.estimate(mean)
    extra = plain.stderr * stats.skew(mean[1:]) * (2 * stats.t.ppf(0.975, 7) ** 2 + 1) / 6
    assert ends(resamples.allowing_skew(plain, mean)) == pytest.approx((plain.low, plain.high + extra))


def test_what_has_no_number_is_left_out_of_a_median():
    batches = ratio(np.array([[1.0, 5, 6, 18], [1, 1, 1, 1]]), np.array([[1, 0, 2, 2], [0, 0, 0, 0]]))
    assert np.isnan(batches[1]).all()
    assert median(batches, axis=1) == pytest.approx([3, np.nan], nan_ok=True)
