"""How much of a period a device could be used. Days are those of UTC."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Literal

from pytest_qbench.storage.usual import Alarm
from pytest_qbench.tracking.devices import alarms_of, standing
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.rows import RunRow

State = Literal["accepted", "partial", "rejected", "outage", "error", "no run"]


@dataclass(frozen=True)
class DeviceDay:
    """One day, with the number of its `runs`, and the `run` whose verdict stood at its end."""

    date: date
    runs: int
    run: RunRow | None

    @property
    def state(self) -> State:
        if self.run is None:
            return "no run"
        if self.run.verdict == "error":
            return "outage" if self.run.outage else "error"
        return "rejected" if not self.run.accepted else "partial" if self.run.partial else "accepted"

    @property
    def usable_qubits(self) -> int | None:
        """None on a day without a run."""
        return self.run and (0 if self.run.verdict == "error" else self.run.usable_qubits)


@dataclass(frozen=True)
class Outage:
    """From the first of so many `runs` that could not use the device, to the `end`: the next that could, if any has."""

    first: RunRow
    runs: int
    end: datetime | None


@dataclass(frozen=True)
class Availability:
    """Of one device with so many `qubits`. Its `outages` and `alarms` are those that reach into its `days`."""

    device: str
    emulated: bool
    qubits: int
    days: list[DeviceDay]
    outages: list[Outage]
    alarms: list[Alarm]

    def count(self, *states: State) -> int:
        """The days in any of these states."""
        return sum(day.state in states for day in self.days)

    @property
    def usable_qubit_days(self) -> int:
        return sum(day.usable_qubits or 0 for day in self.days)


def availability(history: History, runs: Sequence[RunRow], since: date, until: date) -> Availability:
    """From all of one device's `runs`, since what began before the period may last into it. Both days are included."""
    dates = [run.started.date() for run in runs]

    def day_of(number: int) -> DeviceDay:
        day = since + timedelta(days=number)
        start, stop = bisect_left(dates, day), bisect_right(dates, day)
        return DeviceDay(day, stop - start, standing(history, runs[:stop]) if stop > start else None)

    def reaches_in(start: datetime, end: datetime | None) -> bool:
        return start.date() <= until and (end is None or end.date() >= since)

    return Availability(
        runs[-1].device,
        bool(runs[-1].emulated),
        next((len(run.chip.qubits) for run in reversed(runs) if run.chip.qubits), 0),
        list(map(day_of, range((until - since).days + 1))),
        [outage for outage in _outages(runs) if reaches_in(outage.first.started, outage.end)],
        [alarm for alarm in alarms_of(history, runs) if reaches_in(alarm.opened_at, alarm.recovered_at)],
    )


def _outages(runs: Sequence[RunRow]) -> Iterator[Outage]:
    telling = (run for run in runs if run.outage or run.verdict != "error")
    stretches = [list(own) for _, own in groupby(telling, key=lambda run: bool(run.outage))]
    for own, following in zip(stretches, [*stretches[1:], []], strict=False):
        if own[0].outage:
            yield Outage(own[0], len(own), following[0].started if following else None)
