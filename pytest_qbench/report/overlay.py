"""The geometry of a history chart: one metric, with a line for each place."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.report.scales import round_ticks, scale
from pytest_qbench.tracking.rows import MetricHistory, RunRow
from pytest_qbench.tracking.trends import Event, changed_labels, routine_labels

LEFT, TOP, RIGHT, BOTTOM = 46, 22, 440, 190
_MOST_POINTS, _MOST_LABELS, _MOST_NAMED = 12_000, 6, 6
# In SVG units: names closer than this would overlap.
_LINE_HEIGHT, _LETTER_WIDTH, _WIDTH = 12, 7, 520
_LONGEST_CAPTION = 44


@dataclass(frozen=True)
class Line:
    """One place. `marks` are its events with their x and y, and `name_y` is where its name goes."""

    series: MetricHistory
    name: str
    points: str
    marks: list[tuple[float, float, Event]]
    name_y: float | None


@dataclass(frozen=True)
class LabelChange:
    """Where labels changed, and how. The `caption`, centred on `caption_x`, is empty if there is no room for it."""

    x: float
    text: str
    caption: str
    caption_x: float


@dataclass(frozen=True)
class Overlay:
    """`ticks` are (y, text). Those lines that have a name come last."""

    lines: list[Line]
    median: str
    limit: float | None
    ticks: list[tuple[float, str]]
    labels: list[LabelChange]
    runs: list[RunRow]


def overlay(members: Sequence[tuple[MetricHistory, list[Event]]], factor: float) -> Overlay:
    """The latest runs, evenly spaced. Values are multiplied by `factor`."""
    known = {point.run.folder: point.run for series, _ in members for point in series.points}
    runs = sorted(known.values(), key=lambda run: run.created)[-max(30, min(400, _MOST_POINTS // len(members))) :]
    position, values = {run.folder: index for index, run in enumerate(runs)}, np.full((len(members), len(runs)), np.nan)
    for row, (series, _) in zip(values, members, strict=True):
        for point in (point for point in series.points if point.run.folder in position and point.value is not None):
            row[position[point.run.folder]] = factor * (point.value or 0)
    limits = {
        last.max if last.min is None or series.better != "higher" else last.min
        for series, _ in members
        for last in series.points[-1:]
    }
    limit = factor * only if len(limits) == 1 and (only := limits.pop()) is not None else None
    finite = values[np.isfinite(values)].tolist() or [0.0]
    ticks = round_ticks(
        min(*finite, limit if limit is not None else math.inf), max(*finite, limit if limit is not None else -math.inf)
    )
    x, y = scale([-0.3, len(runs) - 0.7], LEFT, RIGHT), scale(ticks, BOTTOM, TOP)

    def path(row: np.ndarray) -> str:
        points = [f"{x(index)},{y(value)}" for index, value in enumerate(row.tolist()) if math.isfinite(value)]
        return " ".join(points * 2 if len(points) == 1 else points)

    lines: list[Line] = []
    taken: list[float] = []
    for row, (series, events) in sorted(zip(values, members, strict=True), key=lambda one: not one[1][1]):
        at = [(position[event.run.folder], event) for event in events if event.run.folder in position]
        marks = [(x(index), y(row[index]) if math.isfinite(row[index]) else TOP, event) for index, event in at]
        name_y = None
        if (events or len(members) <= _MOST_NAMED) and len(taken) < _MOST_NAMED and np.isfinite(row).any():
            taken.append(name_y := _free(y(row[np.isfinite(row)][-1]), taken))
        lines.append(
            Line(
                series,
                place_name(series.qubits) if series.about == "parts" else series.case,
                path(row),
                marks,
                name_y,
            )
        )
    median = (
        path(np.ma.median(np.ma.masked_invalid(values), axis=0).filled(np.nan)) if len(members) > _MOST_NAMED else ""
    )
    return Overlay(
        sorted(lines, key=lambda line: line.name_y is not None),
        median,
        None if limit is None else y(limit),
        [(y(tick), f"{tick:g}") for tick in ticks],
        _label_changes(runs, x),
        runs,
    )


def _label_changes(runs: list[RunRow], x: Callable[[float], float]) -> list[LabelChange]:
    """The latest, but not of labels that change all the time. Of two captions that would overlap, the later stays."""
    rare = {key for run in runs for key in run.labels} - routine_labels(runs)
    changes = [(x(at - 0.5), changed_labels(*pair, rare)) for at, pair in enumerate(pairwise(runs), 1)]
    found, free_to = [], float(_WIDTH)
    for at, names in [change for change in reversed(changes) if change[1]][:_MOST_LABELS]:
        text = ", ".join(names)
        caption = text if len(text) <= _LONGEST_CAPTION else f"{text[: _LONGEST_CAPTION - 1]}…"
        half = len(caption) * _LETTER_WIDTH / 2
        middle = min(max(at, half), _WIDTH - half)
        if middle + half <= free_to:
            free_to = middle - half
        else:
            caption = ""
        found.append(LabelChange(at, text, caption, round(middle, 1)))
    return found


def _free(wanted: float, taken: list[float]) -> float:
    """The nearest height at which a name overlaps no other."""
    heights = (wanted + step for distance in range(200) for step in (distance, -distance))
    return next(height for height in heights if all(abs(height - other) >= _LINE_HEIGHT for other in taken))
