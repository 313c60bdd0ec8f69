"""Replay real daily calibrations through the history gate's rule, as they are and with faults on top."""

import copy
import json
import math
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks import real_days
from benchmarks.common import in_parallel, python, table
from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.inputs import toml
from pytest_qbench.measuring.verdict import conclude
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.stats.episodes import CHIP, Episodes
from pytest_qbench.stats.usual import LEAST_RUNS, runs_to_stay
from pytest_qbench.tracking.families import FAMILIES
from pytest_qbench.tracking.tracks import OUT_FROM
from tests.support.mornings import Mornings, run_with

FACTORS = {family.name: family.factor for family in FAMILIES}
SLIDE_A_DAY, SLIDE_DAYS = 1.01, 70
PLANTED, PLANTED_DAYS = 4, 10
WHEN = "any day", "planted alarm", "real alarm"
# For the wide chip: each part's limits, and the sizes of the manual's example.
LIMITS = {"cz": 0.02, "prx": 0.003, "readout": 0.05}
CHIP_LIMITS = "format = 1\n[chip]\nusable_qubits = 0.75\nusable_couplers = 0.6\nconnected_qubits = 3\n"


@dataclass(frozen=True)
class Replayed:
    """A device's number of `alarms`, and its `outcomes` by name: whether a day was red, or a fault was caught."""

    alarms: int
    outcomes: dict[str, list[bool]] = field(default_factory=lambda: defaultdict(list))

    def note(self, when: str, doubled: bool | None, tripled: list[bool]) -> None:
        self.outcomes[f"doubled, {when}"] += [] if doubled is None else [doubled]
        self.outcomes[f"tripled, {when}"] += tripled


def levels_of(errors: np.ndarray) -> np.ndarray:
    return np.where(errors >= OUT_FROM, np.inf, np.log(errors))


def stored_alarms(device: str, *, by_chip: bool) -> tuple[list[dict], set[int]]:
    """What `qbench alarms` lists for a stored run of each day, and the days that the limits on the chip reject."""
    errors, places, rejected = real_days.errors_of(device), real_days.places_of(device), set()
    thresholds = Thresholds(toml.parse(CHIP_LIMITS, "chip.toml"), Registry(), ()) if by_chip else None
    with tempfile.TemporaryDirectory() as folder:
        days = Mornings(Path(folder, "reports"))
        for day, date in enumerate(real_days.dates_of(device)):
            own = {family: dict(zip(places[family], errors[family][day].tolist(), strict=True)) for family in errors}
            record = run_with(str(day), date, own)
            for metric in record.metrics if by_chip else []:
                metric.max = LIMITS[metric.benchmark]
                metric.verdict = "pass" if metric.value is not None and metric.high <= metric.max else "fail"
            conclude(record, allow_inconclusive=False, thresholds=thresholds)
            rejected |= set() if record.accepted else {day}
            days.store(record)
        python(folder, "-m", "pytest_qbench", "alarms", "--json=alarms.json")
        return json.loads(Path(folder, "alarms.json").read_text()), rejected


def is_news(episodes: Episodes, days: np.ndarray, places: tuple[int, ...]) -> bool:
    """Whether any of these days[day, coupler] after the present one would be red for one of these places."""
    trial = copy.deepcopy(episodes)
    return any(at in places and one.news for levels in days for at, one in trial.add(levels).troubles.items())


def caught(episodes: Episodes, czs: np.ndarray, couplers: Iterable[int]) -> tuple[bool, list[bool]]:
    """Whether a doubling of all errors in czs[day, coupler] is red at once, and a tripling of each of these in time."""
    runs, each = runs_to_stay(czs.shape[1]), np.eye(czs.shape[1])
    tripled = [is_news(episodes, czs[:runs] + math.log(3) * each[at], (at, CHIP)) for at in couplers]
    return is_news(episodes, czs[:1] + math.log(2), (CHIP,)), tripled


