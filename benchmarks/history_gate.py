"""Replay real daily calibrations through the history gate's rule, as they are and with faults on top."""

import copy
import math

import numpy as np

from benchmarks import real_days
from benchmarks.common import table
from pytest_qbench.stats.usual import LEAST_RUNS, Tracker, runs_to_stay
from pytest_qbench.tracking.families import FAMILIES

FACTORS = {family.name: family.factor for family in FAMILIES}
SLIDE_A_DAY, SLIDE_DAYS = 1.01, 70


def ordinary_trips(errors: dict[str, np.ndarray], *, retry: bool = False) -> np.ndarray:
    """Whether each judged day trips [day]. Nobody ever accepts a new level."""
    trips = []
    for family, days in errors.items():
        tracker = Tracker(days.shape[1], FACTORS[family])
        trips.append([tracker.add(levels, retry=retry).trips for levels in np.log(days)])
    return np.any(trips, axis=0)[LEAST_RUNS:]


def caught(errors: np.ndarray) -> tuple[list[bool], list[bool], list[bool]]:
    """Faults on the CZs' errors[day, coupler] that begin on each day in turn. Only the right kind of alarm counts."""
    days, couplers = np.log(errors), errors.shape[1]
    runs = runs_to_stay(couplers)
    tracker, doubled, tripled, slid = Tracker(couplers, FACTORS["cz"]), [], [], []
    for day, levels in enumerate(days):
        if LEAST_RUNS <= day <= len(days) - runs:
            doubled.append(copy.deepcopy(tracker).add(levels + math.log(2)).shifted)
            for coupler in range(couplers) if couplers < 10 else [day % couplers]:
                trial, fault = copy.deepcopy(tracker), math.log(3) * (np.arange(couplers) == coupler)
                tripled.append(any(trial.add(one + fault).stayed[coupler] for one in days[day : day + runs]))
        if 2 * LEAST_RUNS <= day <= len(days) - SLIDE_DAYS and day % 5 == 0:
            trial, later = copy.deepcopy(tracker), enumerate(days[day : day + SLIDE_DAYS], 1)
            slid.append(any(trial.add(one + number * math.log(SLIDE_A_DAY)).chip_slid for number, one in later))
        tracker.add(levels)
    return doubled, tripled, slid


def wide_chip(series: list[dict[str, np.ndarray]], places: dict[str, int]) -> dict[str, np.ndarray]:
    """A stand-in for a wide chip: each place has 150 days of a real one, from a random first day."""
    rng, chip = np.random.default_rng(0), {}
    for family, count in places.items():
        columns = [column for errors in series for column in errors[family].T]
        chosen = (columns[index] for index in rng.integers(len(columns), size=count))
        chip[family] = np.array([column[rng.integers(len(column) - 150) :][:150] for column in chosen]).T
    return chip


def row(name: str, series: list[dict[str, np.ndarray]]) -> tuple[str, ...]:
    trips, close = (np.concatenate([ordinary_trips(one, retry=retry) for one in series]) for retry in (False, True))
    found = [np.concatenate(outcomes) for outcomes in zip(*(caught(one["cz"]) for one in series), strict=True)]
    return name, str(len(trips)), f"{trips.mean():.1%}", f"{close.mean():.1%}", *(f"{one.mean():.0%}" for one in found)


def run() -> str:
    if not real_days.folder():
        return real_days.NO_DATA
    series = {device: real_days.errors_of(device) for device in (*real_days.FITTED, *real_days.HELD_OUT)}
    rows = []
    for title, devices in (("the rule was fixed on", real_days.FITTED), ("that were held out", real_days.HELD_OUT)):
        rows += [row(device.capitalize(), [series[device]]) for device in devices]
        rows.append(row(f"**The two {title}**", [series[device] for device in devices]))
    wide = wide_chip(list(series.values()), {"cz": 93, "prx": 54, "readout": 54})
    rows.append(row("54 qubits, pieced together from all four", [wide]))
    header = "Device", "Days", "Trips", "If all were retries", "Doubling caught", "Tripling caught", "Slide caught"
    return table(header, rows)
