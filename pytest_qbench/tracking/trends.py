"""Steps and drift in the history, with the run where each began and what changed with it."""

from dataclasses import dataclass

import numpy as np

from pytest_qbench.stats.changes import find_shifts
from pytest_qbench.tracking.history import NEARER_ZERO, MetricHistory, RunRow

# The chance of marking anything on a page of series that never changed.
FALSE_ALARM = 0.01


@dataclass(frozen=True)
class Event:
    """A "step" or "drift" of `size`, in the metric's unit, that began with `run`. `changed` says what else did.

    `before` is the level that it started from.
    """

    series: MetricHistory
    kind: str
    run: RunRow
    size: float
    changed: tuple[str, ...]
    before: float = 0.0

    @property
    def worse(self) -> bool:
        """Whether it went in the metric's bad direction."""
        if self.series.better == NEARER_ZERO:
            return abs(self.before + self.size) > abs(self.before)
        return self.series.better is not None and (self.size < 0) == (self.series.better == "higher")

    def __str__(self) -> str:
        direction = "" if self.series.better is None else " (worse)" if self.worse else " (better)"
        first = "first bad run" if self.worse else "first changed run"
        changed = f"; with it changed {', '.join(self.changed)}" if self.changed else ""
        return f"{self.kind} of {self.size:+.2g}{direction}, {first} {self.run.run_id}{changed}"


def events(series: MetricHistory, among: int) -> list[Event]:
    """`among` is the number of series being watched, which share the chance of a false alarm."""
    points = [point for point in series.points if point.value is not None and point.stderr is not None]
    values, stderrs = np.array([[point.value, point.stderr] for point in points], float).reshape(-1, 2).T
    found = []
    for shift in find_shifts(values, stderrs, FALSE_ALARM / among):
        before, run = points[shift.index - 1].run, points[shift.index].run
        changed = differences(before, run) if shift.kind == "step" else ()
        found.append(Event(series, shift.kind, run, shift.size, changed, float(values[shift.index - 1])))
    return found


def differences(before: RunRow, after: RunRow) -> tuple[str, ...]:
    """Labels and gate implementations that differ or, if none does, the calibration and the commit."""

    def origin(run: RunRow) -> dict[str, str]:
        return {"calibration": (run.calibration_id or "")[:12], "commit": (run.git_commit or "")[:12]}

    named = _changed(before.labels, after.labels) + switched(before.implementations, after.implementations)
    return named or _changed(origin(before), origin(after))


def switched(before: dict[str, str], after: dict[str, str]) -> tuple[str, ...]:
    """The gates whose implementation changed. A run that recorded none shows no change."""
    return _changed(before, after) if before and after else ()


def _changed(old: dict[str, str], new: dict[str, str]) -> tuple[str, ...]:
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    return tuple(f"{key}: {old.get(key) or 'none'} → {new.get(key) or 'none'}" for key in keys)
