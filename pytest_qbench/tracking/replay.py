"""Lead a family's tracker through a device's stored runs, up to the run that is to be judged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from pytest_qbench.stats.usual import Judgement, Tracker
from pytest_qbench.storage.record import MetricRecord, RunRecord
from pytest_qbench.storage.usual import AcceptedLevels
from pytest_qbench.tracking.families import Family, Source
from pytest_qbench.tracking.history import History, Point, RunRow, metric_key

# The oldest runs give the first level. Whatever lies between them and the newest has no effect any more.
_OLDEST, _NEWEST = 30, 300
_RETRY_WITHIN = timedelta(hours=12)
_LEAST_ERROR = 1e-6


@dataclass(frozen=True, eq=False)
class Replay:
    """One family in one run.

    Attributes:
        family: Which.
        source: What measured it.
        metrics: The run's, one for each place. The arrays here are in their order.
        levels: The logarithms [run, place] of the errors, this run's last.
        judgement: Of this run.
        unusual: The ids of the earlier runs in which something was bad.
    """

    family: Family
    source: Source
    metrics: list[MetricRecord]
    levels: np.ndarray
    judgement: Judgement
    unusual: set[str]


def earlier_runs(history: History, record: RunRecord) -> list[RunRow]:
    """Those of the same device and chip, with the same run options, oldest first. Failed runs count too."""
    device, started = record.device, record.created or datetime.now(UTC)
    runs = [
        run
        for run in history.runs(device=device.name, emulated=device.emulated)
        if run.started < started
        and run.run_id != record.run_id
        and run.complete
        and not (run.empty or run.analysis_of)
        and (not (run.chip_label and device.chip) or run.chip_label == device.chip)
        and run.run_options == device.unusual_options
    ]
    return runs if len(runs) <= _OLDEST + _NEWEST else runs[:_OLDEST] + runs[-_NEWEST:]


def replay(
    history: History, runs: list[RunRow], record: RunRecord, family: Family, accepted: Sequence[AcceptedLevels]
) -> Replay | None:
    """The family's judgement after these `runs`; None if no source of it was measured now and has enough history."""
    for source in family.sources:
        metrics = list({metric.qubits: metric for metric in record.metrics if source.holds(metric)}.values())
        if not metrics:
            continue
        levels = np.vstack([_past_levels(history, runs, record, source, metrics), list(map(_level, metrics))])
        places, times = ["-".join(metric.qubits) for metric in metrics], [run.started for run in runs]
        times.append(record.created or datetime.now(UTC))
        tracker, waiting, judgements = Tracker(len(metrics), family.factor), list(accepted), []
        for index, (row, time) in enumerate(zip(levels, times, strict=True)):
            while waiting and waiting[0].since < time:
                given = waiting.pop(0).levels.get(source.name, {})
                tracker.accept(np.log([given.get(place, math.nan) for place in places]))
            judgements.append(tracker.add(row, retry=index > 0 and time - times[index - 1] < _RETRY_WITHIN))
        if not np.isnan(judgements[-1].excess).all():
            unusual = {run.run_id for run, one in zip(runs, judgements, strict=False) if one.trips or one.streak.any()}
            return Replay(family, source, metrics, levels, judgements[-1], unusual)
    return None


def _past_levels(
    history: History, runs: list[RunRow], record: RunRecord, source: Source, metrics: list[MetricRecord]
) -> np.ndarray:
    """The levels [run, place] of what was measured with today's settings."""
    rows, levels = {run.folder: row for row, run in enumerate(runs)}, np.full((len(runs), len(metrics)), np.nan)
    columns = {metric_key(metric): column for column, metric in enumerate(metrics)}
    for series in history.series(runs, metric=source.name, chip=record.device.topology):
        column = columns.get(metric_key(series))
        # A part that is not calibrated has no settings.
        if column is not None and len({series.settings, metrics[column].settings} - {""}) <= 1:
            for point in series.points:
                levels[rows[point.run.folder], column] = _level(point)
    return levels


def _level(measured: MetricRecord | Point) -> float:
    """An error below twice its standard error counts as that much, or noise would pass for a large factor."""
    numbers = measured.tracked if isinstance(measured, MetricRecord) else measured
    if numbers.value is None or numbers.stderr is None:
        return math.inf
    return math.nan if measured.problem else math.log(max(numbers.value, 2 * numbers.stderr, _LEAST_ERROR))
