"""Each device's latest state, for `status.json`, the index and monitoring."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import cast

from pytest_qbench.acceptance.rule import Verdict
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.errors import StorageError
from pytest_qbench.measuring.joint import checks_of_the_run
from pytest_qbench.measuring.usable import Parts, known_reason
from pytest_qbench.protocols.interface.plan import fingerprint
from pytest_qbench.protocols.interface.quantities import QUANTITIES, base_unit
from pytest_qbench.report.scope import scope
from pytest_qbench.report.sheet import COLUMNS
from pytest_qbench.report.undecided import undecided_parts
from pytest_qbench.runs.mending import as_mended
from pytest_qbench.storage.known import uses_any
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import REPORT
from pytest_qbench.storage.sources import by_place
from pytest_qbench.storage.status import DeviceStatus, PartStatus, Status
from pytest_qbench.tracking import accepted, known
from pytest_qbench.tracking.devices import alarms_of, by_device, parts_out, standing
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.rows import RunRow
from pytest_qbench.tracking.tracks import OUT_FROM


def status_of(history: History, runs: Sequence[RunRow]) -> Status:
    """Of the devices of these runs. One whose files have not changed today is not worked out again.

    A device is in error if a file that its status rests on cannot be read, or may be of a later failure.
    """
    status, doubts = Status(written=datetime.now(UTC)), history.doubts()
    status.problems = [text for *_, text in doubts]
    decided = decisions(history.out)
    for own in by_device(runs):
        last, name = own[-1], (own[-1].device, own[-1].emulated)
        stamp = fingerprint([str(status.written.date()), *decided, " ".join(run.folder + run.stamp for run in own)])
        later = [
            text for at, run, text in doubts if at > last.written and (not run or (run.device, run.emulated) == name)
        ]
        try:
            text = history.memo(f"status {name}", stamp, partial(_as_text, history, own))
            status.devices.append(_in_doubt(last, later[0]) if later else DeviceStatus.model_validate_json(text))
        except StorageError as error:
            status.problems += [] if str(error) in status.problems else [str(error)]
            status.devices.append(_in_doubt(last, str(error)))
    return status


def decisions(out: Path) -> list[str]:
    """A line for each file of accepted levels or known issues, which changes with that file."""
    files = sorted(path for folder in (accepted.FOLDER, known.FOLDER) for path in out.glob(f"{folder}/*.json"))
    return [f"{path.name} {path.stat().st_mtime_ns}" for path in files if path.is_file()]


def _of_run(run: RunRow, last: RunRow) -> DeviceStatus:
    """As far as the index knows it."""
    return DeviceStatus(
        device=run.device,
        emulated=run.emulated,
        run_id=run.run_id,
        time=run.started,
        verdict=cast(Verdict, run.verdict),
        accepted=run.accepted,
        outage=run.outage,
        partial=run.partial,
        calibration_id=run.calibration_id,
        report=f"{run.folder}/{REPORT}",
        last_run_id=last.run_id,
        last_run_time=last.started,
        qubits=len(run.chip.qubits),
        couplers=len(run.chip.couplers),
    )


def _in_doubt(last: RunRow, problem: str) -> DeviceStatus:
    return _of_run(last, last).model_copy(update={"verdict": "error", "accepted": False, "problem": problem})


def _as_text(history: History, runs: list[RunRow]) -> str:
    run = standing(history, runs)
    status, record = _of_run(run, runs[-1]), history.load(run)
    status.scope, status.level = scope(record), record.level
    status.alarms = [alarm for alarm in alarms_of(history, runs, whole=False) if not alarm.ended]
    device = record.device.model_copy(update={"name": run.device, "emulated": bool(run.emulated)})
    status.known = [issue for issue in known.issues_on(history.out, device) if issue.holds_at(datetime.now(UTC))]
    # Of a run that broke off, nothing can be vouched for. Nor can it while jobs are not run as they were sent.
    is_broken = record.recheck and any(check.verdict == "fail" for check in checks_of_the_run(record.metrics))
    can_vouch = record.verdict != "error" and not is_broken
    if record.recheck and (failed := next((one for one in runs if one.run_id == record.recheck.of), None)):
        rechecks = [history.load(one) for one in runs if one.recheck_of == failed.run_id]
        record = as_mended(history.load(failed), rechecks)  # the recheck alone knows only a few parts
    usable, out = record.usable or Parts(record).usable(), parts_out(history, runs)
    out = dict.fromkeys(record.excluded, ("excluded", record)) | out
    # An issue that was entered after the run takes its part out at once.
    out |= {issue.qubits: (known_reason(issue), out.get(issue.qubits, ("", record))[1]) for issue in status.known}
    sources = {source.run_id: source for _, source in out.values()} | {record.run_id: record}
    figures = {name: _figures(source) for name, source in sources.items()}
    undecided = {name: undecided_parts(source) for name, source in sources.items()}
    known_parts = {issue.qubits for issue in status.known}

    def part(place: Place, reason: str | None, source: RunRecord) -> PartStatus:
        found = PartStatus(name=place_name(place), qubits=place, figures=figures[source.run_id][place], reason=reason)
        found.undecided = bool(reason) and place in undecided[source.run_id] and place not in known_parts
        return found

    status.out = [part(place, *found) for place, found in out.items()]
    if can_vouch:
        status.usable_qubits, status.usable_couplers = (
            [part(place, None, record) for place in places if not uses_any(place, out)]
            for places in ([(qubit,) for qubit in usable.qubits], usable.couplers)
        )
    return status.model_dump_json()


def _figures(record: RunRecord) -> dict[Place, dict[str, float]]:
    """The device sheet's sound figures. The error of a part that does nothing is none: a mean would be spoilt by it."""
    found: dict[Place, dict[str, float]] = defaultdict(dict)
    for column in COLUMNS:
        unit = base_unit(QUANTITIES[column.quantity].unit)
        for place, metric in by_place(record.metrics, column.quantity).items():
            if metric.sound and (value := metric.in_unit(unit).value) is not None and (unit or value < OUT_FROM):
                found[place][column.quantity] = float(f"{max(value, 0.0):.6g}")  # chance can put an error below 0
    return found
