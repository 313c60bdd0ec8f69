"""Figures as data. A benchmark says what to show; the report draws it."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field

from pytest_qbench.stats.decay import Decay

BAR_SIGMAS = 1.96


def _rounded(values: Any) -> list[float | None]:
    return [
        float(f"{value:.6g}") if math.isfinite(value) else None for value in np.array(values, float).ravel().tolist()
    ]


Values = Annotated[Any, BeforeValidator(_rounded)]


class Curve(BaseModel):
    """Points with error bars (half-widths of 95% intervals), a line, or both."""

    label: str
    x: Values = []
    y: Values = []
    x_error: Values = []
    y_error: Values = []
    line_x: Values = []
    line_y: Values = []


class Band(BaseModel):
    """A shaded region of a plot, from low[point] to high[point] over x[point]."""

    label: str
    x: Values
    low: Values
    high: Values


class Plot(BaseModel):
    """Curves and bands on one pair of axes."""

    kind: Literal["plot"] = "plot"
    title: str
    x_label: str
    y_label: str
    series: list[Curve]
    bands: list[Band] = []


class Bars(BaseModel):
    """One bar per label, with values[label] and the half-widths errors[label] of their 95% intervals."""

    kind: Literal["bars"] = "bars"
    title: str
    y_label: str
    labels: list[str]
    values: Values
    errors: Values


class Heatmap(BaseModel):
    """A square matrix whose rows and columns share `labels`. `values` run row by row."""

    kind: Literal["heatmap"] = "heatmap"
    title: str
    labels: list[str]
    values: Values


Figure = Annotated[Plot | Bars | Heatmap, Field(discriminator="kind")]


def decay_plot(title: str, x_label: str, y_label: str, decays: dict[str, Decay]) -> Plot:
    """A figure for `Analysis.figures`: each decay's points with 95% error bars, and its fitted line.

    Args:
        title: The figure's heading.
        x_label: What the lengths count, such as "layers".
        y_label: What decays, such as "polarization".
        decays: Results of `fit_decay`, by their labels in the legend.
    """
    series = []
    for label, decay in decays.items():
        line = np.unique(np.linspace(decay.lengths[0], decay.lengths[-1], 24).round())
        series.append(
            Curve(
                label=label,
                x=decay.lengths,
                y=decay.points,
                y_error=BAR_SIGMAS * decay.errors,
                line_x=line,
                line_y=decay.at(line),
            )
        )
    return Plot(title=title, x_label=x_label, y_label=y_label, series=series)


def resolved_entries(title: str, labels: Sequence[str], values: np.ndarray, stderr: np.ndarray) -> Heatmap:
    """A heatmap of values[label, label], with standard errors stderr[label, label].

    Entries within three standard errors of zero are left blank: their colours would show only noise.
    """
    resolved = np.abs(values) > 3 * stderr
    # A product, unlike np.where, leaves NaN entries NaN.
    return Heatmap(title=f"{title}, beyond 3σ", labels=list(labels), values=values * resolved)
