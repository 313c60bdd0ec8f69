"""Submit, watch and cancel single jobs, and write each change of their state to the journal."""

import threading
import time
from collections.abc import Callable, Sequence

from pytest_qbench.devices.base import Driver, Job, JobPart, JobStatus
from pytest_qbench.devices.errors import BusyError, RefusedError, RejectedError, TransientError
from pytest_qbench.devices.profile import JobLimits
from pytest_qbench.devices.retries import Retries
from pytest_qbench.errors import DeviceError, QbenchError, StorageError
from pytest_qbench.execution.journal import Journal
from pytest_qbench.storage.experiment import Experiment
from pytest_qbench.storage.job_entry import JobEntry

Progress = Callable[[str], None]

# A job that has waited long is asked about less often: every tenth of its wait, up to this many times `poll_s`.
_SLOWEST_POLL = 30
_SIMULATOR_POLL_S = 0.02
# Jobs are discarded when the device is about to change, which a server that hangs must not hold up.
_CANCEL_WITHIN_S = 3.0
_FEWER_SHOTS = "The device returned fewer shots than were asked for; the error bars allow for that."


class JobQueue:
    """One device's jobs, each kept in step with its entry in the journal.

    `experiments` holds those at hand, by key; any other is read from the journal.
    """

    def __init__(self, device: Driver, journal: Journal, limits: JobLimits, seed: int, progress: Progress) -> None:
        self._device, self._limits, self._seed, self._progress = device, limits, seed, progress
        self.journal, self.emulated = journal, device.info.emulated
        self.experiments: dict[str, Experiment] = {}
        self._interrupted = threading.Event()
        self._unreachable = False
        self._is_local = self.emulated and "://" not in (device.info.address or "")

    def submit(self, entry: JobEntry) -> None:
        """One try. Raises the device's error, once the journal says whether the job could exist."""
        self._pause(0)
        self.journal.begin(entry)
        try:
            entry.job_id = self._device.submit(self._job(entry))
        except TransientError as error:
            self.journal.update(entry, "submitting" if error.may_have_run else "refused", str(error))
            raise
        except (RefusedError, RejectedError) as error:
            self.journal.update(entry, "refused", str(error))
            raise
        try:
            self.journal.update(entry, "submitted")
        except StorageError as error:
            raise StorageError(f"{error} (job {entry.job_id} was submitted)") from None

    def wait_for(self, entry: JobEntry, doing: str) -> JobStatus:
        """Poll until the job has ended, or waits for a person. `doing` starts each line of progress."""
        limits, started, retries = self._limits, time.monotonic(), Retries(self._limits)
        state = standing = "submitted"
        while True:
            self._pause(0)
            self._progress(f"{doing}; job {entry.number} is {standing}")
            try:
                status = self._look(entry)
            except TransientError as error:
                self.back_off(retries, error)
                continue
            retries.succeeded()
            if entry.state != "submitted" or status.state == "waiting":
                return status
            state, waited = status.state, time.monotonic() - started
            in_queue = state == "queued" and status.queue_position
            standing = f"number {status.queue_position} in the queue" if in_queue else state
            if waited > limits.timeout_s:
                raise DeviceError(f"job {entry.job_id} is still {state} after {limits.timeout_s:g} s (timeout_s)")
            shortest = min(_SIMULATOR_POLL_S, limits.poll_s) if self._is_local else limits.poll_s
            self._pause(min(max(shortest, waited / 10), _SLOWEST_POLL * limits.poll_s))

    def back_off(self, retries: Retries, error: DeviceError) -> None:
        """Tell the user of `error`, and wait before another try. Raises DeviceError once `retries` gives up."""
        pause = retries.pause_after(error)
        self._progress(f"{error}; trying again")
        self._pause(pause)

    def interrupt(self) -> None:
        """End any wait, also in another thread, and submit no more."""
        self._interrupted.set()

    def withdraw(self, entries: Sequence[JobEntry]) -> None:
        """Cancel those that are still queued, and keep the counts of those that are done."""
        # From the back: cancelling the first would let the next one start.
        pending, retries = list(entries), Retries(self._limits)
        while pending and not self._unreachable:
            entry = pending[-1]
            try:
                if self._look(entry).state == "queued":
                    self._device.cancel(entry.job_id or "")
                    self.journal.update(entry, "cancelled")
            except BusyError as error:
                self._outlast(error, retries)
                continue
            except TransientError:
                return  # the server is away; asking about each job would only hold up the exit
            except (QbenchError, MemoryError):
                pass
            retries.succeeded()
            pending.pop()

    def discard(self, entries: Sequence[JobEntry]) -> None:
        """Count these as failed, whatever has become of them, and cancel those that the device still holds."""
        for entry in entries:
            self.journal.update(entry, "failed", "discarded, as the device's state is not known")
        cancelling = threading.Thread(
            target=self._cancel, args=([entry.job_id or "" for entry in entries],), daemon=True
        )
        cancelling.start()
        cancelling.join(_CANCEL_WITHIN_S)

    def _cancel(self, job_ids: list[str]) -> None:
        for job_id in reversed(job_ids):
            try:
                self._device.cancel(job_id)
            except TransientError:
                return
            except QbenchError:
                continue

    def gates_in(self, entry: JobEntry) -> int:
        """The total of pulses, CZs and idle gates in the job's circuits."""
        return sum(int(part.circuits.gate_counts().sum()) for part in self._job(entry).parts)

    def _outlast(self, block: BusyError, retries: Retries) -> None:
        """Even after an interrupt: jobs that are left in the queue would run, and be paid for."""
        self._progress(f"{block}; waiting to cancel the queued jobs")
        try:
            time.sleep(retries.pause_after(block))
        except DeviceError:
            self._unreachable = True

    def _look(self, entry: JobEntry) -> JobStatus:
        """Poll once, and journal the job's end if it has come."""
        try:
            status = self._device.poll(entry.job_id or "", self._job(entry))
        except (RefusedError, RejectedError) as error:
            self.journal.update(entry, "refused", str(error))
            raise
        if status.state == "done":
            fewest = min(counts.shots.min() for counts in status.counts)
            if fewest >= min(2, entry.shots):
                notes = (*status.notes, _FEWER_SHOTS) if fewest < entry.shots else status.notes
                entry.seconds = status.seconds
                self.journal.finish(entry, status.counts, notes)
                return status
            status = JobStatus("failed", reason="a circuit came back with fewer than two shots")
        if status.state == "failed" or (status.state == "cancelled" and status.started):
            self.journal.update(entry, "failed", status.reason)
        elif status.state == "cancelled":
            self.journal.update(entry, "cancelled", status.reason)
        return status

    def _job(self, entry: JobEntry) -> Job:
        parts = []
        for part in entry.slices:
            key = part.experiment
            if key not in self.experiments:
                self.experiments[key] = self.journal.load_plan(key)
            stream = (self._seed, int(key, 16), part.shots_before)
            parts.append(JobPart(self.experiments[key].circuits, part.start, part.stop, stream))
        return Job(tuple(parts), entry.shots, f"{self.journal.folder.name}-{entry.number:04}")

    def _pause(self, seconds: float) -> None:
        if self._interrupted.wait(seconds):
            raise DeviceError("the run was interrupted")
