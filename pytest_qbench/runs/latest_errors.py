"""The newest measured errors of a device."""

from collections import Counter
from datetime import UTC, datetime

from pytest_qbench.circuits.parts import Place, without
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.measuring.usable import Parts, known_reason, places_of
from pytest_qbench.protocols.interface.quantities import GATE_ERRORS
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.runs.diagnosing import with_model
from pytest_qbench.runs.mending import as_mended
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.usable import PartOut, Usable
from pytest_qbench.tracking.devices import found_bad
from pytest_qbench.tracking.known import issues_on
from pytest_qbench.tracking.store import Store

_CANDIDATES = 30


def latest_measured(
    store: Store, registry: Registry, device: DeviceInfo | str | None, emulated: bool | None = None
) -> RunRecord:
    """The newest of the recent runs that measured the most gates, with its model, whatever its verdict.

    The parts that later runs have found bad, or that have a known issue, are out in it too. What a recheck has
    found mended is back.

    Args:
        store: The runs.
        registry: The benchmarks that they were made with.
        device: It may be only a name; without one, it is that of the newest run.
        emulated: Whether the device with that name is an emulator. If that is not known, hardware comes first.
    """
    name = device.name if isinstance(device, DeviceInfo) else device
    emulated = device.emulated if isinstance(device, DeviceInfo) else emulated
    every = [run for run in store.history.runs(device=name, emulated=emulated) if run.is_real]
    if isinstance(device, DeviceInfo):
        every = [run for run in every if run.chip.qubits == device.qubits and run.may_be_on(device.chip)]
    if not (runs := [run for run in every if run.complete and not is_in_future(run.started)]):
        of = (f" of {name}" if name else "") + (" on hardware" if emulated is False else "")
        raise InputError(
            f"{display_path(store.out)} holds no complete run{of}; measure it first, with --qbench-level=health"
        )
    newest = max((run for run in reversed(runs) if run.device == runs[-1].device), key=lambda run: not run.emulated)
    every = [run for run in every if (run.device, run.emulated) == (newest.device, newest.emulated)]
    every = [run for run in every if run.may_be_on(newest.chip_label)]
    runs = [run for run in every if run.complete and not is_in_future(run.started)][-_CANDIDATES:]
    found = store.history.series(runs, quantities=GATE_ERRORS)
    gates = Counter(
        run for run, _ in {(point.run.folder, (one.qubits, one.quantity)) for one in found for point in one.points}
    )
    chosen = max(reversed(runs), key=lambda run: gates[run.folder])
    record = with_model(store.load(chosen.folder), store, registry)
    later = [store.load(run.folder) for run in every[every.index(chosen) + 1 :]]
    record = as_mended(record, later)
    now, issues = datetime.now(UTC), issues_on(store.out, record.device)
    known = {issue.qubits: known_reason(issue) for issue in issues if issue.holds_at(now)}
    return _with_parts_out(record, {place: reason for place, (reason, _) in found_bad(later).items()} | known)


def _with_parts_out(record: RunRecord, out: dict[Place, str]) -> RunRecord:
    usable, chip = record.usable or Parts(record).usable(), record.device.topology
    known = {part.qubits for part in usable.out}
    out = {place: reason for place, reason in out.items() if place in places_of(chip) and place not in known}
    kept = without(chip, list(out))
    usable = Usable(
        qubits=[qubit for qubit in usable.qubits if qubit in kept.qubits],
        couplers=[pair for pair in usable.couplers if pair in kept.couplers],
        out=[*usable.out, *(PartOut(qubits=place, reason=reason) for place, reason in out.items())],
    )
    return record.model_copy(update={"usable": usable})
