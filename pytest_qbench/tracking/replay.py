"""Lead each family through a device's stored runs, and through the run that is to be judged if there is one."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import product

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.protocols.interface.quantities import QUANTITIES
from pytest_qbench.stats.estimate import is_silent
from pytest_qbench.stats.usual import WINDOW
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place, preference, stands_for
from pytest_qbench.storage.usual import AcceptedLevels, Alarm
from pytest_qbench.tracking.alarms import Key, Ledger
from pytest_qbench.tracking.families import FAMILIES
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.rows import MetricHistory, Point, RunRow, metric_key
from pytest_qbench.tracking.tracks import Moment, Track, follow, level_of

# The oldest runs give the first level. What lies between them and the newest matters only to an alarm that is older.
_OLDEST, _NEWEST = 30, 300


@dataclass(frozen=True, eq=False)
class JudgedFamily:
    """A family in the run that is judged. The run's `metrics` are those of the `track`'s first places."""

    track: Track
    metrics: list[MetricRecord]


@dataclass(frozen=True, eq=False)
class Replay:
    """What a device's runs add up to.

    Attributes:
        runs: The stored ones that were used.
        judged: The families that had enough history for the run that is judged.
        alarms: Oldest first.
        failing: What fails the last run under --qbench-alarms=new.
        unusual: The ids of the runs in which something was bad.
    """

    runs: list[RunRow]
    judged: list[JudgedFamily]
    alarms: list[Alarm]
    failing: set[Key]
    unusual: set[str]


def runs_on_chip(history: History, record: RunRecord) -> list[RunRow]:
    """The other complete runs of the same device and chip, by date. Failed runs count too."""
    device = record.device
    runs = history.runs(device=device.name, emulated=device.emulated)
    return [run for run in runs if run.run_id != record.run_id and run.counts and run.may_be_on(device.chip)]


def alike_runs(runs: list[RunRow], record: RunRecord) -> list[RunRow]:
    """Those with the record's run options."""
    options = record.device.unusual_options
    return [run for run in runs if run.run_options == options]


def replay(
    history: History,
    runs: list[RunRow],
    accepted: Sequence[AcceptedLevels],
    record: RunRecord | None = None,
    *,
    chip_is_good: bool = False,
    whole: bool = False,
) -> Replay:
    """These `runs` of one history, and then the `record`. Unless it must be `whole`, alarms of long ago may be lacking.

    `chip_is_good` says that the record is held to limits on the chip as a whole.
    """
    newest = len(runs) if whole else _NEWEST
    while len(runs) > _OLDEST + newest:
        found = _gravest(history, runs[:_OLDEST] + runs[-newest:], accepted, record, chip_is_good)
        if all(alarm.recovered or alarm.opened_at > runs[WINDOW - newest].started for alarm in found.alarms):
            return found
        newest *= 4
    return _gravest(history, runs, accepted, record, chip_is_good)


def source_of(item: MetricRecord | MetricHistory) -> str:
    """What accepted levels are stored under."""
    return f"{item.benchmark}.{item.name}"


def _gravest(
    history: History,
    runs: list[RunRow],
    accepted: Sequence[AcceptedLevels],
    record: RunRecord | None,
    chip_is_good: bool,
) -> Replay:
    """A run that is dated in the future was made before the record, but nothing says when.

    So such runs are tried as the oldest and as the newest, and the graver judgement holds.
    """
    chip: Topology | None = record.device.topology if record else None
    series = history.series(runs, quantities=[name for one in FAMILIES for name in one.quantities], chip=chip)
    future = [run for run in runs if is_in_future(run.started)] if record else []
    orders = [runs, [*future, *runs[: -len(future)]]] if 0 < len(future) < len(runs) else [runs]

    def gravity(found: Replay) -> tuple[int, ...]:
        last = [one.track.days[-1].judgement for one in found.judged]
        return sum(one.trips for one in last), len(found.failing), sum(int(one.streak.sum()) for one in last)

    return max((_replayed(order, series, accepted, record, chip_is_good) for order in orders), key=gravity)


