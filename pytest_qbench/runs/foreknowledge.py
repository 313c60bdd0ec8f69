"""What earlier runs and the vendor say of a device, for planning a run. None of it ever judges one."""

import contextlib
from collections.abc import Sequence
from statistics import median

import numpy as np
from scipy.optimize import nnls

from pytest_qbench.devices.claims import Claim, claimed_median
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.profile import Timing
from pytest_qbench.errors import StorageError
from pytest_qbench.protocols.interface.quantities import QUANTITIES
from pytest_qbench.protocols.interface.tuning import TUNED, Tuning
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.manifest import Manifest
from pytest_qbench.storage.run_folder import MANIFEST
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.rows import RunRow

_RECENT, _TIMED = 10, 3
# Jobs must differ in size by this factor, for the time of a shot to be told from that of a job.
_SPREAD = 1.5


def _recent(history: History, device: DeviceInfo) -> list[RunRow]:
    runs = history.runs(device=device.name, emulated=device.emulated)
    return [run for run in runs if run.counts and run.may_be_on(device.chip) and not is_in_future(run.started)][
        -_RECENT:
    ]


def tuning_for(history: History, device: DeviceInfo, claims: Sequence[Claim], seed: int | None) -> Tuning:
    """From the newest of the recent runs that measured the most, or else from the vendor's figures.

    A `seed` that one of those runs had is to repeat it, and so gets what that run had.
    """
    runs = _recent(history, device)
    for run in runs if seed is not None else ():
        with contextlib.suppress(StorageError):
            if (earlier := read_model(history.out / run.folder / MANIFEST, Manifest)).seed == seed:
                return earlier.tuning
    values: dict[str, dict[str, list[float]]] = {run.run_id: {} for run in runs}
    for series in history.series(runs, quantities=TUNED) if runs else ():
        for point in series.in_unit(QUANTITIES[series.quantity].unit).points:
            if point.value is not None and not (point.problem or point.unreliable):
                values[point.run.run_id].setdefault(series.quantity, []).append(point.value)
    widest = max(reversed(values), key=lambda run: sum(map(len, values[run].values())), default="")
    if found := values.get(widest):
        return Tuning({name: float(f"{median(own):.3g}") for name, own in found.items()}, f"run {widest}")
    stated = {name: claimed_median(claims, f"{name}_us" if QUANTITIES[name].unit else name) for name in TUNED}
    figures = {name: float(f"{value:.3g}") for name, value in stated.items() if value}
    return Tuning(figures, "the vendor's figures" if figures else "")


def timing_for(history: History, device: DeviceInfo, stated: Timing) -> Timing | None:
    """The `stated` one, with the times of a shot and of a job as the device's last runs had them, if timed."""
    jobs = []
    for run in _recent(history, device)[-_TIMED:]:
        with contextlib.suppress(StorageError):
            rate = history.load(run).rate
            jobs += [(1.0, job.shots / 1e6, job.seconds) for job in (rate.times if rate else ()) if job.seconds]
    if not jobs:
        return None
    sizes, seconds = np.array(jobs)[:, :2], np.array(jobs)[:, 2]
    fitted = np.array([stated.job_s, stated.shot_us])
    fitted *= seconds.sum() / max(float((sizes @ fitted).sum()), 1e-9)
    if np.ptp(np.log(sizes[:, 1])) > np.log(_SPREAD) and (both := nnls(sizes, seconds)[0])[1] > 0:
        fitted = both
    return stated.model_copy(update={"job_s": float(f"{fitted[0]:.3g}"), "shot_us": float(f"{fitted[1]:.3g}")})
