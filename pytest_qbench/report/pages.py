"""The pages of a comparison, and of the history."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import natural_order
from pytest_qbench.report import sides
from pytest_qbench.report.chip import ChipMap, verdict_map
from pytest_qbench.report.colouring import Colouring, of_changes
from pytest_qbench.report.overlay import overlay
from pytest_qbench.report.rendering import rendered
from pytest_qbench.report.scales import difference_gauges
from pytest_qbench.report.sheet import COLUMNS, Column
from pytest_qbench.storage.record import Change, Comparison, RunRecord
from pytest_qbench.storage.sides import Difference, SidesResult
from pytest_qbench.tracking.history import MetricHistory
from pytest_qbench.tracking.trends import Event, incidents

MAX_CHARTS = 100


def comparison_page(before: RunRecord, after: RunRecord, comparison: Comparison, home: str | None = None) -> str:
    """The page of `qbench compare`, with the worst changes first."""

    def gravity(change: Change) -> tuple[int, bool, float]:
        order = ("worse", "better", "unchanged")
        size = abs(change.change or 0) / change.threshold if change.threshold else float("inf")
        return order.index(change.status) if change.status in order else len(order), len(change.qubits) > 2, -size

    values = [(one, one.before.value, one.after.value) for one in comparison.changes if one.before and one.after]
    worse = {frozenset(change.qubits): "fail" for change in comparison.having("worse")}
    return rendered(
        "comparison.html",
        home,
        before=before,
        after=after,
        comparison=comparison,
        changes=sorted(comparison.changes, key=gravity),
        **_change_map(verdict_map(after.device, worse, all_pairs=False), values),  # type: ignore[arg-type]
    )


def sides_page(result: SidesResult, home: str | None = None) -> str:
    """The page of `qbench ab`, and of a comparison of two groups."""
    differences = sides.ordered(result)
    verdicts = {frozenset(one.qubits): sides.VERDICTS[one.answer] for one in reversed(differences) if one.qubits}
    chip = verdict_map(result.device, verdicts, all_pairs=False) if result.device else None  # type: ignore[arg-type]
    rows = list(zip(differences, difference_gauges(differences), strict=True))
    return rendered(
        "sides.html",
        home,
        result=result,
        rows=rows,
        sides=sides,
        **_change_map(chip, [(one, one.a, one.b) for one in differences]),
    )


def _change_map(
    chip: ChipMap | None, values: list[tuple[Change | Difference, float | None, float | None]]
) -> dict[str, object]:
    """The map, with a colouring for each main figure that was compared."""
    found: dict[str, Colouring] = {}
    for column in (column for column in COLUMNS if column.main and column.unit == "%"):
        factors: dict[Place, float] = {
            one.qubits: now / was
            for one, was, now in values
            if column.holds(one) and was and now and min(was, now) > 0  # type: ignore[arg-type]
        }
        if factors:
            found.setdefault(column.key, of_changes(column.title, f"Change of {column.title}.", factors))
    return {"chip": chip, "colourings": list(found.values())}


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
    def leads(self) -> bool:
        """Whether it is shown at once: a main figure that has a past."""
        return bool(self.column and self.column.main) and any(len(series.points) > 1 for series, _ in self.members)

    @property
    def change(self) -> str:
        """ "worse", "better" or "steady", by the last event of each place."""
        last = [events[-1] for _, events in self.members if events]
        return "worse" if any(event.worse for event in last) else "better" if last else "steady"


def history_page(
    watched: list[tuple[MetricHistory, list[Event]]], home: str | None = None, pages: Iterable[str] = ()
) -> str:
    """One chart for each family of metrics, the device sheet's first. `pages` are the run folders that have a page."""
    groups = defaultdict(list)
    for series, found in watched:
        width = min(len(series.qubits), 3) if series.benchmark != "mcfe" else 0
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
        charts=[
            (family, overlay(family.members, family.column.factor if family.column else 1))
            for family in families[:MAX_CHARTS]
        ],
        incidents=incidents(event for _, found in watched for event in found),
        undrawn=len(families[MAX_CHARTS:]),
        runs=sorted(runs.values(), key=lambda run: run.created, reverse=True),
        pages=set(pages),
        qubits=sorted({qubit for series, _ in watched for qubit in series.qubits}, key=natural_order),
    )


def _kind(series: MetricHistory) -> str:
    return (
        series.case.removesuffix("-".join(series.qubits)).removesuffix("-")
        if series.benchmark != "mcfe" and len(series.qubits) < 4
        else ""
    )
