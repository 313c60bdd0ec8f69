"""Get experiments measured: within the cap on shots, through the journal, despite a flaky server.

One dispatcher serves a whole run, however many workers ask it.
"""

import threading
import time
from collections.abc import Callable, Sequence

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.base import (
    Device,
    Job,
    Part,
    RefusedError,
    RejectedError,
    Status,
    TooLargeError,
    TransientError,
)
from pytest_qbench.devices.profile import JobLimits
from pytest_qbench.errors import DeviceError, InputError, QbenchError, ShotLimitError, StorageError
from pytest_qbench.runs.experiment import Experiment
from pytest_qbench.runs.journal import JobEntry, Journal
from pytest_qbench.runs.packing import next_job, smaller_limits

# Jobs wait in the server's queue side by side; a few are enough to keep the device busy.
_AHEAD = 4
_LONGEST_PAUSE = 60.0

Progress = Callable[[str], None]


class Dispatcher:
    def __init__(
        self, device: Device, journal: Journal, limits: JobLimits, seed: int, max_shots: int | None, progress: Progress
    ) -> None:
        self._device, self._journal, self._seed, self._progress = device, journal, seed, progress
        self._configured = self._limits = limits
        self._max_shots = max_shots
        self._experiments: dict[str, Experiment] = {}
        self._busy = threading.Lock()
        self._stopped = threading.Event()
        self._failed_submits = self._failed_jobs = 0
        # After this nothing more is submitted: an outage should cost one round of retries, not one per test.
        self.fatal: QbenchError | None = None

    def run(self, wanted: Experiment, also: Sequence[Experiment], test: str) -> Counts:
        with self._busy:
            try:
                return self._run(wanted, [other for other in also if other.key != wanted.key])
            except (RefusedError, ShotLimitError):
                raise
            except (DeviceError, StorageError, InputError) as error:
                self.fatal = self.fatal or error
                raise
            finally:
                self._experiments.clear()

    def stop(self) -> None:
        """Cancel what is still queued. A running job is paid for, so it is left for a resumed run to collect."""
        self._stopped.set()
        with self._busy:
            for entry in self._journal.having("submitted"):
                try:
                    if self._look(entry).state == "queued":
                        self._device.cancel(entry.job_id or "")
                        self._journal.update(entry, "cancelled")
                except TransientError:
                    break  # the server is away; asking about each job would only hold up the exit
                except QbenchError:
                    continue

    def _run(self, wanted: Experiment, also: list[Experiment]) -> Counts:
        journal = self._journal
        if not (journal.covered(wanted, "done") >= wanted.shots).all():
            if self.fatal:
                raise self.fatal.with_traceback(None)
            pack = [wanted, *also]
            if not self._affords(sum(map(self._missing_shots, pack))):
                pack = [wanted]
            self._require_shots(self._missing_shots(wanted))
            for experiment in pack:
                journal.store_plan(experiment)
                self._experiments[experiment.key] = experiment
            self._complete(pack)
        journal.store_plan(wanted)
        return journal.counts(wanted)

    def _complete(self, pack: list[Experiment]) -> None:
        journal, obstacle = self._journal, None
        while True:
            flying = journal.having("submitted")
            covered = {experiment: journal.covered(experiment, "done", "submitted") for experiment in pack}
            entry = next_job(covered, self._limits) if len(flying) < _AHEAD and not obstacle else None
            if entry:
                try:
                    self._submit(entry)
                except (RefusedError, ShotLimitError) as error:
                    # The trouble may lie with a companion, whose own test will hear of it.
                    obstacle = error if len(pack) == 1 else None
                    pack = pack[:1]
            elif flying:
                self._collect(flying[0], pack)
            elif obstacle:
                raise obstacle
            else:
                return

    def _submit(self, entry: JobEntry) -> None:
        self._pause(0)
        self._require_shots(entry.total_shots)
        self._journal.begin(entry)
        try:
            entry.job_id = self._device.submit(self._job(entry))
        except TransientError as error:
            self._journal.update(entry, "submitting" if error.may_have_run else "refused", str(error))
            self._failed_submits += 1
            self._back_off(self._failed_submits, str(error))
        except (RefusedError, RejectedError) as error:
            self._journal.update(entry, "refused", str(error))
            smaller = smaller_limits(entry, self._limits, self._configured)
            if not (isinstance(error, TooLargeError) and smaller):
                raise
            self._limits = smaller
        else:
            self._failed_submits = 0
            try:
                self._journal.update(entry, "submitted")
            except StorageError as error:
                raise StorageError(f"{error} (job {entry.job_id} was submitted)") from None

    def _collect(self, entry: JobEntry, pack: list[Experiment]) -> None:
        started, failures, pause = time.monotonic(), 0, min(0.02, self._limits.poll_s)
        done = sum(int(self._journal.covered(experiment, "done").sum()) for experiment in pack)
        total = sum(len(experiment.circuits) * experiment.shots for experiment in pack)
        state = "submitted"
        while True:
            self._pause(0)
            self._progress(f"{pack[0].benchmark}: {done:,} of {total:,} shots; job {entry.number} is {state}")
            try:
                state, failures = self._look(entry).state, 0
            except TransientError as error:
                failures += 1
                self._back_off(failures, str(error))
                continue
            if entry.state == "done":
                self._failed_jobs = 0
                return
            if entry.state == "failed":
                self._failed_jobs += 1
                self._back_off(self._failed_jobs, f"job {entry.job_id} failed: {entry.reason}")
                return
            if time.monotonic() - started > self._limits.timeout_s:
                raise DeviceError(f"job {entry.job_id} is still {state} after {self._limits.timeout_s:g} s (timeout_s)")
            self._pause(pause)
            pause = min(2 * pause, self._limits.poll_s)

    def _look(self, entry: JobEntry) -> Status:
        """Poll once, and journal the job's end if it has come."""
        status = self._device.poll(entry.job_id or "", self._job(entry))
        if status.state == "failed":
            self._journal.update(entry, "failed", status.reason)
        elif status.state == "done":
            fewest = min(counts.shots.min() for counts in status.counts)
            if fewest < min(2, entry.shots):
                self._journal.update(entry, "failed", "a circuit came back with fewer than two shots")
            else:
                short = "The device returned fewer shots than were asked for; the error bars allow for that."
                self._journal.finish(entry, status.counts, status.notes + (short,) * bool(fewest < entry.shots))
        return status

    def _job(self, entry: JobEntry) -> Job:
        parts = []
        for part in entry.slices:
            key = part.experiment
            if key not in self._experiments:
                self._experiments[key] = self._journal.load_plan(key)
            stream = (self._seed, int(key, 16), part.shots_before)
            parts.append(Part(self._experiments[key].circuits, part.start, part.stop, stream))
        return Job(tuple(parts), entry.shots)

    def _missing_shots(self, experiment: Experiment) -> int:
        return int((experiment.shots - self._journal.covered(experiment, "done", "submitted")).clip(0).sum())

    def _spent(self) -> int:
        return sum(entry.total_shots for entry in self._journal.entries if entry.charged)

    def _affords(self, shots: int) -> bool:
        return self._max_shots is None or self._spent() + shots <= self._max_shots

    def _require_shots(self, shots: int) -> None:
        if shots and not self._affords(shots):
            raise ShotLimitError(
                f"not run: it needs {shots:,} shots, and {self._spent():,} of the {self._max_shots:,} "
                "allowed by --qbench-max-shots are spent"
            )

    def _back_off(self, failures: int, cause: str) -> None:
        if failures > self._limits.retries:
            raise DeviceError(f"{cause} (gave up after {failures} tries)")
        self._progress(f"{cause}; trying again")
        self._pause(min(self._limits.backoff_s * 2 ** (failures - 1), _LONGEST_PAUSE))

    def _pause(self, seconds: float) -> None:
        if self._stopped.wait(seconds):
            raise DeviceError("the run was interrupted")
