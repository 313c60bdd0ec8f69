import numpy as np
import pytest
from scipy.optimize import curve_fit

from pytest_qbench.stats.changes import find_shifts
from pytest_qbench.stats.decay import fit_decay, fit_rate
from pytest_qbench.stats.estimate import Estimate, largest, norm, proportion
from pytest_qbench.stats.resample import Resamples

LENGTHS = np.array([1, 2, 5, 12])


def decay_of(curve, blocks, noise, seed=0, **options):
    values = (curve + np.random.default_rng(seed).normal(0, noise, (blocks, len(curve)))).ravel()
    resamples = Resamples(np.arange(blocks).repeat(len(curve)), resolution=1e-7)
    return fit_decay(resamples, LENGTHS, resamples.means(values, np.tile(np.arange(len(curve)), blocks)), **options)


@pytest.mark.parametrize("rate", [1.02, 1.0, 0.99999, 0.9, 0.3, 0.0, -0.6])
def test_an_exact_decay_is_recovered_without_clipping(rate):
    start, fitted = fit_rate(LENGTHS, 0.8 * rate ** (LENGTHS - 1.0), signed=True)
    assert (start, fitted) == pytest.approx((0.8, rate), abs=1e-9)


def test_the_fit_is_least_squares():
    curve = np.array([0.93, 0.80, 0.61, 0.27])
    (_, truth), _ = curve_fit(lambda m, a, p: a * p**m, LENGTHS, curve, xtol=1e-14, ftol=1e-14)
    assert fit_rate(LENGTHS, curve)[1] == pytest.approx(truth, abs=1e-8)


def test_error_bars_shrink_with_more_samples():
    few, many = (decay_of(0.9**LENGTHS, blocks, 0.05).estimate().stderr for blocks in (100, 1600))
    assert few / many == pytest.approx(4, rel=0.2)


def test_data_without_scatter_give_a_narrow_interval_not_a_crash():
    estimate = decay_of(np.ones(4), 10, 0).estimate()
    assert estimate.low < 1 < estimate.high < 1.00001
    assert estimate.problem is None


def test_noise_alone_is_no_signal():
    estimate = decay_of(np.zeros(4), 50, 0.05).estimate()
    assert np.isnan(estimate.value)
    assert "no signal left" in estimate.problem


def test_an_oscillation_is_not_passed_off_as_a_decay():
    assert "not a single exponential" in decay_of(np.array([0.9, 0.4, 0.8, 0.3]), 50, 0.02).problem


@pytest.mark.parametrize("size", [0.0, 0.02, 0.06, 0.3])
def test_a_norm_loses_its_noise_bias_and_its_interval_covers(size):
    rng, truth = np.random.default_rng(1), np.full(9, size / 3)
    estimates = []
    for _ in range(600):
        draws = truth + rng.normal(0, 0.07, (40, 9))
        estimates.append(norm(draws.mean(axis=0), np.cov(draws.T) / 40, 39))
    assert np.mean([estimate.covers(size) for estimate in estimates]) > 0.92
    squares = [estimate.value * abs(estimate.value) for estimate in estimates]
    assert np.mean(squares) == pytest.approx(size**2, abs=4 * np.std(squares) / np.sqrt(600))


def test_allowing_for_skew_mends_the_short_side_of_the_interval():
    rng, resamples, plain, mended = np.random.default_rng(3), Resamples(np.arange(40)), [], []
    for _ in range(1500):
        mean = resamples.means(rng.exponential(size=40))
        estimate = resamples.estimate(mean)
        plain.append(estimate.high < 1)
        mended.append(resamples.allowing_skew(estimate, mean).high < 1)
    assert np.mean(mended) < 0.045 < np.mean(plain)


def test_no_error_in_a_thousand_shots_does_not_prove_none():
    estimate = proportion(0.0, 1000, Estimate.symmetric(0.0, 0.0, 10))
    assert estimate.low == pytest.approx(0, abs=1e-12)
    assert estimate.high == pytest.approx(0.0038, abs=1e-4)


def test_the_largest_of_equal_quantities_is_covered():
    rng = np.random.default_rng(2)
    draws = [largest([Estimate.symmetric(value, 1.0) for value in rng.normal(size=9)]) for _ in range(400)]
    assert np.mean([estimate.covers(0) for estimate in draws]) > 0.94


def shifts_in(signal, seed=0, scatter=1.0):
    values = signal + np.random.default_rng(seed).normal(0, scatter, len(signal))
    return [(shift.kind, shift.index) for shift in find_shifts(values, np.ones(len(signal)), 0.01)]


def test_steps_and_drift_are_told_apart():
    assert shifts_in(np.repeat([0, 9.0], [12, 8])) == [("step", 12)]
    assert shifts_in(np.repeat([0, 9.0, 0], 10)) == [("step", 10), ("step", 20)]
    assert shifts_in(np.array([0, 9.0])) == [("step", 1)]
    assert [kind for kind, _ in shifts_in(np.linspace(0, 8, 60))] == ["drift"]


@pytest.mark.parametrize("scatter", [1.0, 3.0])
def test_a_steady_series_is_rarely_marked_even_if_it_wanders_beyond_its_error_bars(scatter):
    assert np.mean([bool(shifts_in(np.zeros(60), seed, scatter)) for seed in range(300)]) < 0.04
