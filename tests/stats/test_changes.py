"""The exact size from which a step or a drift is marked."""

import numpy as np
import pytest
from scipy import stats

from pytest_qbench.stats.changes import Shift, find_shifts


def critical(points):
    """In standard errors: two-sided, at 1% over all points."""
    return stats.t.isf(0.01 / (2 * points), 30 + points)


def test_two_points_differ_from_students_quantile_of_their_joint_error():
    errors, size = np.array([0.3, 0.4]), 0.5 * critical(2)
    assert find_shifts(np.array([1, 1 + 0.9999 * size]), errors, 0.01) == []
    assert find_shifts(np.array([1, 1 - 1.0001 * size]), errors, 0.01) == [
        Shift("step", 1, pytest.approx(-1.0001 * size))
    ]


@pytest.mark.parametrize(
    ("points", "wander", "scatter"),
    [
        (8, 0.0, 0.5),
        (20, 0.1, 0.5),
        # Neighbours differ by 2, and the median difference of two normal draws is √2 times their upper quartile.
        (8, 1.0, 2 / (np.sqrt(2) * stats.norm.ppf(0.75))),
        (20, 1.0, 2 / (np.sqrt(2) * stats.norm.ppf(0.75))),
    ],
)
def test_a_step_is_held_against_the_error_bars_or_the_wander_whichever_is_larger(points, wander, scatter):
    values, errors = wander * np.resize([1, -1], points), np.full(points, 0.5)
    step = critical(points) * scatter * np.sqrt(4 / points) * np.repeat([0, 1], points // 2)
    assert find_shifts(values + 0.999 * step, errors, 0.01) == []
    assert find_shifts(values + 1.001 * step, errors, 0.01) == [
        Shift("step", points // 2, pytest.approx(1.001 * step[-1]))
    ]


def test_a_drift_is_held_against_the_error_of_a_weighted_line():
    time, errors = np.arange(12), np.linspace(0.4, 0.6, 12)
    _, covariance = np.polyfit(time, time, 1, w=1 / errors, cov="unscaled")
    slope = critical(12) * np.sqrt(covariance[0, 0])
    assert find_shifts(5 - 0.999 * slope * time, errors, 0.01) == []
    (drift,) = find_shifts(5 - 1.001 * slope * time, errors, 0.01)
    clear = np.argmax(1.001 * slope * time > 2 * 0.5)
    assert drift == Shift("drift", clear, pytest.approx(-1.001 * slope * 11))


def test_a_line_needs_five_points_and_shorter_ramps_are_steps():
    assert find_shifts(np.arange(5.0), np.full(5, 0.01), 0.01) == [Shift("drift", 1, pytest.approx(4))]
    steps = find_shifts(np.arange(4.0), np.full(4, 0.01), 0.01)
    assert [(shift.kind, shift.index) for shift in steps] == [("step", 1), ("step", 2), ("step", 3)]


def test_nothing_shifts_in_a_single_point_or_in_exact_equal_ones():
    assert find_shifts(np.ones(1), np.ones(1), 0.01) == []
    assert find_shifts(np.zeros(9), np.zeros(9), 0.01) == []


def test_wander_is_measured_in_the_joint_error_of_two_neighbours():
    values, errors = np.resize([1.0, -1.0], 20), np.resize([0.3, 0.4], 20)
    errors[:2] = 1000  # these two points tell nothing, and must not hide the wander of the others
    widened = errors * (2 / 0.5) / stats.norm.ppf(0.75)
    step = critical(20) * np.sqrt(sum(1 / np.sum(half**-2) for half in np.split(widened, 2))) * np.repeat([0, 1], 10)
    assert find_shifts(values + 0.999 * step, errors, 0.01) == []
    assert [shift.index for shift in find_shifts(values + 1.001 * step, errors, 0.01)] == [10]


def test_a_drift_that_only_a_few_precise_points_show_is_marked_at_the_last_point():
    errors = np.array([0.01, 50, 50, 0.01, 50, 50, 0.01])
    assert find_shifts(np.arange(7.0), errors, 0.01) == [Shift("drift", 6, pytest.approx(6))]


def test_each_shift_gives_its_span_in_the_whole_series_and_its_sigmas():
    steps = find_shifts(np.repeat([0.0, 100, 110], 4), np.ones(12), 0.01)
    assert [(one.earliest, one.index, one.latest) for one in steps] == [(4, 4, 4), (8, 8, 8)]
    assert steps[1].sigmas == pytest.approx(10 / np.sqrt(1 / 4 + 1 / 4))
    (drift,) = find_shifts(np.arange(7.0) * 2, np.ones(7), 0.01)
    assert (drift.kind, drift.earliest, drift.latest, drift.sigmas) == ("drift", 0, 6, pytest.approx(2 * np.sqrt(28)))


def test_a_bad_stretch_has_two_steps_of_its_own_size_even_if_no_single_split_shows_it():
    for size in (41.0, 4.0):
        values = 9 + size * np.repeat([0, 1, 0], [40, 3, 40])
        assert find_shifts(values, np.ones(83), 0.01) == [
            Shift("step", 40, pytest.approx(size)),
            Shift("step", 43, pytest.approx(-size)),
        ]


def test_looking_for_such_stretches_adds_few_false_alarms():
    rng = np.random.default_rng(0)
    assert sum(bool(find_shifts(rng.normal(size=60), np.ones(60), 0.01)) for _ in range(300)) <= 6