def _replayed(
    runs: list[RunRow],
    series: list[MetricHistory],
    accepted: Sequence[AcceptedLevels],
    record: RunRecord | None,
    chip_is_good: bool,
) -> Replay:
    moments = [Moment(run.run_id, run.started, run.known, bool(run.chip_is_good), bool(run.families)) for run in runs]
    if record:
        now = record.created or datetime.now(UTC)
        moments.append(Moment(record.run_id, now, tuple(record.known_parts), chip_is_good, gated=True))
    changes = [(start, one) for one in accepted if (start := _takes_effect(one, moments, len(runs))) is not None]
    tracks, judged = [], dict[str, JudgedFamily]()
    for family in FAMILIES:
        for quantity in family.quantities:
            metrics = list(by_place(record.metrics, quantity).values()) if record else []
            own = [one for one in series if one.quantity == quantity and stands_for(quantity, one.qubits, one.options)]
            if not (places := list(dict.fromkeys([*(one.qubits for one in metrics), *(one.qubits for one in own)]))):
                continue
            levels = np.full((len(moments), len(places)), np.nan)
            levels[: len(runs)] = _past_levels(runs, own, places, metrics)
            levels[-1, : len(metrics)] = list(map(_level, metrics))
            given = defaultdict(list)
            for start, row in _accepted_rows(changes, {*map(source_of, own), *map(source_of, metrics)}, places):
                given[start].append(row)
            tracks.append(track := follow(family, places, levels, moments, given))
            if record and track.judges(-1):
                judged.setdefault(family.name, JudgedFamily(track, metrics))
    ledger = Ledger(moments, tracks)
    unusual = {
        moment.run_id
        for one, (index, moment) in product(judged.values(), enumerate(moments))
        if (found := one.track.days[index].judgement).trips or found.streak[: len(one.metrics)].any()
    }
    return Replay(runs, list(judged.values()), ledger.alarms, ledger.failing, unusual)


def _accepted_rows(
    changes: list[tuple[int, AcceptedLevels]], sources: set[str], places: list[Place]
) -> Iterator[tuple[int, np.ndarray]]:
    for start, one in changes:
        given = {place: level for name in one.levels if name in sources for place, level in one.levels[name].items()}
        yield start, np.log([given.get("-".join(place), math.nan) for place in places])


def _takes_effect(accepted: AcceptedLevels, moments: list[Moment], stored: int) -> int | None:
    """Before which of the runs, of which so many are `stored`; None if only after them all."""
    ids = [moment.run_id for moment in moments]
    if accepted.run_id in ids[:stored]:
        # Runs that are dated in the future must not undo it: it may have been accepted against those very runs.
        is_overtaken = is_in_future(moments[stored - 1].time) and not is_in_future(accepted.since)
        return stored if is_overtaken else ids.index(accepted.run_id) + 1
    since = min(accepted.since, accepted.created)
    later = (index for index, moment in enumerate(moments) if since < moment.time)
    return None if accepted.run_id in ids else next(later, None)


def _past_levels(
    runs: list[RunRow], series: list[MetricHistory], places: list[Place], metrics: list[MetricRecord]
) -> np.ndarray:
    """The levels [run, place]. Of several ways in which a run measured a place, today's or the latest is taken."""
    rows, levels = {run.folder: row for row, run in enumerate(runs)}, np.full((len(runs), len(places)), np.nan)
    by_qubits = defaultdict(list)
    for one in series:
        by_qubits[one.qubits].append(one)
    for column, place in enumerate(places):
        way = metrics[column] if column < len(metrics) else max(by_qubits[place], key=_lateness)
        quantity = QUANTITIES[way.quantity]
        for one in sorted(by_qubits[place], key=lambda one: metric_key(one) == metric_key(way)):
            # A part that is not calibrated has no settings.
            alike = metric_key(one) == metric_key(way) and len({one.settings, way.settings} - {""}) <= 1
            for point in one.in_unit(quantity.unit).points if quantity.physical or alike else ():
                levels[rows[point.run.folder], column] = _level(point)
    return levels


def _lateness(series: MetricHistory) -> tuple[object, ...]:
    lesser = preference(series.benchmark, quoted=series.quoted)
    return not any(lesser), not series.options, series.points[-1].run.created


def _level(measured: MetricRecord | Point) -> float:
    if measured.unreliable:
        return math.nan
    numbers = measured.tracked if isinstance(measured, MetricRecord) else measured
    if numbers.value is None or numbers.stderr is None or is_silent(measured.problem):
        return math.inf
    return math.nan if measured.problem else level_of(numbers.value, numbers.stderr)
