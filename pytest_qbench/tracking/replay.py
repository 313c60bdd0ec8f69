"""Lead a family's tracker through a device's stored runs, up to the run that is to be judged."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from pytest_qbench.stats.estimate import is_silent
from pytest_qbench.stats.usual import Judgement, Tracker
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place
from pytest_qbench.storage.usual import AcceptedLevels
from pytest_qbench.tracking.families import Family
from pytest_qbench.tracking.history import History, MetricHistory, Point, RunRow, metric_key

# The oldest runs give the first level. Whatever lies between them and the newest has no effect any more.
_OLDEST, _NEWEST = 30, 300
_RETRY_WITHIN = timedelta(hours=12)
_LEAST_ERROR = 1e-6


@dataclass(frozen=True, eq=False)
class Replay:
    """One family in one run.

    Attributes:
        family: Which.
        metrics: The run's, one for each place. The arrays here are in their order.
        levels: The logarithms [run, place] of the errors, this run's last.
        judgement: Of this run.
        unusual: The ids of the earlier runs in which something was bad.
    """

    family: Family
    metrics: list[MetricRecord]
    levels: np.ndarray
    judgement: Judgement
    unusual: set[str]


def runs_on_chip(history: History, record: RunRecord) -> list[RunRow]:
    """The other complete runs of the same device and chip, by date. Failed runs count too."""
    device = record.device
    return [
        run
        for run in history.runs(device=device.name, emulated=device.emulated)
        if run.run_id != record.run_id
        and run.complete
        and not (run.empty or run.analysis_of)
        and (not (run.chip_label and device.chip) or run.chip_label == device.chip)
    ]


def alike_runs(runs: list[RunRow], record: RunRecord) -> list[RunRow]:
    """Those with the record's run options, as far as they still have an effect."""
    runs = [run for run in runs if run.run_options == record.device.unusual_options]
    return runs if len(runs) <= _OLDEST + _NEWEST else runs[:_OLDEST] + runs[-_NEWEST:]


def replay(
    history: History, runs: list[RunRow], record: RunRecord, family: Family, accepted: Sequence[AcceptedLevels]
) -> Replay | None:
    """The family's judgement after these `runs`; None unless one of its quantities has enough history.

    A run that is dated in the future was made before this one, but nothing says when. So such runs are tried as the
    oldest and as the newest, and the graver judgement holds.
    """
    future = [run for run in runs if is_in_future(run.started)]
    orders = [runs, [*future, *runs[: -len(future)]]] if 0 < len(future) < len(runs) else [runs]
    for quantity in family.quantities:
        if not (metrics := list(by_place(record.metrics, quantity).values())):
            continue
        series = history.series(runs, quantities=[quantity], chip=record.device.topology)
        found = [_replayed(order, series, record, family, metrics, accepted) for order in orders]
        gravest = max(found, key=lambda one: (one.judgement.trips, one.judgement.streak.sum()))
        if not np.isnan(gravest.judgement.excess).all():
            return gravest
    return None


def source_of(item: MetricRecord | MetricHistory) -> str:
    """What accepted levels are stored under."""
    return f"{item.benchmark}.{item.name}"


def _replayed(
    runs: list[RunRow],
    series: list[MetricHistory],
    record: RunRecord,
    family: Family,
    metrics: list[MetricRecord],
    accepted: Sequence[AcceptedLevels],
) -> Replay:
    levels = np.vstack([_past_levels(runs, series, metrics), list(map(_level, metrics))])
    times = [*(run.started for run in runs), record.created or datetime.now(UTC)]
    sources = {*map(source_of, series), *map(source_of, metrics)}
    changes = [(_takes_effect(one, runs, record), one) for one in accepted]
    tracker, judgements = Tracker(len(metrics), family.factor), []
    for index, (row, time) in enumerate(zip(levels, times, strict=True)):
        for one in (one for start, one in changes if start == index):
            given = {
                place: level for name in one.levels if name in sources for place, level in one.levels[name].items()
            }
            tracker.accept(np.log([given.get("-".join(metric.qubits), math.nan) for metric in metrics]))
        judgements.append(tracker.add(row, retry=index > 0 and time - times[index - 1] < _RETRY_WITHIN))
    unusual = {run.run_id for run, one in zip(runs, judgements, strict=False) if one.trips or one.streak.any()}
    return Replay(family, metrics, levels, judgements[-1], unusual)


def _takes_effect(accepted: AcceptedLevels, runs: list[RunRow], record: RunRecord) -> int | None:
    """Before which of the `runs` and the record; None if only after them all."""
    ids = [run.run_id for run in runs]
    if accepted.run_id in ids:
        # Runs that are dated in the future must not undo it: it may have been accepted against those very runs.
        is_overtaken = is_in_future(runs[-1].started) and not is_in_future(accepted.since)
        return len(runs) if is_overtaken else ids.index(accepted.run_id) + 1
    since = min(accepted.since, accepted.created)
    times = [*(run.started for run in runs), record.created or datetime.now(UTC)]
    later = (index for index, time in enumerate(times) if since < time)
    return None if accepted.run_id == record.run_id else next(later, None)


def _past_levels(runs: list[RunRow], series: list[MetricHistory], metrics: list[MetricRecord]) -> np.ndarray:
    """The levels [run, place]. Where a run measured a place in several ways, today's way is taken."""
    rows, levels = {run.folder: row for row, run in enumerate(runs)}, np.full((len(runs), len(metrics)), np.nan)
    by_qubits = defaultdict(list)
    for one in series:
        by_qubits[one.qubits].append(one)
    for column, metric in enumerate(metrics):
        for one in sorted(by_qubits[metric.qubits], key=lambda one: metric_key(one) == metric_key(metric)):
            # A part that is not calibrated has no settings.
            alike = metric_key(one) == metric_key(metric) and len({one.settings, metric.settings} - {""}) <= 1
            for point in one.in_unit(metric.unit).points if metric.physical or alike else ():
                levels[rows[point.run.folder], column] = _level(point)
    return levels


def _level(measured: MetricRecord | Point) -> float:
    """An error below twice its standard error counts as that much, or noise would pass for a large factor."""
    numbers = measured.tracked if isinstance(measured, MetricRecord) else measured
    if numbers.value is None or numbers.stderr is None or is_silent(measured.problem):
        return math.inf
    return math.nan if measured.problem else math.log(max(numbers.value, 2 * numbers.stderr, _LEAST_ERROR))
