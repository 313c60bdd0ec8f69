"""The newest measured errors of a device."""

from collections import Counter

from pytest_qbench.circuits.parts import Place, without
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.measuring.usable import Parts, places_of
from pytest_qbench.protocols.interface.quantities import GATE_ERRORS
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.runs.diagnosing import with_model
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.usable import PartOut, Usable
from pytest_qbench.tracking.history import metric_key
from pytest_qbench.tracking.store import Store

_CANDIDATES = 30


def latest_measured(
    store: Store, registry: Registry, device: DeviceInfo | str | None, emulated: bool | None = None
) -> RunRecord:
    """The newest of the recent runs that measured the most gates, with its model, whatever its verdict.

    The parts that later runs have found bad are out in it too.

    Args:
        store: The runs.
        registry: The benchmarks that they were made with.
        device: It may be only a name; without one, it is that of the newest run.
        emulated: Whether the device with that name is an emulator. If that is not known, hardware comes first.
    """
    name = device.name if isinstance(device, DeviceInfo) else device
    emulated = device.emulated if isinstance(device, DeviceInfo) else emulated
    every = [run for run in store.history.runs(device=name, emulated=emulated) if not (run.empty or run.analysis_of)]
    if isinstance(device, DeviceInfo):
        every = [run for run in every if run.chip.qubits == device.qubits and _may_be(run.chip_label, device.chip)]
    if not (runs := [run for run in every if run.complete and not is_in_future(run.started)]):
        of = f" of {name}" * bool(name) + " on hardware" * (emulated is False)
        raise InputError(
            f"{display_path(store.out)} holds no complete run{of}; measure it first, with --qbench-level=health"
        )
    newest = max((run for run in reversed(runs) if run.device == runs[-1].device), key=lambda run: not run.emulated)
    every = [run for run in every if (run.device, run.emulated) == (newest.device, newest.emulated)]
    every = [run for run in every if _may_be(run.chip_label, newest.chip_label)]
    runs = [run for run in every if run.complete and not is_in_future(run.started)][-_CANDIDATES:]
    found = store.history.series(runs, quantities=GATE_ERRORS)
    gates = Counter(
        run for run, _ in {(point.run.folder, (one.qubits, one.quantity)) for one in found for point in one.points}
    )
    chosen = max(reversed(runs), key=lambda run: gates[run.folder])
    record = with_model(store.load(chosen.folder), store, registry)
    later = [store.load(run.folder) for run in every[every.index(chosen) + 1 :]]
    return _with_parts_out(record, _found_bad(later))


def _may_be(chip: str | None, other: str | None) -> bool:
    return not (chip and other) or chip == other


def _found_bad(runs: list[RunRecord]) -> dict[Place, str]:
    """Each part that one of these runs found out, with the reason, until the checks that it missed pass."""
    out: dict[Place, tuple[str, set[tuple[str, ...]]]] = {}
    for run in runs:
        usable = run.usable or Parts(run).usable()
        checked = [metric for metric in run.metrics if metric.verdict != "unchecked"]
        if not (run.created and is_in_future(run.created)):  # or it may be the older one
            for place in out.keys() - {part.qubits for part in usable.out}:
                on_it = [one for one in checked if set(place) <= set(one.qubits) and not one.troubled]
                if on_it and out[place][1] <= set(map(metric_key, on_it)):
                    del out[place]
        for part in (part for part in usable.out if part.qubits not in run.excluded):
            missed = [one for one in checked if one.troubled and set(part.qubits) <= set(one.qubits)]
            own = [one for one in missed if len(one.qubits) == len(part.qubits)] or missed
            earlier = out.get(part.qubits, ("", set()))[1]
            out[part.qubits] = f"{part.reason}, in run {run.run_id}", earlier | set(map(metric_key, own))
    return {place: reason for place, (reason, _) in out.items()}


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
