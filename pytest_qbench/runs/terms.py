"""How large a device's jobs may be, and how long they take, from all that a run knows of that."""

from collections.abc import Mapping

from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.profile import JobLimits, Timing
from pytest_qbench.execution.packing import tightened, time_in_words
from pytest_qbench.storage.datasheet import Rate

# A simulator has no queue to wait in, and would hold every job in memory.
_SIMULATOR_JOBS = 4
_CLEARLY_LONGER = 1.15


def job_limits(stated: JobLimits, batch_size: int | None, device: DeviceInfo, its_own: Mapping[str, int]) -> JobLimits:
    """The profile's `stated` ones with the user's batch size, within those that the device gives as `its_own`."""
    limits = tightened(stated.model_copy(update={"max_circuits": batch_size or stated.max_circuits}), its_own)
    return tightened(limits, {"max_queued": _SIMULATOR_JOBS}) if device.emulated else limits


def timing_of(stated: Timing, device: DeviceInfo, pace: tuple[float, float] | None) -> Timing:
    """For estimates of device time. `pace` is the measured µs of a shot and s of a job, if a run plans with those."""
    if pace:
        return stated.model_copy(update=dict(zip(("shot_us", "job_s"), pace, strict=True)))
    is_open = device.shot_us and "shot_us" not in stated.model_fields_set
    return stated.model_copy(update={"shot_us": device.shot_us}) if is_open else stated


def overtime_notes(allowed: float | None, rate: Rate | None) -> list[str]:
    """If the server's clock shows that a run took clearly more than the seconds `allowed`."""
    if not (allowed and rate and rate.seconds > _CLEARLY_LONGER * allowed):
        return []
    return [
        f"The device was slower than planned: its jobs took {time_in_words(rate.seconds)}, and --qbench-time allowed "
        f"{time_in_words(allowed)}. The next run plans with the speed that this one measured."
    ]
