"""A decay's interval, and the exact points at which it stops being a result."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pytest_qbench.stats.decay import first_problem, fit_decay, fit_rate
from pytest_qbench.stats.estimate import TOO_FEW
from pytest_qbench.stats.resample import Resamples

LENGTHS = np.array([2, 3, 5, 9])
MISFIT = "the decay is not a single exponential"


def decay_of(curve, error, **options):
    """Eight equal blocks, so that every point's standard error is exactly `error`."""
    return fit_decay(Resamples(np.arange(8), resolution=error), LENGTHS, np.tile(curve, (9, 1)), **options)


def test_the_rates_interval_is_students_and_takes_a_bias():
    resamples, rates = Resamples(np.arange(5)), np.array([0.8, 0.82, 0.85, 0.81, 0.84])
    decay = fit_decay(resamples, LENGTHS, 0.7 * resamples.means(rates)[:, None] ** LENGTHS)
    low, high = stats.ttest_1samp(rates, 0).confidence_interval()
    for estimate, bias in ((decay.estimate(), 0), (decay.estimate(0.01), 0.01)):
        assert (estimate.low, estimate.high, estimate.problem) == pytest.approx((low - bias, high + bias, None))
    assert decay.at(np.array([0, 20])) == pytest.approx([0.7, 0.7 * rates.mean() ** 20])


def test_a_missing_point_is_left_out_and_one_point_gives_no_rate():
    start, rate = fit_rate(LENGTHS, np.array([[0.8, np.nan, 0.1, np.nan], [0.8, np.nan, np.nan, np.nan]]))
    assert (start[0], *rate) == pytest.approx((0.8, 0.5, np.nan), nan_ok=True)


def test_a_rate_is_negative_only_on_request_and_is_not_clipped_at_one():
    alternating = (-0.5) ** LENGTHS
    assert fit_rate(LENGTHS, alternating)[1] >= 0
    assert decay_of(alternating, 1e-3, signed=True).rate[0] == pytest.approx(-0.5)
    assert fit_rate(LENGTHS, 1.3**LENGTHS)[1] == pytest.approx(1.3)


def test_a_rate_needs_two_points_more_than_three_errors_above_zero():
    curve = 0.75 * 0.5 ** (LENGTHS - 2.0)
    assert decay_of(curve, 0.124).problem is None
    faint = decay_of(curve, 0.125)
    assert faint.estimate().problem == "no signal left at depth 3"
    assert np.isnan(faint.rate).all()


def test_a_signed_rate_needs_only_the_first_point():
    curve = np.array([0.75, 0, 0, 0])
    assert decay_of(curve, 0.24, signed=True).problem is None
    assert decay_of(curve, 0.26, signed=True).problem == "no signal left at depth 2"


def test_too_few_circuits_are_told_from_a_dead_device():
    assert decay_of([0.9, np.nan, np.nan, np.nan], 0.01).problem == TOO_FEW
    assert decay_of([0.9, 0, np.nan, np.nan], 0.01).problem == "no signal left at depth 3"


def bent(size):
    """0.5 · 0.9^steps, plus residuals that no change of amplitude or rate takes up. The largest is `size`."""
    steps = LENGTHS - 2
    curve = 0.5 * 0.9**steps
    residuals = np.linalg.svd(np.stack([curve, steps * curve]))[2][-1]
    return curve + size * residuals / np.abs(residuals).max()


def test_a_certain_misfit_counts_from_a_twentieth_of_the_signal():
    assert decay_of(bent(0.024), 1e-5).problem is None
    assert decay_of(bent(0.026), 1e-5).estimate().problem == MISFIT


def test_a_large_misfit_counts_from_a_chance_of_one_in_ten_thousand_over_all_points():
    error = 0.05 / stats.t.isf(1e-4 / (2 * len(LENGTHS)), 7)
    assert decay_of(bent(0.05), 1.01 * error).problem is None
    assert decay_of(bent(0.05), 0.99 * error).problem == MISFIT


def test_no_signal_is_the_gravest_problem():
    sound = decay_of(0.9**LENGTHS, 0.01)
    misfit, dead = (replace(sound, problem=problem) for problem in (MISFIT, "no signal left at depth 2"))
    assert first_problem(sound, sound) is None
    assert first_problem(sound, misfit) == MISFIT
    assert first_problem(misfit, dead, sound) == dead.problem


def test_points_and_problems_are_those_of_the_full_data_not_of_a_resample():
    curves = np.vstack([bent(0.026), np.tile(2 * bent(0), (8, 1))])
    decay = fit_decay(Resamples(np.arange(8), resolution=1e-5), LENGTHS, curves)
    assert decay.problem == MISFIT
    assert decay.points == pytest.approx(bent(0.026))
    assert decay.errors == pytest.approx([1e-5] * 4)
