"""Draw the benchmarks' figures with Matplotlib, for notebooks. The pages draw them in the browser."""

import io
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from pytest_qbench.protocols.interface.figures import Bars, Figure, Heatmap, Plot

_STYLE: Any = {"font.size": 9, "text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}
# Okabe and Ito's colours, each with a marker of its own.
_LOOKS = (("#0072b2", "o"), ("#d55e00", "s"), ("#009e73", "^"), ("#cc79a7", "D"), ("#555555", "v"))


class _Shown(Canvas):
    """A notebook shows a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def canvas_for(width: float, height: float) -> Canvas:
    """An empty figure of this size, in inches."""
    return _Shown(figsize=(width, height), layout="constrained")


def draw(figures: Sequence[Figure]) -> Canvas:
    """Side by side."""
    with matplotlib.rc_context(_STYLE):
        canvas = canvas_for(4.2 * len(figures), 3.2)
        for axes, figure in zip(canvas.subplots(1, len(figures), squeeze=False)[0], figures, strict=True):
            if isinstance(figure, Plot):
                _plot(axes, figure)
            elif isinstance(figure, Bars):
                _bars(axes, figure)
            else:
                _heatmap(canvas, axes, figure)
            axes.set_title(figure.title)
    return canvas


def _array(values: list[float | None]) -> np.ndarray:
    return np.array(values, float)


def _errors(values: list[float | None]) -> np.ndarray | None:
    return np.nan_to_num(np.abs(_array(values))) if values else None


def _plot(axes: Axes, plot: Plot) -> None:
    for band in plot.bands:
        edges = _array(band.x), _array(band.low), _array(band.high)
        axes.fill_between(*edges, color="#009e73", alpha=0.45, linewidth=1.5, label=band.label)
    for series, (colour, marker) in zip(plot.series, cycle(_LOOKS)):
        axes.plot(
            _array(series.line_x), _array(series.line_y), color=colour, lw=1, label=None if series.x else series.label
        )
        if series.x:
            x, y, x_error, y_error = (
                _array(series.x),
                _array(series.y),
                _errors(series.x_error),
                _errors(series.y_error),
            )
            axes.errorbar(x, y, y_error, x_error, fmt=marker, color=colour, ms=3.5, lw=1, label=series.label)
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.legend(frameon=False, fontsize=7)


def _bars(axes: Axes, bars: Bars) -> None:
    places = np.arange(len(bars.labels))
    axes.bar(places, np.nan_to_num(_array(bars.values)), yerr=_errors(bars.errors), color="#56b4e9", error_kw={"lw": 1})
    slanted = sum(map(len, bars.labels)) > 40
    axes.set_xticks(places, bars.labels, rotation=50 if slanted else 0, ha="right" if slanted else "center", fontsize=7)
    axes.axhline(0, color="#555555", lw=0.6)
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.set_ylabel(bars.y_label)


def _heatmap(canvas: Canvas, axes: Axes, heatmap: Heatmap) -> None:
    size = len(heatmap.labels)
    values = np.nan_to_num(_array(heatmap.values)).reshape(size, size)
    reach = max(float(np.abs(values).max()), 0.01)
    image = axes.imshow(values, cmap="PuOr_r", vmin=-reach, vmax=reach, interpolation="none")
    for (row, column), value in np.ndenumerate(values):
        if abs(value) > reach / 2:  # the sign survives a grey print
            axes.text(column, row, "+" if value > 0 else "−", ha="center", va="center", color="white", fontsize=6)
    axes.set_xticks(range(size), heatmap.labels, rotation=90, fontsize=6)
    axes.set_yticks(range(size), heatmap.labels, fontsize=6)
    canvas.colorbar(image, ax=axes, ticks=MaxNLocator(5))
