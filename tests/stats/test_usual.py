"""The history gate's rule, on made-up days. benchmarks/history_gate.py replays real ones."""

import math

import numpy as np
import pytest
from scipy import stats

from pytest_qbench.devices.emulators.wander import factors
from pytest_qbench.stats.usual import Tracker

STEADY = np.full(4, 0.01)


def after(days, places=4):
    tracker = Tracker(places, 2.3)
    for errors in days:
        tracker.add(np.log(errors))
    return tracker


def add(tracker, factor, **options):
    return tracker.add(np.log(STEADY * np.array(factor)), **options)


def test_nothing_is_judged_before_seven_runs():
    assert np.isnan(add(after([STEADY] * 6), 10).excess).all()
    assert add(after([STEADY] * 7), 10).shifted


@pytest.mark.parametrize(
    ("factor", "trips"),
    [(1.39, False), (1.41, True), ([1.7, 1.7, 1.7, 1], True), ([9, 9, 1.6, 1], False), (0.3, False)],
)
def test_the_whole_chip_trips_at_once(factor, trips):
    assert add(after([STEADY] * 10), factor).trips is trips


def test_one_place_is_watched_for_two_runs_and_trips_in_the_third():
    tracker = after([STEADY] * 10)
    found = [add(tracker, [1, factor, 1, 1]) for factor in (3, 3, 1, 3, math.nan, 3, math.inf, 1)]
    assert [one.streak[1] for one in found] == [1, 2, 0, 1, 1, 2, 3, 0]
    assert [one.trips for one in found] == [False] * 6 + [True, False]


@pytest.mark.parametrize("bad", [2, [1, 3, 1, 1]])
def test_no_number_of_retries_washes_out_a_failure_and_a_repair_does(bad):
    tracker = after([STEADY] * 10)
    assert all([add(tracker, bad, retry=True).trips for _ in range(100)][2:])
    lucky = np.minimum(bad, 1.35 if bad == 2 else 2.0)
    assert add(tracker, lucky, retry=True).trips
    assert not add(tracker, 1.1, retry=True).trips


@pytest.mark.parametrize(("places", "limit"), [([1, 1, 1, 1], 1.5), ([0, 0, 1, 0], 2.3 * 1.3)])
def test_a_slow_slide_trips_and_can_be_accepted(places, limit):
    tracker, day = after([STEADY] * 20), 0
    while not (found := add(tracker, 1.01 ** (day * np.array(places)))).trips:
        day += 1
    assert (1.01**day, found.shifted, found.stayed.any()) == (pytest.approx(limit * 1.035, rel=0.01), False, False)
    level = 1.01 ** (day * np.array(places))
    tracker.accept(np.log(STEADY * level))
    assert not any(add(tracker, level).trips for _ in range(40))
    assert add(tracker, 2 * level).shifted


def test_a_device_that_got_better_is_held_to_that():
    tracker = after([STEADY] * 20 + [STEADY / 3] * 40)
    assert any(add(tracker, 1.01**day / 3).chip_slid for day in range(70))


def test_on_a_wide_chip_a_lasting_fault_trips_later_and_a_grave_one_as_soon():
    tracker, fault = after([np.full(93, 0.01)] * 10, 93), np.ones(93)
    fault[:2] = 3, 5
    found = np.array([tracker.add(np.log(0.01 * fault)).stayed[:2] for _ in range(12)])
    assert found.argmax(axis=0).tolist() == [9, 2]


def test_a_wandering_device_seldom_trips_where_shot_noise_alone_would_most_days():
    days = np.array([[factors("cz", 4, seed, day) for day in range(100)] for seed in range(5)])
    trips = [tracker.add(np.log(errors)).trips for one in days for tracker in [Tracker(4, 2.3)] for errors in one]
    assert np.mean(trips) < 0.06 < 0.5 < ((days[:, 1:] / days[:, :-1]).max(axis=2) > 1.15).mean()


def test_the_limits_follow_a_devices_own_scatter():
    swings = np.array([0.5, 0.5, 0.5, 0.1])
    tracker = after([STEADY * np.exp(swings * sign) for sign in (1, -1, 1, -1, 0, 1, -1)])
    found, pooled = add(tracker, 1), 0.5 / stats.norm.ppf(0.75)
    assert (found.usual, found.first) == (pytest.approx(np.log(STEADY)),) * 2
    assert found.scatter == pytest.approx((swings / stats.norm.ppf(0.75) + pooled) / 2, rel=1e-4)
    assert (found.limit, found.chip_limit) == (pytest.approx(4 * found.scatter), pytest.approx(1.3 * pooled, rel=1e-4))


def test_the_usual_level_is_the_median_of_the_ordinary_runs():
    factors = np.array([1.0, 1.02, 1.04, 1.06, 1.1, 1.2, 1.22, 1.24])
    for runs in (7, 8):
        found = add(after(factors[:runs, None] * STEADY), 1)
        assert found.usual == pytest.approx(np.log(STEADY) + np.median(np.log(factors[:runs])))


@pytest.mark.parametrize("retry", [False, True])
def test_only_a_retry_of_what_has_tripped_must_come_halfway_back(retry):
    share, chip, place = 0.5 if retry else 1, after([STEADY] * 10), after([STEADY] * 10)
    assert add(chip, 1.5, retry=retry).chip_limit == pytest.approx(math.log(1.4))
    assert add(chip, 1, retry=retry).chip_limit == pytest.approx(share * math.log(1.4))
    for _ in range(3):
        add(place, [3, 1, 1, 1])
    assert add(place, 1, retry=retry).limit == pytest.approx(math.log(2.3) * np.array([share, 1, 1, 1]))


def test_accepting_one_places_level_clears_that_place_and_no_other():
    tracker = after([STEADY] * 10)
    for _ in range(3):
        add(tracker, [3, 3, 1, 1])
    tracker.accept(np.log(STEADY * [3, math.nan, math.nan, math.nan]))
    found = add(tracker, [9, 3, 1, 1])
    assert found.usual == pytest.approx(np.log(STEADY * [3, 1, 1, 1]))
    assert (found.streak.tolist(), found.stayed.tolist()) == ([1, 4, 0, 0], [False, True, False, False])


def test_accepting_a_shifted_chip_ends_the_stricter_limit_for_retries():
    tracker = after([STEADY] * 10)
    assert add(tracker, 2).shifted
    tracker.accept(np.log(2 * STEADY))
    assert not add(tracker, 2 * 1.3, retry=True).trips


@pytest.mark.parametrize(("places", "known", "judged"), [(4, 3, True), (4, 2, False), (8, 4, True), (8, 3, False)])
def test_the_chip_is_judged_on_at_least_three_places_and_half_of_those_measured(places, known, judged):
    tracker = after([np.where(np.arange(places) < known, 0.01, np.nan)] * 10, places)
    assert tracker.add(np.full(places, math.log(0.02))).shifted is judged
