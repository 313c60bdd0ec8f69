"""The geometry of the small charts that the templates draw: intervals against limits, and trends."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

from pytest_qbench.storage.record import MetricRecord
from pytest_qbench.storage.sides import Difference
from pytest_qbench.tracking.history import MetricHistory, Point
from pytest_qbench.tracking.trends import Event, differences

_MAX_POINTS, _MAX_LABELS = 400, 8


def _scale(values: Iterable[float | None], start: float, end: float) -> Callable[[float], float]:
    known = [value for value in values if value is not None] or [0.0]
    low, span = min(known), max(known) - min(known)
    return lambda value: round(start + (end - start) * ((value - low) / span if span else 0.5), 1)


@dataclass(frozen=True)
class Gauge:
    """Positions from 0 to 100. The allowed region runs from `allowed_from` to `allowed_to`."""

    low: float
    value: float
    high: float
    allowed_from: float
    allowed_to: float
    limits: list[float]


def gauges(metrics: list[MetricRecord]) -> list[Gauge | None]:
    """Metrics of one name share a scale, so that cases can be compared by eye."""
    extents: dict[str, list[float | None]] = {}
    for metric in metrics:
        ideal = {"higher": 1.0, "lower": 0.0, None: None}[metric.better]
        ideal = 0.0 if metric.name.endswith("_us") else ideal  # no time is perfect
        extents.setdefault(metric.name, []).extend([metric.low, metric.high, metric.min, metric.max, ideal])
    scales = {name: _scale(values, 6, 94) for name, values in extents.items()}
    found: list[Gauge | None] = []
    for metric in metrics:
        estimate, x = metric.estimate(), scales[metric.name]
        limits = [x(limit) for limit in (metric.min, metric.max) if limit is not None]
        allowed = 0 if metric.min is None else limits[0], 100 if metric.max is None else limits[-1]
        found.append(
            Gauge(x(estimate.low), x(estimate.value), x(estimate.high), *allowed, limits) if estimate else None
        )
    return found


def difference_gauges(differences: list[Difference]) -> list[Gauge | None]:
    """Each in units of its own tolerance, so that all share one line."""
    estimates = [one.worsening.estimate() if one.tolerance else None for one in differences]
    shares = [
        estimate and [min(max(end / one.tolerance, -3), 6) for end in (estimate.low, estimate.value, estimate.high)]
        for one, estimate in zip(differences, estimates, strict=True)
    ]
    x = _scale([0, 1.2, *(end for ends in shares for end in ends or ())], 6, 94)
    return [Gauge(x(ends[0]), x(ends[1]), x(ends[2]), 0, x(1), [x(1)]) if ends else None for ends in shares]


@dataclass(frozen=True)
class Dot:
    """A point of a trend with the ends of its interval, in SVG units. `y` is None if the run had no number."""

    x: float
    y: float | None
    low: float
    high: float
    point: Point


@dataclass(frozen=True)
class Trend:
    """`marks` are (x, kind) of events, `labels` (x, text) of changed labels, `ticks` (y, text)."""

    dots: list[Dot]
    line: str
    limit: float | None
    marks: list[tuple[float, str]]
    labels: list[tuple[float, str]]
    ticks: list[tuple[float, str]]


def trend(series: MetricHistory, events: list[Event], box: tuple[float, float, float, float]) -> Trend:
    """The latest points inside (left, top, right, bottom), evenly spaced in the order of the runs."""
    left, top, right, bottom = box
    points = series.points[-_MAX_POINTS:]
    limit = points[-1].max if points[-1].min is None else points[-1].min
    extent = [value for point in points for value in (point.low, point.high, limit) if value is not None]
    x, y = _scale([-0.5, len(points) - 0.5], left, right), _scale(extent, bottom, top)
    dots = [
        Dot(x(index), None if point.value is None else y(point.value), y(point.low or 0), y(point.high or 0), point)
        for index, point in enumerate(points)
    ]
    place = {point.run.run_id: x(index - 0.5) for index, point in enumerate(points)}
    labels = [
        (place[after.run.run_id], ", ".join(differences(before.run, after.run)))
        for before, after in pairwise(points)
        if before.run.labels != after.run.labels
    ]
    return Trend(
        dots,
        " ".join(f"{dot.x},{dot.y}" for dot in dots if dot.y is not None),
        None if limit is None else y(limit),
        [(place[event.run.run_id], event.kind) for event in events if event.run.run_id in place],
        labels[-_MAX_LABELS:],
        [
            (y(value), f"{value:.{4 if value > 0.1 else 2}g}")
            for value in ({min(extent), max(extent)} if extent else ())
        ],
    )
