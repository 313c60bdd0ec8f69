"""The device sheet: each qubit's and coupler's figures, in a lab's units."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pytest_qbench.acceptance.rule import Verdict
from pytest_qbench.circuits.parts import Place
from pytest_qbench.storage.record import MetricRecord, RunRecord
from pytest_qbench.tracking.history import MetricHistory, metric_key


@dataclass(frozen=True)
class Column:
    """One figure of every qubit, or of every coupler.

    Attributes:
        key: Its name in programs.
        title: Its name for people.
        width: 1 for qubits, 2 for couplers.
        source: The benchmark, the start of its cases' names, and the metric.
        unit: What it is shown in.
        factor: From the metric's unit to that.
        main: Whether the map and the headline show it.
    """

    key: str
    title: str
    width: int
    source: tuple[str, str, str]
    unit: str = "%"
    factor: float = 100.0
    main: bool = False

    def holds(self, item: MetricRecord | MetricHistory) -> bool:
        """Whether a metric is this one, measured with the usual options."""
        benchmark, prefix, name = self.source
        same = (item.benchmark, item.name, item.options, len(item.qubits)) == (benchmark, name, "", self.width)
        return same and item.case.startswith(prefix)

    def text(self, value: float | None, *, signed: bool = False) -> str:
        """A value of the metric in this unit, with two or three digits."""
        if value is None:
            return ""
        shown = self.factor * value
        places = 0 if self.unit in ("kHz", "mrad") else min(3, max(0, 1 - math.floor(math.log10(abs(shown) or 1))))
        return f"{shown:{'+' * signed}z.{places}f}".replace("-", "−")


# Of those with the same key, the first that a run has is used.
COLUMNS = (
    Column("cz", "CZ error", 2, ("gate_errors", "cz-", "infidelity"), main=True),
    Column("cz", "CZ process error", 2, ("pauli_noise", "", "process_infidelity"), main=True),
    Column("prx", "PRX error", 1, ("gate_errors", "prx-", "infidelity"), main=True),
    Column("idle", "Idle error", 1, ("gate_errors", "idle-", "infidelity")),
    Column("idle", "Idle process error", 1, ("pauli_noise", "idle-", "process_infidelity")),
    Column("readout", "Readout error", 1, ("readout", "", "assignment_error"), main=True),
    Column("t1", "T1", 1, ("coherence", "", "t1_us"), "µs", 1, main=True),
    Column("t2", "T2 echo", 1, ("coherence", "", "t2_echo_us"), "µs", 1, main=True),
    Column("t2_star", "T2*", 1, ("coherence", "", "t2_star_us"), "µs", 1),
    Column("leakage", "Leakage", 2, ("gate_errors", "cz-", "leakage")),
    Column("phase", "Phase error", 2, ("gate_errors", "cz-", "conditional_phase"), "mrad", 1e3),
    Column("zz", "Static ZZ", 2, ("gate_errors", "cz-", "static_zz_hz"), "kHz", 1e-3),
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
        """Such as "0.8 to 1.1"."""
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
        return f"{sign} {' to '.join(dict.fromkeys(map(self.column.text, (limits[0], limits[-1]))))}" if limits else ""


def figures_of(record: RunRecord, history: Sequence[MetricHistory] = ()) -> list[Figure]:
    """The columns that the run has data for. `history` holds the device's recent runs, up to this one."""
    found: dict[str, Figure] = {}
    for column in COLUMNS:
        if column.key not in found and (cells := dict(_cells(record, column, history))):
            found[column.key] = Figure(column, cells)
    return list(found.values())


def _cells(record: RunRecord, column: Column, history: Sequence[MetricHistory]) -> Iterator[tuple[Place, Cell]]:
    claims = {(claim.name, claim.qubits): claim.value for claim in record.claimed if not isinstance(claim.value, str)}
    past = {(metric_key(series), series.settings): series for series in history if column.holds(series)}
    regressed = {(change.measurement, change.name) for change in record.regressions}
    own, couplers = record.analysis_of or record.run_id, set(record.device.couplers)
    for metric in sorted(filter(column.holds, record.metrics), key=lambda metric: metric.troubled):
        if column.width == 1 or metric.qubits in couplers:
            series = past.get((metric_key(metric), metric.settings))
            earlier = [point.value for point in (series.points if series else ()) if point.run.run_id != own]
            verdict = "fail" if (metric.measurement, metric.name) in regressed else metric.verdict
            yield (
                metric.qubits,
                Cell(metric, verdict, claims.get((metric.claim, metric.qubits)), next(reversed(earlier), None), series),
            )
