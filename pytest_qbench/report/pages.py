"""The HTML pages: one run, a comparison, and the history. Each is one file that needs no network."""

from dataclasses import dataclass
from functools import cache
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined

from pytest_qbench.acceptance.rule import SEVERITY, Verdict, worst
from pytest_qbench.circuits.topology import natural_order
from pytest_qbench.measuring.crosschecks import agree, crosschecks
from pytest_qbench.report import causes, overview, scope, sides
from pytest_qbench.report.chip import ChipMap, chip_map
from pytest_qbench.report.scales import Gauge, Trend, difference_gauges, gauges, trend
from pytest_qbench.storage.record import Change, Comparison, Figures, MeasurementRecord, MetricRecord, RunRecord
from pytest_qbench.storage.sides import SidesResult
from pytest_qbench.tracking.comparison import change_of, changes_by_metric
from pytest_qbench.tracking.history import MetricHistory, metric_key
from pytest_qbench.tracking.trends import Event, events, incidents

# Per benchmark, cases in trouble first. Drawing hundreds would make a wide chip's report slow and huge.
MAX_DRAWN_CASES = 12
MAX_CHARTS = 300


@dataclass(frozen=True)
class Row:
    """One metric on a run's page, with its bar, its change against the baseline and its recent trend."""

    metric: MetricRecord
    gauge: Gauge | None
    change: Change | None
    trend: Trend | None

    @property
    def verdict(self) -> Verdict:
        return "fail" if self.change and self.change.status == "worse" else self.metric.verdict


@dataclass(frozen=True)
class CaseView:
    """One measurement on a run's page. `images` are (title, data URL)."""

    record: MeasurementRecord
    rows: list[Row]
    images: list[tuple[str, str]]

    @property
    def verdict(self) -> Verdict:
        return worst(row.verdict for row in self.rows)


@dataclass(frozen=True)
class Section:
    """One benchmark on a run's page. `undrawn` counts the cases whose figures are left out."""

    cases: list[CaseView]
    chip: ChipMap | None
    undrawn: int

    @property
    def verdict(self) -> Verdict:
        return worst(case.verdict for case in self.cases)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("pytest_qbench.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(causes=causes, overview=overview, scope=scope, symbols=overview.SYMBOLS)
    return environment


def run_page(record: RunRecord, figures: Figures, history: list[MetricHistory], *, all_figures: bool = False) -> str:
    """A run's report. `history` holds the device's recent runs; `all_figures` lifts `MAX_DRAWN_CASES`."""
    groups = groupby(record.measurements, key=lambda measured: measured.benchmark)
    limit = len(record.measurements) if all_figures else MAX_DRAWN_CASES
    sections = [_section(record, list(measured), figures, history, limit) for _, measured in groups]
    # Trouble first and, within a verdict, from single qubits to whole circuits.
    sections.sort(key=lambda one: (-SEVERITY.index(one.verdict), max(len(case.record.qubits) for case in one.cases)))
    return (
        _templates()
        .get_template("run.html")
        .render(
            record=record,
            sections=sections,
            chip=chip_map(record, record.metrics, all_pairs=False),
            crosschecks=[(first, second, agree(first, second)) for first, second in crosschecks(record.metrics)],
            has_trends=any(row.trend for section in sections for case in section.cases for row in case.rows),
        )
    )


def _section(
    record: RunRecord, measured: list[MeasurementRecord], figures: Figures, history: list[MetricHistory], limit: int
) -> Section:
    from pytest_qbench.report.drawing import data_url

    metrics = [metric for metric in record.metrics if metric.benchmark == measured[0].benchmark]
    changes = changes_by_metric(record)
    past = {(metric_key(series), series.settings): series for series in history if len(series.points) > 1}
    rows: dict[str, list[Row]] = {one.key: [] for one in measured}
    for metric, gauge in zip(metrics, gauges(metrics), strict=True):
        series = past.get((metric_key(metric), metric.settings)) if metric.verdict != "unchecked" else None
        spark = trend(series, events(series, len(past)), (0, 3, 90, 19)) if series else None
        rows[metric.measurement].append(Row(metric, gauge, change_of(metric, changes), spark))
    cases = [CaseView(one, rows[one.key], []) for one in measured]
    drawable = [case for case in cases if figures.figures.get(case.record.key)]
    drawable.sort(key=lambda case: -SEVERITY.index(case.verdict))
    for case in drawable[:limit]:
        case.images.extend((figure.title, data_url(figure)) for figure in figures.figures[case.record.key])
    pairwise = any(len(one.qubits) == 2 and not record.device.topology.coupled(*one.qubits) for one in measured)
    return Section(cases, chip_map(record, metrics, all_pairs=True) if pairwise else None, len(drawable[limit:]))


def comparison_page(before: RunRecord, after: RunRecord, comparison: Comparison) -> str:
    """The page of `qbench compare`."""
    return _templates().get_template("comparison.html").render(before=before, after=after, comparison=comparison)


def sides_page(result: SidesResult) -> str:
    """The page of `qbench ab`, and of a comparison of two groups."""
    differences = sides.ordered(result)
    rows = list(zip(differences, difference_gauges(differences), strict=True))
    return _templates().get_template("sides.html").render(result=result, rows=rows, sides=sides)


def history_page(watched: list[tuple[MetricHistory, list[Event]]]) -> str:
    """Series that changed come first, the worsened and the most local before the others."""
    history = [series for series, _ in watched]

    def order(item: tuple[MetricHistory, list[Event]]) -> tuple[bool, bool, int]:
        series, shifts = item
        return not any(event.worse for event in shifts), not shifts, len(series.qubits) if shifts else 0

    found = sorted(watched, key=order)
    runs = {point.run.run_id: point.run for series in history for point in series.points}
    return (
        _templates()
        .get_template("history.html")
        .render(
            charts=[
                (series, shifts, trend(series, shifts, (58, 20, 412, 140))) for series, shifts in found[:MAX_CHARTS]
            ],
            incidents=incidents(event for _, shifts in watched for event in shifts),
            undrawn=len(found[MAX_CHARTS:]),
            runs=sorted(runs.values(), key=lambda run: run.created, reverse=True),
            qubits=sorted({qubit for series in history for qubit in series.qubits}, key=natural_order),
        )
    )
