"""The device sheet: each qubit's and coupler's figures, in a lab's units."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pytest_qbench.acceptance.rule import Verdict
from pytest_qbench.circuits.parts import Place
from pytest_qbench.protocols.interface.quantities import QUANTITIES, Loss, unit_factor
from pytest_qbench.storage.comparison import Change
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place, preference, stands_for
from pytest_qbench.tracking.rows import MetricHistory, series_key

_MOST_PLACES = 6


@dataclass(frozen=True)
class Column:
    """One figure of every qubit, or of every coupler.

    Attributes:
        key: Its name in programs.
        title: Its name for people.
        quantity: What it shows.
        unit: What it is shown in.
        main: Whether the map and the headline show it.
        on_map: Whether the map does even so.
    """

    key: str
    title: str
    quantity: str
    unit: str = "%"
    main: bool = False
    on_map: bool = False

    @property
    def width(self) -> int:
        """1 for qubits, 2 for couplers."""
        return QUANTITIES[self.quantity].width

    @property
    def worst_first(self) -> str:
        """The order that begins with the worst value."""
        return "ascending" if QUANTITIES[self.quantity].loss.better == "higher" else "descending"

    @property
    def factor(self) -> float:
        """From the quantity's unit to the one that it is shown in."""
        return unit_factor(QUANTITIES[self.quantity].unit, self.unit) or 1.0

    def holds(self, item: MetricRecord | MetricHistory | Change) -> bool:
        """Whether a metric can be taken for this figure."""
        return item.quantity == self.quantity and stands_for(item.quantity, item.qubits, item.options)

    def series_in(self, history: Iterable[MetricHistory]) -> list[MetricHistory]:
        """Those of this figure, in the quantity's unit, the preferred source first."""
        own = [series.in_unit(QUANTITIES[self.quantity].unit) for series in history if self.holds(series)]
        return sorted(
            own, key=lambda series: (bool(series.options), preference(series.benchmark, quoted=series.quoted))
        )

    def text(self, value: float | None, *, signed: bool = False, limits: Sequence[float] = ()) -> str:
        """A value of the quantity in this unit, with two or three digits; more, if they would reach its `limits`."""
        if value is None:
            return ""
        shown = self.factor * value
        places = 0 if self.unit in ("kHz", "mrad") else min(3, max(0, 1 - math.floor(math.log10(abs(shown) or 1))))
        ends = [round(self.factor * limit, _MOST_PLACES) for limit in limits]
        while places < _MOST_PLACES and any((round(shown, places) - end) * (shown - end) <= 0 for end in ends):
            places += 1
        return f"{shown:{'+' if signed else ''}z.{places}f}".replace("-", "−")

    def exact(self, limit: float) -> str:
        """The same with every digit that it has."""
        short, full = self.text(limit), f"{self.factor * limit:g}".replace("-", "−")
        return short if float(short.replace("−", "-")) == float(full.replace("−", "-")) else full


# Of those with the same key, the first that a run has is used.
COLUMNS = (
    Column("cz", "CZ error", "cz_infidelity", main=True),
    Column("cz", "CZ process error", "cycle_error", main=True),
    Column("move", "MOVE error", "move_infidelity", on_map=True),
    Column("prx", "PRX error", "prx_infidelity", main=True),
    Column("idle", "Idle error", "idle_infidelity"),
    Column("idle", "Idle process error", "idle_cycle_error"),
    Column("readout", "Readout error", "readout_error", main=True),
    Column("t1", "T1", "t1", "µs", main=True),
    Column("t2", "T2 echo", "t2_echo", "µs", main=True),
    Column("t2_star", "T2*", "t2_star", "µs"),
    Column("mid_readout", "Mid-circuit readout", "mid_readout_error", on_map=True),
    Column("disturbance", "Disturbance", "disturbance", on_map=True),
    Column("reset", "Reset error", "reset_error", on_map=True),
    Column("feedback", "Feedback error", "feedback_error", on_map=True),
    Column("spectator", "Spectator error", "spectator_error", on_map=True),
    Column("leakage", "Leakage", "cz_leakage"),
    Column("phase", "Phase error", "conditional_phase", "mrad"),
    Column("zz", "Static ZZ", "static_zz", "kHz"),
)


@dataclass(frozen=True)
class Cell:
    """One place's figure, with the vendor's `claim`, the value in the run `before`, and its whole `series`."""

    metric: MetricRecord
    verdict: Verdict
    claim: float | None
    before: float | None
    series: MetricHistory | None

    @property
    def limits(self) -> list[float]:
        return [limit for limit in (self.metric.min, self.metric.max) if limit is not None]

    @property
    def rank(self) -> str:
        """What its column is sorted by: the size of a knob that may be off to either side, or else the value."""
        value = self.metric.value
        if value is None:
            return ""
        return f"{abs(value) if QUANTITIES[self.metric.quantity].loss is Loss.SIZE else value:.4g}"

    @property
    def change(self) -> float | None:
        """Since the last run that measured it."""
        return None if self.before is None or self.metric.value is None else self.metric.value - self.before


@dataclass(frozen=True)
class Figure:
    """A `column` with its `cells`, by place."""

    column: Column
    cells: dict[Place, Cell]

    @property
    def values(self) -> list[float]:
        """Those that have a number, in the metric's unit."""
        return [cell.metric.value for cell in self.cells.values() if cell.metric.value is not None]

    @property
    def median(self) -> str:
        return self.column.text(statistics.median(self.values)) if self.values else "–"

    @property
    def span(self) -> str:
        """Such as "0.8 to 1.1", or "only QB4"."""
        if len(self.cells) == 1:
            return f"only {'-'.join(*self.cells)}"
        return (
            " to ".join(dict.fromkeys(self.column.text(end(self.values)) for end in (min, max))) if self.values else ""
        )

    @property
    def limit(self) -> str:
        """Such as "≤ 2.0", or a range if places have limits of their own."""
        metrics = [cell.metric for cell in self.cells.values()]
        higher = metrics[0].better == "higher"
        limits = sorted({limit for one in metrics if (limit := one.min if higher else one.max) is not None})
        sign = "≥" if higher else "±" if metrics[0].signed else "≤"
        return f"{sign} {' to '.join(dict.fromkeys(map(self.column.exact, (limits[0], limits[-1]))))}" if limits else ""


def figures_of(record: RunRecord, history: Sequence[MetricHistory] = ()) -> list[Figure]:
    """The columns that the run has data for. `history` holds the device's recent runs, up to this one."""
    found: dict[str, Figure] = {}
    for column in COLUMNS:
        if column.key not in found and (cells := dict(_cells(record, column, history))):
            found[column.key] = Figure(column, cells)
    return list(found.values())


def _cells(record: RunRecord, column: Column, history: Sequence[MetricHistory]) -> Iterator[tuple[Place, Cell]]:
    claims = {(claim.name, claim.qubits): claim.value for claim in record.claimed if not isinstance(claim.value, str)}
    past = {series_key(series): series for series in column.series_in(history)}
    regressed = {(change.measurement, change.name) for change in record.regressions}
    own, couplers = record.analysis_of or record.run_id, set(record.device.couplers)
    for metric in by_place(record.metrics, column.quantity).values():
        if column.width == 1 or metric.qubits in couplers:
            series = past.get(series_key(metric))
            earlier = [point.value for point in (series.points if series else ()) if point.run.run_id != own]
            verdict = "fail" if (metric.measurement, metric.name) in regressed else metric.verdict
            yield (
                metric.qubits,
                Cell(metric, verdict, claims.get((metric.claim, metric.qubits)), next(reversed(earlier), None), series),
            )
