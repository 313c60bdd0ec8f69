"""A run in a notebook: as HTML, as rows for a data frame, and as a plot."""

from typing import TYPE_CHECKING, Any

from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import plain_key, unknown
from pytest_qbench.report.rendering import rendered
from pytest_qbench.report.sheet import figures_of
from pytest_qbench.storage.record import RunRecord

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIELDS = ("benchmark", "case", "qubits", "options", "name", "value", "stderr", "low", "high", "min", "max", "verdict")


def as_html(record: RunRecord, *, finished: bool = True) -> str:
    """The verdict, the causes and the device sheet, without styles or scripts that could touch the notebook."""
    return rendered("notebook.html", None, record=record, finished=finished, figures=figures_of(record))


def as_rows(record: RunRecord) -> list[dict[str, Any]]:
    """One for each metric."""
    return [
        {"metric" if name == "name" else name: getattr(metric, name) for name in _FIELDS} for metric in record.metrics
    ]


def as_plot(record: RunRecord, figure: str | None) -> "Figure":
    """One figure of the device sheet on all places, with intervals and limits; by default the main ones."""
    from pytest_qbench.protocols.interface.drawing import canvas_for

    known = {one.column.key: one for one in figures_of(record)}
    if figure is not None and plain_key(figure) not in known:
        raise InputError(unknown("figure", figure, known))
    chosen = [known[plain_key(figure)]] if figure else [one for one in known.values() if one.column.main]
    if not chosen:
        raise InputError("this run has no figure of the device sheet; plot one of its results instead")
    canvas = canvas_for(max(5, min(16, 0.22 * max(len(one.cells) for one in chosen))), 2.4 * len(chosen))
    for axes, one in zip(canvas.subplots(len(chosen), squeeze=False)[:, 0], chosen, strict=True):
        factor = one.column.factor
        for at, metric in enumerate(cell.metric for cell in one.cells.values()):
            if estimate := metric.estimate():
                colour, marker = ("#b3261e", "x") if metric.troubled else ("#0072b2", "o")
                axes.plot([at, at], [factor * estimate.low, factor * estimate.high], color=colour)
                axes.plot(at, factor * estimate.value, marker, color=colour)
            axes.hlines(
                [factor * limit for limit in (metric.min, metric.max) if limit is not None],
                at - 0.5,
                at + 0.5,
                "k",
                lw=1,
            )
        names = list(map("-".join, one.cells))
        axes.set_xticks(range(len(names)), names, rotation=90 if len(names) > 8 else 0, parse_math=False)
        axes.set_ylabel(f"{one.column.title} ({one.column.unit})")
    return canvas
