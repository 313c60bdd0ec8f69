"""The availability report: in a terminal, as a page and as CSV."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import groupby

from pytest_qbench.inputs.names import plural
from pytest_qbench.report import alarm_words
from pytest_qbench.report.export import csv_text
from pytest_qbench.report.overview import SYMBOLS, device_label
from pytest_qbench.report.rendering import rendered
from pytest_qbench.storage.ages import span
from pytest_qbench.tracking.availability import Availability, Outage

FORMAT = 1
_COLUMNS = "format", "device", "emulated", "kind", "start", "end", "days", "state", "runs", "usable_qubits", "qubits"
# For each state of a day: its colour's class, its sign, and its meaning.
_LOOKS = {
    "accepted": ("pass", SYMBOLS["pass"], "accepted"),
    "partial": ("pass", "◐", "accepted on a partial run"),
    "rejected": ("fail", SYMBOLS["fail"], "not accepted"),
    "outage": ("error", SYMBOLS["error"], "outage"),
    "error": ("inconclusive", SYMBOLS["inconclusive"], "the run broke off"),
    "no run": ("none", "·", "no run"),
}


def totals(found: Availability) -> dict[str, str]:
    """The headline figures, by title. A day without a run counts as one that was not available."""
    days, accepted, partial = len(found.days), found.count("accepted", "partial"), found.count("partial")
    usable, possible = found.usable_qubit_days, found.qubits * days
    on_partial = f", {partial} on partial runs" if partial else ""
    return {
        "Days accepted": f"{accepted / days:.1%} ({accepted} of {days}{on_partial})",
        "Qubit-days usable": f"{usable / max(possible, 1):.1%} ({usable:,} of {possible:,})",
        "Days not accepted": str(found.count("rejected", "error")),
        "Days without a run": str(found.count("no run")),
        "Outages": str(len(found.outages)),
        "Alarms": str(len(found.alarms)),
    }


def outage_story(outage: Outage) -> str:
    start, runs = outage.first.started, f"{plural(outage.runs, 'run')}"
    length = span((outage.end or datetime.now(UTC)) - start)
    return f"from {start:%Y-%m-%d %H:%M} UTC, {runs}: {f'back after {length}' if outage.end else f'{length} so far'}."


def as_lines(found: Availability) -> list[str]:
    """For a terminal."""
    heading = f"{device_label(found.device, found.emulated)}, {found.days[0].date} to {found.days[-1].date}"
    lines = [f"{title}: {text}" for title, text in totals(found).items()]
    lines += [f"Outage {outage_story(outage)}" for outage in found.outages]
    lines += [f"Alarm: {alarm_words.story(alarm)}" for alarm in found.alarms]
    return [heading, *(f"  {line}" for line in lines)]


def as_page(devices: Sequence[Availability], home: str | None, pages: set[str]) -> str:
    """`pages` are the run folders that have a page."""
    shown = [
        (
            one,
            totals(one),
            [(month, list(own)) for month, own in groupby(one.days, key=lambda day: f"{day.date:%Y-%m}")],
        )
        for one in devices
    ]
    return rendered("availability.html", home, devices=shown, pages=pages, looks=_LOOKS, outage_story=outage_story)


def as_csv(devices: Sequence[Availability]) -> str:
    """One row for each day, outage and alarm of each device."""
    rows = ((FORMAT, one.device, one.emulated, *row) for one in devices for row in _rows(one))
    return csv_text([(*_COLUMNS, "subject"), *rows])


def _rows(found: Availability) -> Iterator[tuple[object, ...]]:
    def lasting(start: datetime, end: datetime | None) -> tuple[object, ...]:
        days = round(((end or datetime.now(UTC)) - start).total_seconds() / 86400, 3)
        return start.isoformat(timespec="seconds"), end and end.isoformat(timespec="seconds"), days

    for day in found.days:
        yield "day", day.date, day.date, 1, day.state, day.runs, day.usable_qubits, found.qubits, None
    for outage in found.outages:
        state = "recovered" if outage.end else "open"
        yield "outage", *lasting(outage.first.started, outage.end), state, outage.runs, None, None, None
    for alarm in found.alarms:
        state = alarm.ended or "open"
        yield (
            "alarm",
            *lasting(alarm.opened_at, alarm.recovered_at),
            state,
            None,
            None,
            None,
            alarm_words.subject(alarm),
        )
