"""The page of the history."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pytest_qbench.circuits.topology import natural_order
from pytest_qbench.errors import StorageError
from pytest_qbench.protocols.interface.quantities import unit_factor
from pytest_qbench.report.links import HISTORY, folders_of, home_of, run_links
from pytest_qbench.report.overlay import overlay
from pytest_qbench.report.rendering import rendered, stamp_of, write_if_stale
from pytest_qbench.report.sheet import COLUMNS, Column
from pytest_qbench.report.status import decisions
from pytest_qbench.report.units import unit_of
from pytest_qbench.storage.metrics import kind_of
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.review import MOST_RUNS, Review, recent
from pytest_qbench.tracking.rows import MetricHistory
from pytest_qbench.tracking.trends import Event, incidents

MAX_CHARTS = 100


@dataclass(frozen=True)
class MetricOnChip:
    """One metric on all places of one device. `column` is its place on the device sheet, if it has one."""

    members: list[tuple[MetricHistory, list[Event]]]
    column: Column | None

    @property
    def title(self) -> str:
        series = self.members[0][0]
        if self.column:
            return f"{self.column.title}, in {self.column.unit}"
        name = " ".join(filter(None, (series.benchmark, _kind(series), series.name, series.options)))
        unit = unit_of(series).suffix.strip()
        return f"{name}, in {unit}" if unit else name

    @property
    def factor(self) -> float:
        """From the metric's unit to the one that it is shown in."""
        series = self.members[0][0]
        return (unit_factor(series.unit, self.column.unit) or 1.0) if self.column else unit_of(series).factor

    @property
    def leads(self) -> bool:
        """Whether it is shown at once: a main figure that has a past."""
        return bool(self.column and self.column.main) and any(len(series.points) > 1 for series, _ in self.members)

    @property
    def change(self) -> str:
        """ "worse", "better" or "steady", by the last event of each place."""
        last = [events[-1] for _, events in self.members if events]
        return "worse" if any(event.worse for event in last) else "better" if last else "steady"


def history_page(review: Review, path: Path, out: Path, filters: Sequence[str] = (), problem: str = "") -> str:
    """One chart for each family of metrics, the device sheet's first.

    Args:
        review: What it shows.
        path: Where it will be.
        out: The folder of runs.
        filters: The options that chose its runs and metrics, if any did.
        problem: Why its alarms could not be worked out.
    """
    groups, watched = defaultdict(list), [(series, list(map(_in_page_unit, own))) for series, own in review.watched]
    for series, found in watched:
        width = min(len(series.qubits), 3) if series.about == "parts" else 0
        groups[
            series.device, series.emulated, series.benchmark, series.name, series.options, _kind(series), width
        ].append((series, found))
    families = [
        MetricOnChip(own, next((column for column in COLUMNS if column.holds(own[0][0])), None))
        for own in groups.values()
    ]
    families.sort(
        key=lambda one: (
            not one.leads,
            one.members[0][0].device,
            COLUMNS.index(one.column) if one.column else len(COLUMNS),
        )
    )
    runs = [run for run in reversed(review.runs) if run.is_real]
    return rendered(
        "history.html",
        home_of(path, out),
        links=run_links(path, out, folders_of(review.runs)),
        filters=filters,
        problem=problem,
        earlier=review.earlier,
        is_kept=path.absolute() == (out / HISTORY).absolute(),
        charts=[(family, overlay(family.members, family.factor)) for family in families[:MAX_CHARTS]],
        incidents=incidents(event for _, found in watched for event in found),
        alarms=sorted(review.alarms, key=lambda alarm: (not alarm.recovered, alarm.opened_at), reverse=True),
        undrawn=len(families[MAX_CHARTS:]),
        runs=runs,
        qubits=sorted({qubit for series, _ in watched for qubit in series.qubits}, key=natural_order),
    )


def history_stamp(history: History) -> str:
    """Of all that the history's page rests on."""
    runs = history.runs()
    paged = run_links(history.out / HISTORY, history.out, folders_of(runs[-MOST_RUNS:]))
    return stamp_of([*decisions(history.out), *paged, " ".join(run.folder + run.stamp for run in runs)])


def write_history(history: History) -> None:
    """Keep the history's page current, with each device's latest runs."""
    path = history.out / HISTORY

    def page() -> str:
        try:
            return history_page(recent(history), path, history.out)
        except StorageError as error:
            return history_page(recent(history, with_alarms=False), path, history.out, problem=str(error))

    write_if_stale(path, history_stamp(history), page)


def _in_page_unit(event: Event) -> Event:
    unit = unit_of(event.series).of_differences
    return replace(event, size=unit.factor * event.size, before=unit.factor * event.before, suffix=unit.suffix)


def _kind(series: MetricHistory) -> str:
    return kind_of(series.case, series.qubits) if series.about == "parts" and len(series.qubits) < 4 else ""
