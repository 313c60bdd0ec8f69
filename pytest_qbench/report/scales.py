"""The geometry of the small charts that the templates draw: intervals against limits, and trends."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pytest_qbench.protocols.interface.quantities import Loss
from pytest_qbench.storage.comparison import Change
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.tracking.rows import MetricHistory


def round_ticks(low: float, high: float) -> list[float]:
    """Up to six evenly spaced round numbers that reach from below `low` to above `high`."""
    span = high - low or abs(high) or 1.0
    power = 10.0 ** math.floor(math.log10(span / 4))
    step = power * next(factor for factor in (1, 2, 5, 10) if span / (factor * power) <= 4.5)
    first = math.floor(low / step + 1e-9)
    return [float(f"{number * step:.6g}") for number in range(first, max(math.ceil(high / step - 1e-9), first + 1) + 1)]


def scale(values: Iterable[float | None], start: float, end: float) -> Callable[[float], float]:
    """Maps the least of the values to `start`, and the largest to `end`."""
    known = [value for value in values if value is not None] or [0.0]
    low, span = min(known), max(known) - min(known)
    return lambda value: round(start + (end - start) * ((value - low) / span if span else 0.5), 1)


@dataclass(frozen=True)
class Gauge:
    """Positions from 0 to 100. The allowed region runs from `allowed_from` to `allowed_to`; `ends` label the axis."""

    low: float
    value: float
    high: float
    allowed_from: float
    allowed_to: float
    limits: list[float]
    ends: tuple[str, str]


def gauges(metrics: list[MetricRecord]) -> list[Gauge | None]:
    """Metrics of one name share a scale, so that cases can be compared by eye."""
    extents: dict[str, list[float | None]] = {}
    for metric in metrics:
        loss = metric.loss and metric.loss.near(metric.min or metric.value or 0.0)
        ideal = None if loss is None else 1.0 if loss is Loss.COMPLEMENT else 0.0  # no lifetime is perfect
        extents.setdefault(metric.name, []).extend([metric.low, metric.high, metric.min, metric.max, ideal])
    known = {name: [value for value in values if value is not None] or [0.0] for name, values in extents.items()}
    axes = {name: round_ticks(min(values), max(values) + 1e-6 * abs(max(values))) for name, values in known.items()}
    scales = {name: scale(ticks, 0, 100) for name, ticks in axes.items()}
    found: list[Gauge | None] = []
    for metric in metrics:
        estimate, x = metric.estimate(), scales[metric.name]
        limits = [x(limit) for limit in (metric.min, metric.max) if limit is not None]
        allowed = 0 if metric.min is None else limits[0], 100 if metric.max is None else limits[-1]
        found.append(
            Gauge(x(estimate.low), x(estimate.value), x(estimate.high), *allowed, limits, _ends(axes[metric.name]))
            if estimate
            else None
        )
    return found


def _ends(ticks: list[float]) -> tuple[str, str]:
    return f"{ticks[0]:g}", f"{ticks[-1]:g}"


def change_gauges(changes: list[Change], allowances: list[float | None]) -> list[Gauge | None]:
    """Each in units of the worsening that it is allowed, so that all share one line."""
    shares = [
        [min(max(end / allowed, -3), 6) for end in (estimate.low, estimate.value, estimate.high)]
        if allowed and (estimate := change.worsening.estimate())
        else None
        for change, allowed in zip(changes, allowances, strict=True)
    ]
    reach = [0, 1.2, *(end for ends in shares for end in ends or ())]
    ticks = round_ticks(min(reach), max(reach))
    x = scale(ticks, 0, 100)
    return [
        Gauge(x(ends[0]), x(ends[1]), x(ends[2]), 0, x(1), [x(1)], _ends(ticks)) if ends else None for ends in shares
    ]


@dataclass(frozen=True)
class Trend:
    """The points of a small line, and the height of its `limit`, in SVG units."""

    line: str
    limit: float | None


def trend(series: MetricHistory, box: tuple[float, float, float, float]) -> Trend:
    """The points inside (left, top, right, bottom), evenly spaced in the order of the runs."""
    (left, top, right, bottom), points = box, series.points
    limit = points[-1].max if points[-1].min is None else points[-1].min
    x, y = scale([0, len(points) - 1], left, right), scale([limit, *(point.value for point in points)], bottom, top)
    line = " ".join(
        f"{x(index):.0f},{y(point.value):.0f}" for index, point in enumerate(points) if point.value is not None
    )
    return Trend(line, None if limit is None else y(limit))
