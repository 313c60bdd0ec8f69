"""The newest measured errors of a device."""

from collections import Counter

from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.runs.diagnosing import with_model
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.store import Store

_CANDIDATES = 30


def latest_measured(store: Store, registry: Registry, device: DeviceInfo | str | None) -> RunRecord:
    """The newest of the recent runs that measured the most gates, with its model, whatever its verdict.

    `device` may be only a name; without one, it is that of the newest run.
    """
    name = device.name if isinstance(device, DeviceInfo) else device
    runs = [run for run in store.history.runs(device=name) if run.complete]
    runs = [run for run in runs if not (run.empty or run.analysis_of or is_in_future(run.started))]
    if isinstance(device, DeviceInfo):
        runs = [run for run in runs if bool(run.emulated) == device.emulated and run.chip.qubits == device.qubits]
        runs = [run for run in runs if not (run.chip_label and device.chip) or run.chip_label == device.chip]
    runs = [run for run in runs if (run.device, run.emulated) == (runs[-1].device, runs[-1].emulated)][-_CANDIDATES:]
    if not runs:
        of = f" of {name}" if name else ""
        raise InputError(
            f"{display_path(store.out)} holds no complete run{of}; measure it first, with --qbench-level=health"
        )
    found = store.history.series(runs, metric="gate_errors.infidelity")
    gates = Counter(point.run.folder for series in found for point in series.points)
    chosen = max(reversed(runs), key=lambda run: gates[run.folder])
    return with_model(store.load(chosen.folder), store, registry)
