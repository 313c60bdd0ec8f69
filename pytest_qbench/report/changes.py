"""Tell the lab's own command when a device's state has changed."""

import json
import signal
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import QbenchError
from pytest_qbench.report import alarm_words, overview
from pytest_qbench.report.undecided import undecided_parts
from pytest_qbench.runs.process_group import ProcessGroup, words_of
from pytest_qbench.runs.run import Run
from pytest_qbench.storage.known import uses_any
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import REPORT
from pytest_qbench.tracking.devices import by_device, parts_out, standing
from pytest_qbench.tracking.history import History

FORMAT = 1
TIMEOUT, _GRACE = 30.0, 2.0

_Change = tuple[str, Place, str]  # its kind, its place and its message
_Out = dict[Place, tuple[str, RunRecord]]


def announce(run: Run, record: RunRecord) -> list[str]:
    """Run the settings' command if the stored run has changed anything. Returns any warning; it never raises."""
    if not run.settings.on_change:
        return []
    try:
        if not (event := event_of(record, run.store.history, run.folder)):
            return []
        words = words_of(run.settings.on_change, run.root, "on_change")
        with ProcessGroup(words, run.root, json.dumps(event).encode() + b"\n") as group:
            if (status := group.wait(TIMEOUT)) is None:
                group.stop(signal.SIGTERM, _GRACE)
        trouble = f"its command took more than {TIMEOUT:g} s" if status is None else f"its command exited with {status}"
        return [] if status == 0 else [_warning(trouble)]
    except (QbenchError, OSError, ValueError) as error:
        return [_warning(scrub(str(error)))]


def _warning(trouble: str) -> str:
    return f"Warning: the change of state was not announced: {trouble}. The verdict does not depend on that."


def event_of(record: RunRecord, history: History, folder: Path) -> dict[str, Any] | None:
    """All that a stored run has changed in its device's status, as the command gets it. None if that is nothing."""
    runs = next((own for own in by_device(history.runs()) if any(run.run_id == record.run_id for run in own)), None)
    if runs is None:
        return None
    earlier, now = [run for run in runs if run.run_id != record.run_id], history.load(standing(history, runs))
    was = _state(history.load(standing(history, earlier))) if earlier else None
    headline = f"{overview.device_label(runs[-1].device, runs[-1].emulated)}: {overview.headline(now)}"
    changes: list[_Change] = [] if was == _state(now) else [(_state(now), (), _why(now) or headline)]
    changes += _of_parts(record, parts_out(history, earlier), parts_out(history, runs))
    if not changes:
        return None
    return {
        "format": FORMAT,
        "device": runs[-1].device,
        "emulated": bool(runs[-1].emulated),
        "run_id": record.run_id,
        "time": record.created and record.created.isoformat(),
        "verdict": now.verdict,
        "accepted": now.accepted,
        "state": _state(now),
        "previous": was,
        "changes": [{"kind": kind, "qubits": place, "message": message} for kind, place, message in changes],
        "text": "\n".join(dict.fromkeys([headline, *(message for *_, message in changes)])),
        "report": str((folder / REPORT).absolute()),
    }


def _state(record: RunRecord) -> str:
    if record.verdict == "error":
        return "outage" if record.outage else "error"
    return "accepted" if record.accepted else "rejected"


def _why(record: RunRecord) -> str | None:
    """It was not accepted."""
    causes = (cause.finding for cause in record.diagnosis if cause.kind != "unexplained")
    problems = (f"{problem.where}: {problem.message}" for problem in overview.problems(record))
    return None if record.accepted else next(chain(causes, problems), None)


def _of_parts(record: RunRecord, was_out: _Out, is_out: _Out) -> Iterator[_Change]:
    """Each fault once: a part that is known to be out is not told again when its alarm opens or recovers."""
    known, alarms = [issue.qubits for issue in record.known], record.history.events if record.history else []
    for issue in (issue for issue in record.known if issue.ended):
        yield "known issue ended", issue.qubits, alarm_words.of_issue(issue)
    undecided: dict[str, set[Place]] = {}
    for place in (place for place in is_out if place not in was_out and place not in known):
        reason, source = is_out[place]
        if source.run_id not in undecided:
            undecided[source.run_id] = undecided_parts(source)
        state = "undecided" if place in undecided[source.run_id] else "out"
        yield "part out", place, f"{place_name(place)} is {state}: {reason}"
    in_trouble = [*known, *is_out, *(change.qubits for change in record.regressions)]
    for place in (place for place in was_out if not uses_any(place, filter(None, in_trouble))):
        yield "part back", place, f"{place_name(place)} is usable again."
    for alarm in alarms:
        if uses_any(alarm.qubits, [*known, *was_out, *is_out]) and record.run_id not in alarm.worsened:
            continue
        if alarm.recovered:
            yield "alarm recovered", alarm.qubits, alarm_words.recovery(alarm)
        elif record.run_id in (alarm.opened, *alarm.worsened):
            yield "alarm opened" if alarm.opened == record.run_id else "alarm worse", alarm.qubits, alarm.message
