"""The page of the history."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from pytest_qbench.circuits.topology import natural_order
from pytest_qbench.protocols.interface.quantities import unit_factor
from pytest_qbench.report.overlay import overlay
from pytest_qbench.report.rendering import rendered
from pytest_qbench.report.sheet import COLUMNS, Column
from pytest_qbench.storage.metrics import kind_of
from pytest_qbench.storage.usual import Alarm
from pytest_qbench.tracking.rows import MetricHistory
from pytest_qbench.tracking.trends import Event, incidents

MAX_CHARTS = 100


@dataclass(frozen=True)
class Family:
    """One metric on all places of one device. `column` is its place on the device sheet, if it has one."""

    members: list[tuple[MetricHistory, list[Event]]]
    column: Column | None

    @property
    def title(self) -> str:
        series = self.members[0][0]
        if self.column:
            return f"{self.column.title}, in {self.column.unit}"
        return " ".join(filter(None, (series.benchmark, _kind(series), series.name, series.options)))

    @property
    def factor(self) -> float:
        """From the metric's unit to the one that it is shown in."""
        return (unit_factor(self.members[0][0].unit, self.column.unit) if self.column else None) or 1.0

    @property
    def leads(self) -> bool:
        """Whether it is shown at once: a main figure that has a past."""
        return bool(self.column and self.column.main) and any(len(series.points) > 1 for series, _ in self.members)

    @property
    def change(self) -> str:
        """ "worse", "better" or "steady", by the last event of each place."""
        last = [events[-1] for _, events in self.members if events]
        return "worse" if any(event.worse for event in last) else "better" if last else "steady"


def history_page(
    watched: list[tuple[MetricHistory, list[Event]]],
    home: str | None = None,
    pages: Iterable[str] = (),
    alarms: Iterable[Alarm] = (),
) -> str:
    """One chart for each family of metrics, the device sheet's first. `pages` are the run folders that have a page."""
    groups = defaultdict(list)
    for series, found in watched:
        width = min(len(series.qubits), 3) if series.about == "parts" else 0
        groups[
            series.device, series.emulated, series.benchmark, series.name, series.options, _kind(series), width
        ].append((series, found))
    families = [
        Family(own, next((column for column in COLUMNS if column.holds(own[0][0])), None)) for own in groups.values()
    ]
    families.sort(
        key=lambda one: (
            not one.leads,
            one.members[0][0].device,
            COLUMNS.index(one.column) if one.column else len(COLUMNS),
        )
    )
    runs = {point.run.run_id: point.run for series, _ in watched for point in series.points}
    return rendered(
        "history.html",
        home,
        charts=[(family, overlay(family.members, family.factor)) for family in families[:MAX_CHARTS]],
        incidents=incidents(event for _, found in watched for event in found),
        alarms=sorted(alarms, key=lambda alarm: (not alarm.recovered, alarm.opened_at), reverse=True),
        undrawn=len(families[MAX_CHARTS:]),
        runs=sorted(runs.values(), key=lambda run: run.created, reverse=True),
        pages=set(pages),
        qubits=sorted({qubit for series, _ in watched for qubit in series.qubits}, key=natural_order),
    )


def _kind(series: MetricHistory) -> str:
    return kind_of(series.case, series.qubits) if series.about == "parts" and len(series.qubits) < 4 else ""
