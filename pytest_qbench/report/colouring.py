"""The ways to colour a chip map. Each also writes the value on its places, so that none depends on colour alone."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.report.sheet import Figure
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord

# Red, green and blue. Darker is worse, and lightness alone keeps the order.
_ORDERED = np.array([[236, 244, 251], [170, 203, 232], [84, 140, 199], [22, 52, 112]])
_DIVERGING = np.array([[120, 180, 226], [243, 243, 241], [150, 62, 4]])
_LEGEND_STEPS = 5
_LARGEST_CHANGE = math.log(2)


@dataclass(frozen=True)
class Colouring:
    """`marks` are (text, fill, ink) by place, as in "QB1-QB3", and `legend` the same from best to worst."""

    key: str
    title: str
    caption: str
    marks: dict[str, tuple[str, str, str]]
    legend: list[tuple[str, str, str]]


def colourings(record: RunRecord, figures: Sequence[Figure]) -> list[Colouring]:
    """Those that the run has data for."""
    changes = {
        place: cell.metric.value / cell.before
        for figure in reversed(figures)
        if figure.column.key in ("cz", "prx", "readout")
        for place, cell in figure.cells.items()
        if cell.before and cell.metric.value and min(cell.before, cell.metric.value) > 0
    }
    titles = [figure.column.title for figure in figures if figure.column.key in ("cz", "prx", "readout")][:2]
    # The map opens with a figure that is in trouble, if there is one.
    shown = sorted(
        figures, key=lambda figure: all(cell.verdict in ("pass", "unchecked") for cell in figure.cells.values())
    )
    found = [_of_figure(figure) for figure in shown if (figure.column.main or figure.column.on_map) and figure.values]
    found += [
        _margins(record),
        of_changes("Change since last time", f"Change of {' and '.join(titles)} since the last run.", changes),
    ]
    return [one for one in found if one.marks]


def _of_figure(figure: Figure) -> Colouring:
    column, higher = figure.column, next(iter(figure.cells.values())).metric.better == "higher"
    low, high = min(figure.values), max(figure.values)
    # One dead part must not leave all the others the same colour, nor shot noise alone fill the scale.
    middle = float(np.median(figure.values))
    low, high = min(low, 0.8 * middle), max(min(high, 3 * abs(middle)), 1.25 * middle, low + 1e-9)
    values = {place: cell.metric.value for place, cell in figure.cells.items() if cell.metric.value is not None}
    ends = (high, low) if higher else (low, high)
    return _coloured(
        column.key,
        column.title,
        f"{column.title} in {column.unit}. Darker is worse.",
        values,
        ends,
        column.text,
        _ORDERED,
    )


def _margins(record: RunRecord) -> Colouring:
    used: dict[Place, float] = defaultdict(lambda: -math.inf)
    parts = {*((qubit,) for qubit in record.device.qubits), *record.device.couplers}
    for metric in (metric for metric in record.metrics if metric.qubits in parts):
        for share in _shares_of_limit(metric):
            used[metric.qubits] = max(used[metric.qubits], share)
    margins = {place: 100 * (1 - share) for place, share in used.items()}
    caption = "How much of its tightest limit each part has left, in %. Darker is worse; below 0 is outside."
    return _coloured(
        "margin",
        "Margin to the limit",
        caption,
        margins,
        (100, 0),
        lambda value: f"{value:z.0f}".replace("-", "−"),
        _ORDERED,
    )


def _shares_of_limit(metric: MetricRecord) -> Iterator[float]:
    """The measured error over the one that the limit allows, if both are known."""
    limit = metric.min if metric.better == "higher" else metric.max
    if metric.value is not None and metric.loss and limit:
        loss = metric.loss.near(limit)
        if loss.of(limit):
            yield loss.of(metric.value) / loss.of(limit)


def of_changes(title: str, caption: str, factors: Mapping[Place, float]) -> Colouring:
    """By the factor by which each place's error has changed."""

    def text(logarithm: float) -> str:
        return (
            f"{math.exp(logarithm):.{int(logarithm < 2.2)}f}×"
            if logarithm > math.log(1.99)
            else f"{math.expm1(logarithm):+z.0%}".replace("-", "−")
        )

    values = {place: math.log(factor) for place, factor in factors.items()}
    ends = -_LARGEST_CHANGE, _LARGEST_CHANGE
    return _coloured("change", title, f"{caption} Plus and dark are worse.", values, ends, text, _DIVERGING)


def _coloured(
    key: str,
    title: str,
    caption: str,
    values: Mapping[Place, float],
    ends: tuple[float, float],
    text: Callable[[float], str],
    palette: np.ndarray,
) -> Colouring:
    """`ends` are the best and the worst value of the scale."""

    def marks(numbers: Iterable[float]) -> Iterator[tuple[str, str, str]]:
        for value in numbers:
            share = (value - ends[0]) / (ends[1] - ends[0])
            colour = [round(np.interp(share, np.linspace(0, 1, len(palette)), channel)) for channel in palette.T]
            dark = np.dot(colour, [0.299, 0.587, 0.114]) < 135
            yield text(value), "#{:02x}{:02x}{:02x}".format(*colour), "#fff" if dark else "#1b2430"

    by_place = dict(zip(map("-".join, values), marks(values.values()), strict=True))
    return Colouring(key, title, caption, by_place, list(marks(np.linspace(*ends, _LEGEND_STEPS).tolist())))
