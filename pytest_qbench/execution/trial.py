"""Play a few batches outside any run, as `qbench devices --check` does."""

import time
from collections.abc import Sequence

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.base import Driver, Job, JobPart, JobStatus
from pytest_qbench.devices.profile import JobLimits
from pytest_qbench.errors import DeviceError, WaitingError


def played(device: Driver, batches: Sequence[CircuitBatch], shots: int, limits: JobLimits) -> list[Counts]:
    """Each batch's counts, from as few jobs as the `limits` allow. Nothing is tried again, and nothing is stored.

    Raises DeviceError if a job fails, and WaitingError if someone has yet to bring its counts.
    """
    singles = [
        JobPart(batch, at, at + 1, (number,)) for number, batch in enumerate(batches) for at in range(len(batch))
    ]
    shots = min(shots, limits.max_shots_per_circuit, limits.max_shots)
    size = max(1, min(limits.max_circuits, limits.max_shots // shots))
    jobs = [
        Job(tuple(singles[start : start + size]), shots, f"check-{number}")
        for number, start in enumerate(range(0, len(singles), size), 1)
    ]
    ended = [_ended(device, job, limits) for job in jobs]
    if waiting := [job.name for job, status in zip(jobs, ended, strict=True) if status.state == "waiting"]:
        raise WaitingError(
            " ".join([f"The counts of {', '.join(waiting)} are awaited.", *(one.reason for one in ended)]).strip()
        )
    pieces = iter([counts for status in ended for counts in status.counts])
    return [Counts.concatenate([next(pieces) for _ in range(len(batch))]) for batch in batches]


def _ended(device: Driver, job: Job, limits: JobLimits) -> JobStatus:
    job_id, deadline = device.submit(job), time.monotonic() + limits.timeout_s
    while (status := device.poll(job_id, job)).state in ("queued", "running"):
        if time.monotonic() > deadline:
            raise DeviceError(f"job {job_id} is still {status.state} after {limits.timeout_s:g} s (timeout_s)")
        time.sleep(min(limits.poll_s, 0.02) if device.info.emulated else limits.poll_s)
    if status.state in ("failed", "cancelled"):
        raise DeviceError(status.reason or f"job {job_id} {status.state}")
    return status
