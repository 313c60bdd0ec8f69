"""A run's page."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pytest_qbench.acceptance.rule import SEVERITY, Verdict, worst
from pytest_qbench.measuring.crosschecks import agree, crosschecks
from pytest_qbench.protocols.interface.figures import Curve, Plot
from pytest_qbench.report import overview, sheet
from pytest_qbench.report.chip import ChipMap, chip_map
from pytest_qbench.report.colouring import colourings
from pytest_qbench.report.rendering import rendered
from pytest_qbench.report.scales import Gauge, Trend, gauges, trend
from pytest_qbench.report.undecided import undecided_parts
from pytest_qbench.storage.comparison import Change
from pytest_qbench.storage.metrics import MeasurementRecord, MetricRecord
from pytest_qbench.storage.record import Figures, RunRecord
from pytest_qbench.tracking.comparison import change_of, changes_by_metric
from pytest_qbench.tracking.rows import MetricHistory, series_key

# Per benchmark, cases in trouble first. More would make a very wide chip's report huge.
MAX_DRAWN_CASES = 250


@dataclass(frozen=True)
class Row:
    """One metric, with its bar, its change against the baseline and its recent trend."""

    metric: MetricRecord
    gauge: Gauge | None
    change: Change | None
    trend: Trend | None

    @property
    def verdict(self) -> Verdict:
        return "fail" if self.change and self.change.answer == "worse" else self.metric.verdict


@dataclass(frozen=True)
class CaseView:
    """One measurement."""

    record: MeasurementRecord
    rows: list[Row]

    @property
    def verdict(self) -> Verdict:
        return worst(row.verdict for row in self.rows)

    @property
    def troubled(self) -> bool:
        """Whether it stands in the way of the verdict."""
        return any(row.verdict not in ("pass", "unchecked") and not row.metric.excused for row in self.rows)


@dataclass(frozen=True)
class Section:
    """One benchmark, with its gravest cases first."""

    cases: list[CaseView]
    chip: ChipMap | None

    @property
    def verdict(self) -> Verdict:
        return self.cases[0].verdict

    @property
    def is_checked(self) -> bool:
        return any(case.verdict != "unchecked" for case in self.cases)


def run_page(
    record: RunRecord,
    figures: Figures,
    history: Sequence[MetricHistory],
    home: str | None = None,
    *,
    links: Mapping[str, str] | None = None,
    all_figures: bool = False,
    progress: str | None = None,
) -> str:
    """The page's HTML.

    Args:
        record: The run.
        figures: Its plots. `all_figures` lifts `MAX_DRAWN_CASES`.
        history: The device's recent runs, up to this one.
        home: The address of the index.
        links: Those of the runs that it names, by their ids.
        progress: How far it has come, if it is still going.
    """
    sections, columns = _sections(record, history), sheet.figures_of(record, history)
    undecided = undecided_parts(record)
    limit = None if all_figures else MAX_DRAWN_CASES
    keys = [case.record.key for section in sections for case in section.cases[:limit]]
    plots: dict[str, list[Any]] = {
        key: [one.model_dump() for one in own] for key in keys if (own := figures.figures.get(key))
    }
    return rendered(
        "run.html",
        home,
        record=record,
        links=links or {},
        progress=progress,
        measured=overview.measured_at(record),
        sections=sections,
        figures=columns,
        qubits=[(qubit,) for qubit in record.device.qubits],
        out={
            part.qubits: ("undecided" if part.qubits in undecided else "out", part.reason)
            for part in overview.parts_out(record)
        },
        has_changes=any(cell.change is not None for column in columns for cell in column.cells.values()),
        chip=chip_map(record, record.metrics, all_pairs=False),
        colourings=colourings(record, columns),
        plots=plots | _trends(columns),
        undrawn=sum(map(bool, figures.figures.values())) - len(plots),
        crosschecks=[(first, second, agree(first, second)) for first, second in crosschecks(record.metrics)],
    )


def _sections(record: RunRecord, history: Sequence[MetricHistory]) -> list[Section]:
    changes = changes_by_metric(record)
    past = {series_key(series): series for series in history if len(series.points) > 1}
    metrics, rows, cases = defaultdict(list), defaultdict(list), defaultdict(list)
    for metric in record.metrics:
        metrics[metric.benchmark].append(metric)
    for own in metrics.values():
        for metric, gauge in zip(own, gauges(own), strict=True):
            series = past.get(series_key(metric)) if metric.verdict != "unchecked" else None
            spark = trend(series, (0, 3, 90, 19)) if series else None
            rows[metric.measurement].append(Row(metric, gauge, change_of(metric, changes), spark))
    for measured in record.measurements:
        cases[measured.benchmark].append(CaseView(measured, rows[measured.key]))
    sections, chip = [], record.device.topology
    for benchmark, views in cases.items():
        pairwise = any(len(one.record.qubits) == 2 and not chip.coupled(*one.record.qubits) for one in views)
        views.sort(key=lambda case: -max(SEVERITY.index(case.verdict), 1))
        sections.append(Section(views, chip_map(record, metrics[benchmark], all_pairs=True) if pairwise else None))
    # Trouble first and, within a verdict, from single qubits to whole circuits.
    return sorted(
        sections,
        key=lambda one: (-max(SEVERITY.index(one.verdict), 1), max(len(case.record.qubits) for case in one.cases)),
    )


def _trends(figures: Sequence[sheet.Figure]) -> dict[str, list[Any]]:
    """By "trend:PLACE": its main figures over the recent runs."""
    found = defaultdict(list)
    for figure in (figure for figure in figures if figure.column.main):
        column = figure.column
        for place, cell in figure.cells.items():
            if cell.series and len(cell.series.points) > 1:
                values = [
                    float(f"{column.factor * (point.value or 0):.3g}") if point.value is not None else None
                    for point in cell.series.points
                ]
                curve = Curve(label="", line_x=range(1 - len(values), 1), line_y=values)
                plot = Plot(title=f"{column.title}: trend", x_label="runs ago", y_label=column.unit, series=[curve])
                found[f"trend:{'-'.join(place)}"].append(
                    plot.model_dump(exclude_defaults=True) | {"kind": "plot", "trend": True}
                )
    return found
