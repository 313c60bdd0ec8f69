"""Lifetimes, against exact curves and SciPy's least squares."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares

from pytest_qbench.stats.lifetime import Shape, fit_lifetime

DELAYS, SIGMA = np.geomspace(3, 190, 14), 0.04


def fitted(values, shape, sigma=SIGMA):
    return fit_lifetime(DELAYS, values, lambda mean: np.full(len(mean), sigma**2), shape)


def curve(time, amplitude=1.0, floor=0.0, exponent=1.0, power=1, at=DELAYS):
    return amplitude * np.exp(-power * (at / time) ** exponent) + floor


@pytest.mark.parametrize(
    ("shape", "form"),
    [
        (Shape(1, 1), {"amplitude": 0.8, "floor": 0.1}),
        (Shape(1, 1, power=2), {"amplitude": 0.9, "power": 2}),
        (Shape(1, 1, exponent=2), {"exponent": 2}),
        (Shape(1, 1, exponent=1.5, exponent_error=0.25), {"exponent": 1.875}),
    ],
)
def test_an_exact_curve_gives_its_time_and_itself_back(shape, form):
    found, between = fitted(curve(30, **form), shape, sigma=0.002), np.array([1.0, 25, 60])
    assert found.time.value == pytest.approx(30, rel=0.006)
    assert found.curve(between) == pytest.approx(curve(30, **form, at=between), abs=0.004)


@pytest.mark.parametrize("shape", [Shape(0.02, 0.01), Shape(0.2, 0.1), Shape(0.05, 0.05, 1.5, 0.25)])
def test_the_interval_ends_where_the_best_chi_square_has_risen_by_students_quantile(shape):
    values = curve(30, 0.99, 0.005, shape.exponent)

    def chi_square(time):
        def misses(off):
            amplitude, floor, exponent = off * [shape.amplitude_error, shape.floor_error, shape.exponent_error]
            return [*(curve(time, 1 + amplitude, floor, shape.exponent + exponent) - values) / SIGMA, *off]

        return 2 * least_squares(misses, np.zeros(3)).cost

    time = fitted(values, shape).time
    quantile = stats.t.isf(0.025, 8)
    for end, outward in ((time.low, 0.99), (time.high, 1.01)):
        assert chi_square(end / outward) < chi_square(time.value) + quantile**2 < chi_square(end * outward)
    assert time.stderr == pytest.approx(time.value * math.log(time.high / time.low) / (2 * quantile))


def test_points_that_scatter_more_than_shot_noise_widen_the_interval_in_proportion():
    zigzag = SIGMA * (-1) ** np.arange(14)
    calm, lucky, wild, wilder = (fitted(curve(30) + size * zigzag, Shape(0.01, 0.01)).time for size in (0, 0.5, 2, 4))
    assert lucky.stderr == pytest.approx(calm.stderr, rel=0.1)
    assert (wild.stderr / calm.stderr, wilder.stderr / calm.stderr) == pytest.approx((2.4, 4.8), rel=0.15)
    assert 4 <= wild.dof < calm.dof


def test_the_weights_follow_the_fit_and_not_the_points():
    def binomial(mean):
        return mean.clip(0.01, 0.99) * (1 - mean.clip(0.01, 0.99)) / 200

    rng = np.random.default_rng(0)
    draws = rng.binomial(200, curve(30), (150, 14)) / 200
    times = [fit_lifetime(DELAYS, values, binomial, Shape(0.01, 0.01)).time for values in draws]
    values = np.array([time.value for time in times])
    assert values.mean() == pytest.approx(30, abs=3 * values.std() / math.sqrt(len(values)))
    assert np.mean([time.stderr for time in times]) == pytest.approx(values.std(), rel=0.35)
    assert np.mean([time.covers(30) for time in times]) > 0.92


def test_a_signal_that_stays_or_is_gone_at_once_is_bounded_on_one_side():
    stays, gone = (fitted(np.full(14, level), Shape(0.01, 0.01)).time for level in (1.0, 0.0))
    assert (stays.low > 5 * DELAYS[-1], stays.high) == (True, pytest.approx(30 * DELAYS[-1], rel=0.01))
    assert (gone.high < DELAYS[0] / 2, gone.low) == (True, pytest.approx(DELAYS[0] / 30, rel=0.01))


def test_data_that_leave_the_exponent_open_get_the_likeliest_one():
    found = fitted(curve(30, exponent=1.25), Shape(0.01, 0.01, 1.5, 0.25), sigma=0.5)
    assert found.curve(DELAYS) == pytest.approx(curve(found.time.value, exponent=1.5), abs=1e-3)