def beside_a_fault(episodes: Episodes, czs: np.ndarray, coupler: int) -> tuple[bool, list[bool]] | None:
    """The same for the next coupler, after this one has been bad for some days. None if that has opened no alarm."""
    trial, faulty = copy.deepcopy(episodes), czs + math.log(PLANTED) * (np.arange(czs.shape[1]) == coupler)
    troubles = [trial.add(levels).troubles for levels in faulty[:PLANTED_DAYS]][-1]
    return caught(trial, faulty[PLANTED_DAYS:], [(coupler + 1) % czs.shape[1]]) if troubles else None


def replayed(device: str, by_chip: bool) -> Replayed:
    """Nobody ever accepts a new level. Faults on the CZs begin on each day in turn."""
    levels = {family: levels_of(errors) for family, errors in real_days.errors_of(device).items()}
    alarms, rejected = stored_alarms(device, by_chip=by_chip)
    red = {int(run) for alarm in alarms for run in alarm["tripped"]}
    followed = {family: Episodes(own.shape[1], FACTORS[family]) for family, own in levels.items()}
    (count, couplers), czs, found = levels["cz"].shape, levels["cz"], Replayed(len(alarms))
    last, troubles = count - runs_to_stay(couplers), set()
    for day in range(count):
        if LEAST_RUNS <= day <= last and not by_chip:
            chosen = range(couplers) if couplers < 10 else [day % couplers]
            doubled, tripled = caught(followed["cz"], czs[day:], chosen)
            found.note("any day", doubled, tripled)
            others = [one for at, one in zip(chosen, tripled, strict=True) if ("cz", at) not in troubles]
            if troubles:
                found.note("real alarm", None if ("cz", CHIP) in troubles else doubled, others)
            if day <= last - PLANTED_DAYS and (both := beside_a_fault(followed["cz"], czs[day:], day % couplers)):
                found.note("planted alarm", *both)
        if 2 * LEAST_RUNS <= day <= count - SLIDE_DAYS and day % 10 == 0 and not by_chip:
            slide = math.log(SLIDE_A_DAY) * np.arange(1, SLIDE_DAYS + 1)[:, None]
            found.outcomes["slide"].append(is_news(followed["cz"], czs[day : day + SLIDE_DAYS] + slide, (CHIP,)))
        today = {family: followed[family].add(own[day]) for family, own in levels.items()}
        troubles = {(family, place) for family, one in today.items() for place in one.troubles}
        if day >= LEAST_RUNS:
            found.outcomes["default"].append(day in red or any(one.judgement.trips for one in today.values()))
            found.outcomes["new"].append(day in red)
            found.outcomes["limits"].append(day in rejected)
    return found


def share(devices: list[Replayed], name: str, digits: int = 0) -> str:
    return f"{np.mean([outcome for one in devices for outcome in one.outcomes[name]]):.{digits}%}"


def run() -> str:
    if not real_days.folder():
        return real_days.NO_DATA
    devices = [*real_days.SMALL, real_days.WIDE, real_days.WIDE]
    *small, wide, by_chip = in_parallel(replayed, devices, [False] * (len(devices) - 1) + [True])
    groups = {name.capitalize(): [one] for name, one in zip(real_days.SMALL, small, strict=True)}
    groups |= {"**All five**": small, "Auckland, 27 qubits": [wide]}
    red = [
        (
            name,
            f"{sum(len(one.outcomes['new']) for one in own):,}",
            sum(one.alarms for one in own),
            *(share(own, gate, 1) for gate in ("default", "new")),
        )
        for name, own in (groups | {"Auckland with `[chip]` limits": [by_chip]}).items()
    ]
    found = [
        (
            name,
            *(f"{share(own, f'doubled, {when}')}; {share(own, f'tripled, {when}')}" for when in WHEN),
            share(own, "slide"),
        )
        for name, own in groups.items()
    ]
    either = np.mean(np.logical_or(by_chip.outcomes["new"], by_chip.outcomes["limits"]))
    header = "Doubling; tripling caught", "On any day", "Beside a planted alarm", "Beside a real alarm", "Slide caught"
    return (
        f"{table(('Device', 'Days', 'Alarms', 'Red by default', 'Red with `new`'), red)}\n\n"
        f"Those limits themselves reject Auckland on {share([by_chip], 'limits', 1)} of its days, "
        f"and they or an alarm on {either:.1%}.\n\n{table(header, found)}"
    )
