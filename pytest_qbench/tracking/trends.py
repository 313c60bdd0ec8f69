"""Steps, drift and lost signals in the history, with the runs where each began and what changed with it."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.protocols.interface.quantities import Loss
from pytest_qbench.stats.changes import find_shifts
from pytest_qbench.tracking.circumstances import changed, switched
from pytest_qbench.tracking.families import FAMILIES
from pytest_qbench.tracking.rows import MetricHistory, Point, RunRow
from pytest_qbench.tracking.tracks import OUT_FROM

# The chance of marking anything on a page of series that never changed.
FALSE_ALARM = 0.01
_MOST_PLACES = 4
_FEW_CHANGES = 3


@dataclass(frozen=True)
class Event:
    """A change of one metric.

    Attributes:
        series: The metric.
        kind: "step", "drift", "loss" of the signal, or its "return".
        run: The likeliest first run after the change.
        earliest: The first run that may have been that.
        latest: The last.
        last_before: The run before the earliest.
        size: In the metric's unit.
        before: The level that it started from.
        sigmas: How clear it is, in standard errors.
        recovery: Whether it undoes most of the step before it, which was for the worse.
        suffix: What its size is followed by in words, such as " µs".
    """

    series: MetricHistory
    kind: str
    run: RunRow
    earliest: RunRow
    latest: RunRow
    last_before: RunRow
    size: float = 0.0
    before: float = 0.0
    sigmas: float = np.inf
    recovery: bool = False
    suffix: str = ""

    @property
    def worse(self) -> bool:
        """Whether it went in the metric's bad direction."""
        if self.kind in ("loss", "return"):
            return self.kind == "loss"
        if self.series.loss is Loss.SIZE:
            return abs(self.before + self.size) > abs(self.before)
        return self.series.better is not None and (self.size < 0) == (self.series.better == "higher")

    @property
    def what(self) -> str:
        """Such as "step of +0.006"."""
        kind = "recovery" if self.recovery else self.kind
        return {"loss": "signal lost", "return": "signal back"}.get(kind, f"{kind} of {self.size:+.2g}{self.suffix}")

    def __str__(self) -> str:
        direction = "" if self.series.better is None else " (worse)" if self.worse else " (better)"
        if self.kind == "drift":
            return f"{self.what}{direction}, over the runs from {self.earliest.run_id} to {self.latest.run_id}"
        first = "first bad run" if self.worse else "first changed run"
        when = f"{first} {self.run.run_id}"
        if self.earliest != self.latest:
            when = f"the {first} is one of {self.earliest.run_id} to {self.latest.run_id}"
        routine = routine_labels([point.run for point in self.series.points])
        causes = differences(self.last_before, self.latest, routine)
        return f"{self.what}{direction}, {when}" + (f"; with it changed {', '.join(causes)}" if causes else "")


@dataclass(frozen=True)
class Incident:
    """All `events` of one device that began together. The `lead` is the one that tells most about it."""

    lead: Event
    events: list[Event]

    @property
    def places(self) -> list[tuple[str, ...]]:
        """The smallest places that went the way of the lead."""
        alike = list(dict.fromkeys(event.series.qubits for event in self.events if event.worse == self.lead.worse))
        return [place for place in alike if not any(set(other) < set(place) for other in alike)]

    def __str__(self) -> str:
        series, more = self.lead.series, len({id(event.series) for event in self.events}) - 1
        text = f"{series.benchmark} {series.case} {series.name}: {self.lead}"
        others = [place_name(place) for place in self.places if set(place).isdisjoint(series.qubits)]
        rest = f" and {len(others) - _MOST_PLACES} more" if len(others) > _MOST_PLACES else ""
        also = f", also on {', '.join(others[:_MOST_PLACES])}{rest}" if others else ""
        return f"{text}. {more} more {'metric' if more == 1 else 'metrics'} moved with it{also}." if more else text


def events(series: MetricHistory, among: int) -> list[Event]:
    """`among` is the number of series being watched, which share the chance of a false alarm."""
    points = [point for point in series.points if _is_sound(series, point)]
    values, stderrs = np.array([[point.value, point.stderr] for point in points], float).reshape(-1, 2).T
    found = list(_losses(series))
    for shift in find_shifts(values, stderrs, FALSE_ALARM / among):
        runs = (points[index].run for index in (shift.index, shift.earliest, shift.latest, max(shift.earliest - 1, 0)))
        run, earliest, latest, last_before = runs
        before = float(values[shift.index - 1])
        found.append(Event(series, shift.kind, run, earliest, latest, last_before, shift.size, before, shift.sigmas))
    found.sort(key=lambda event: event.run.created)
    for at, (earlier, event) in enumerate(pairwise(found), 1):
        if earlier.kind == event.kind == "step" and earlier.worse and event.size / earlier.size < -2 / 3:
            found[at] = replace(event, recovery=True)
    return found


