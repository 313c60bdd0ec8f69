"""The history gate's rule, on made-up days. benchmarks/history_gate.py replays real ones."""

import math

import numpy as np
import pytest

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


@pytest.mark.parametrize(("factor", "trips"), [(1.39, False), (1.41, True), ([9, 9, 9, 1], False), (0.3, False)])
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
