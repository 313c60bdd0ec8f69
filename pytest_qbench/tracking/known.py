"""Known issues: parts that stay out until they are repaired, and that fail no run meanwhile."""

import contextlib
import secrets
from datetime import UTC, date, datetime
from pathlib import Path

from pytest_qbench.circuits.parts import Place, find_parts
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import InputError, StorageError
from pytest_qbench.measuring.usable import Parts, is_about_parts
from pytest_qbench.storage.comparison import Reason
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.known import Ending, KnownIssue, uses_any
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.accepted import accepted_levels, reason_of
from pytest_qbench.tracking.replay import alike_runs, replay, runs_on_chip
from pytest_qbench.tracking.rows import Machine, metric_key
from pytest_qbench.tracking.store import Store

FOLDER = "known"


def all_issues(out: Path) -> list[KnownIssue]:
    """Those among the runs in `out`, oldest first, ended or not. A file's name is its issue's id."""
    paths = out.glob(f"{FOLDER}/*.json")
    found = [read_model(path, KnownIssue).model_copy(update={"id": path.stem}) for path in paths]
    return sorted(found, key=lambda issue: issue.created)


def issues_on(out: Path, device: DeviceInfo) -> list[KnownIssue]:
    """Those of this device and chip that have not ended, under today's names for their parts."""
    found = []
    for issue in all_issues(out):
        if Machine(issue.device, issue.emulated, issue.chip).may_be(Machine.of(device)) and not issue.ended:
            with contextlib.suppress(InputError):  # a part that is gone excuses nothing
                issue.qubits = (
                    find_parts(device.topology, [place_name(issue.qubits)])[0] if device.qubits else issue.qubits
                )
                found.append(issue)
    return found


def add_issue(out: Path, device: DeviceInfo, place: Place, reason: str, until: date | None) -> KnownIssue:
    """Store one. It replaces any that the part has."""
    now, reason = datetime.now(UTC), reason_of(reason, "what is wrong with the part")
    if until and until < now.date():
        raise InputError(f"--until: {until} has passed; today is {now.date()} in UTC")
    issue = KnownIssue(
        id=f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(3)}",
        device=device.name,
        emulated=device.emulated,
        chip=device.chip,
        qubits=place,
        reason=reason,
        created=now,
        until=until,
    )
    earlier = [one for one in issues_on(out, device) if one.qubits == place]
    _write(out, issue)
    remove_issues(out, earlier)
    return issue


def remove_issues(out: Path, issues: list[KnownIssue]) -> None:
    """Their files stay, for the record."""
    for issue in issues:
        _write(out, issue.model_copy(update={"ended": Ending(why="removed", at=datetime.now(UTC))}))


def issues_of_run(out: Path, device: DeviceInfo, run_id: str) -> list[KnownIssue]:
    """For a run that starts now. Those whose date has passed end with it."""
    now = datetime.now(UTC)
    expired = {"ended": Ending(why="expired", at=now, run_id=run_id)}
    return [issue if issue.holds_at(now) else issue.model_copy(update=expired) for issue in issues_on(out, device)]


def settle_issues(record: RunRecord, store: Store) -> None:
    """End the issues of the parts that have recovered. What is worse on the others is no regression."""
    passing = [issue for issue in record.known if not issue.ended and _passes(record, issue.qubits)]
    unusual = _unusual_places(record, store) if passing else []
    for issue in passing:
        if not any(_is_of(issue.qubits, place, record) for place in unusual):
            issue.ended = Ending(why="recovered", at=record.created or datetime.now(UTC), run_id=record.run_id)
    of_parts = {metric_key(metric) for metric in record.metrics if is_about_parts(metric)}
    for change in record.comparison.changes if record.comparison else []:
        if record.comparison and uses_any(change.qubits, record.known_parts) and metric_key(change) in of_parts:
            record.comparison.unjudged -= change.unseen
            change.answer, change.improved, change.reason = "undecided", False, Reason.KNOWN
    if record.history:
        record.history.alarms = [one for one in record.history.alarms if not uses_any(one.qubits, record.known_parts)]


def store_endings(out: Path, record: RunRecord) -> None:
    """Once the run that reports them is stored. If that cannot be written, the next run finds them again."""
    for issue in (issue for issue in record.known if issue.ended):
        with contextlib.suppress(StorageError):
            _write(out, issue)


def _passes(record: RunRecord, place: Place) -> bool:
    """Whether all of the level's cases on the part were measured, and it is inside its limits."""
    if not (record.complete and record.coverage and Parts(record).own.get(place)) or place in record.excluded:
        return False
    name = f"-{place_name(place)}"
    missing = [case for cases in record.coverage.missing.values() for case in cases if f"-{case}".endswith(name)]
    bad = [*record.regressions, *(metric for metric in record.metrics if metric.troubled or metric.unreliable)]
    return not (missing or any(_is_of(place, one.qubits, record) for one in bad))


def _is_of(place: Place, qubits: Place, record: RunRecord) -> bool:
    """Whether these qubits are the part, or one of its couplers that has no other known issue."""
    others = [part for part in record.known_parts if part != place]
    return set(qubits) == set(place) or (
        len(qubits) == 2 and uses_any(qubits, [place]) and not uses_any(qubits, others)
    )


def _unusual_places(record: RunRecord, store: Store) -> list[Place]:
    """Those that are not halfway back to their usual level, or whose alarm is still open."""
    device, runs = record.device, alike_runs(runs_on_chip(store.history, record), record)
    accepted = accepted_levels(store.out, Machine.of(device), device.unusual_options)
    return [
        place
        for one in replay(store.history, runs, accepted, record).judged
        for day in one.track.days[-1:]
        for at, place in enumerate(one.track.places)
        if at in day.troubles or day.judgement.excess[at] > day.judgement.step_limit[at] / 2
    ]


def _write(out: Path, issue: KnownIssue) -> None:
    write_model(out / FOLDER / f"{issue.id}.json", issue)