def _is_out(series: MetricHistory, point: Point) -> bool:
    """Whether it has no number to speak of. A gate that is out has no error of 1 that a mean should take in."""
    is_error = any(series.quantity in family.quantities for family in FAMILIES) and not series.unit
    return point.value is None or point.without_signal or (is_error and point.value >= OUT_FROM and not point.problem)


def _is_sound(series: MetricHistory, point: Point) -> bool:
    return point.stderr is not None and not (point.problem or _is_out(series, point))


def _losses(series: MetricHistory) -> Iterator[Event]:
    """What is left of a number without signal says nothing, and least of all that things got better."""
    told = [point for point in series.points if _is_sound(series, point) or _is_out(series, point)]
    for before, point in pairwise(told):
        if series.better and (is_out := _is_out(series, point)) != _is_out(series, before):
            yield Event(series, "loss" if is_out else "return", point.run, point.run, point.run, before.run)


def incidents(found: Iterable[Event]) -> list[Incident]:
    """One for each time that something happened to a device, however many metrics it moved. The oldest is first."""
    groups: list[list[Event]] = []
    # The clearest events fix the times, and vaguer ones join those that they overlap.
    for event in sorted(found, key=lambda event: (event.kind == "drift", -event.sigmas)):
        if group := next((group for group in groups if _coincide(group[0], event)), None):
            group.append(event)
        else:
            groups.append([event])
    return sorted(map(_incident, groups), key=lambda incident: incident.lead.run.created)


def _coincide(first: Event, other: Event) -> bool:
    if (first.series.device, first.series.emulated) != (other.series.device, other.series.emulated):
        return False
    apart = set(first.series.qubits).isdisjoint(other.series.qubits) or first.worse != other.worse
    if other.kind == "drift" != first.kind and apart:  # on the same part, a small step can look like a drift
        return False
    return first.earliest.created <= other.latest.created and other.earliest.created <= first.latest.created


def _incident(group: list[Event]) -> Incident:
    """A broken part can make some figures look better, and a mended one worse. Limits and the clearest event decide."""
    judged = [event for event in group if event.series.points[-1].verdict != "unchecked"] or group
    local = [event for event in judged if len(event.series.qubits) <= 2] or judged
    worse = [event for event in local if event.worse and event.sigmas >= local[0].sigmas / 3]
    lead, clearest = (worse or local)[0], group[0]
    if lead.kind != "drift":
        times = {name: getattr(clearest, name) for name in ("run", "earliest", "latest", "last_before")}
        lead = replace(lead, **times)
    return Incident(lead, group)


def routine_labels(runs: Sequence[RunRow]) -> set[str]:
    """Those that change on most days, as a date or a job's number does; within a few days, with most runs."""
    days = len({run.created[:10] for run in runs})
    occasions = (days if days > _FEW_CHANGES else len(runs)) - 1
    changes = Counter(
        key for one, other in pairwise(runs) for key in {key for key, _ in one.labels.items() ^ other.labels.items()}
    )
    return {key for key, count in changes.items() if count >= _FEW_CHANGES and count > occasions / 2}


def changed_labels(before: RunRow, after: RunRow, keys: Collection[str]) -> list[str]:
    """Such as "firmware: A → B", for each of these labels that differs."""
    return changed(*({key: text for key, text in run.labels.items() if key in keys} for run in (before, after)))


def differences(before: RunRow, after: RunRow, routine: Collection[str] = ()) -> list[str]:
    """Labels, and gates' implementations and lengths, that differ or, if none does, the calibration and the commit.

    `routine` labels come last, and hide nothing.
    """

    def origin(run: RunRow) -> dict[str, str]:
        return {"calibration": (run.calibration_id or "")[:12], "commit": (run.git_commit or "")[:12]}

    named = changed_labels(before, after, {*before.labels, *after.labels}.difference(routine))
    named += switched(before.implementations, after.implementations)
    return (named or changed(origin(before), origin(after))) + changed_labels(before, after, routine)
