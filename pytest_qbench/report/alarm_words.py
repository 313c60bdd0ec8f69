"""Alarms and known issues in words, the same for every output."""

from datetime import UTC, datetime

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.storage.ages import span
from pytest_qbench.storage.known import KnownIssue, uses_any
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.usual import Alarm
from pytest_qbench.tracking.families import FAMILIES

_MOST_LINES = 8
_ENDINGS = {"recovered": "recovered with", "accepted": "accepted before", "superseded": "its history ended with"}
_TITLES = {family.name: family.title for family in FAMILIES}


def subject(alarm: Alarm) -> str:
    """Such as "CZ on QB1-QB3"."""
    title = _TITLES.get(alarm.family, alarm.family)
    return f"{title} on {place_name(alarm.qubits)}" if alarm.qubits else f"{title} across the chip"


def peak(alarm: Alarm) -> str:
    """Such as "up to 5.4 times its usual level"."""
    level = "its earlier level" if alarm.kind == "slide" else "its usual level"
    return "no signal" if alarm.peak is None else f"up to {alarm.peak:.1f} times {level}"


def length(alarm: Alarm, now: datetime | None = None) -> str:
    """For how long it has been open, or was."""
    return span((alarm.recovered_at or now or datetime.now(UTC)) - alarm.opened_at)


def story(alarm: Alarm) -> str:
    """From its opening to its end."""
    worse = f", worse with {alarm.worsened[-1]}" if alarm.worsened else ""
    end = f"still open after {length(alarm)}"
    if alarm.ended:
        end = f"{_ENDINGS[alarm.ended]} run {alarm.recovered}"
        end += f", after {length(alarm)}"
    return f"{subject(alarm)}, {peak(alarm)}: opened with run {alarm.opened}{worse}; {end}."


def recovery(alarm: Alarm) -> str:
    """Of one that has just ended."""
    how = "The new level of {} was accepted" if alarm.ended == "accepted" else "{} is back at its usual level"
    return f"{how.format(subject(alarm))}, after {length(alarm)}."


def of_issue(issue: KnownIssue) -> str:
    """What it is, or how it has ended."""
    place, until = place_name(issue.qubits), f", until {issue.until}" if issue.until else ""
    if not issue.ended:
        return f"{place}, since {issue.created:%Y-%m-%d}{until}: {issue.reason}"
    how = {"recovered": "has recovered", "expired": f"was excused until {issue.until}", "removed": "was taken off"}
    return f"{place} {how[issue.ended.why]}, and its limits apply again. It was: {issue.reason}"


def of_run(record: RunRecord, most: int | None = _MOST_LINES) -> list[str]:
    """A run's known issues, and what the history gate found: a line each, up to `most`, and what to do about it."""
    lines = [f"{'Known issue ended' if issue.ended else 'Known issue'}: {of_issue(issue)}" for issue in record.known]
    if not (check := record.history):
        return lines
    failing, found, told = [], [], {(one.family, one.qubits) for alarm in check.events for one in alarm.deviations}
    today, run = {(one.family, one.qubits): one for one in check.alarms}, record.analysis_of or record.run_id
    for alarm in check.events:
        own = [today.get((one.family, one.qubits), one) for one in alarm.deviations]
        is_beyond = any(one.kind != "watch" and one in today.values() for one in own)
        age = "" if alarm.opened == run else f" Its alarm is {length(alarm, record.created)} old."
        if alarm.recovered:
            found.append(f"Recovered: {recovery(alarm)}")
        elif run in alarm.tripped or (is_beyond and not check.only_new):
            worse = " It has got clearly worse." if run in alarm.worsened else ""
            failing.append(f"Unusual: {' '.join(one.message for one in own)}{age}{worse}")
        elif not all(uses_any(one.qubits, record.known_parts) for one in own):
            found.append(f"{'Notice' if alarm.opened == run else 'Open alarm'}: {alarm.message}{age}")
    for key, one in today.items():
        if key not in told and one.kind == "watch":
            found.append(f"To watch: {one.message}")
        elif key not in told and not check.only_new:
            failing.append(f"Unusual: {one.message}")
    found = [*failing, *found]
    lines += found[:most]
    if most and found[most:]:
        lines.append(f"{len(found[most:])} more: qbench alarms")
    if record.regressions:
        lines.append(f"To accept this as the new level: qbench baseline accept {run} --reason TEXT")
        if places := [one.qubits for one in check.alarms if one.qubits and one.kind != "watch"]:
            lines.append(f"If it will be repaired: qbench known add {place_name(places[0])} --reason TEXT")
    return lines
