"""Get experiments measured: within the cap on shots, through the journal, despite a flaky server.

One dispatcher serves a whole run, however many workers ask it. It submits all that it is offered before it waits,
so that the jobs stand in a shared machine's queue side by side.
"""

import threading
from collections.abc import Sequence

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.errors import QueueFullError, RefusedError, RejectedError, TooLargeError, TransientError
from pytest_qbench.devices.profile import JobLimits, TimeLimit
from pytest_qbench.devices.retries import Retries
from pytest_qbench.errors import DeviceError, InputError, QbenchError, ShotLimitError, StorageError, WaitingError
from pytest_qbench.execution.executor import WAIT_CUT_SHORT
from pytest_qbench.execution.job_queue import JobQueue
from pytest_qbench.execution.learned_limits import LearnedLimits
from pytest_qbench.execution.pace import Pace
from pytest_qbench.execution.packing import exceeded, halved_limits, next_job, packs_of, seconds_of, tightened
from pytest_qbench.storage.experiment import Experiment
from pytest_qbench.storage.job_entry import JobEntry


class Dispatcher:
    """The `Executor` that runs jobs on a device.

    A *pack* is a list of experiments that share jobs. The backlog holds the packs that may need more jobs.
    """

    def __init__(self, queue: JobQueue, limits: JobLimits, max_shots: int | None, learned: LearnedLimits) -> None:
        self._queue, self._journal, self._learned = queue, queue.journal, learned
        self._configured = self._limits = limits
        self._max_shots = max_shots
        self._backlog: list[list[Experiment]] = []
        self._pack_of: dict[str, list[Experiment]] = {}
        self._obstacles: dict[str, QbenchError] = {}
        self._busy = threading.Lock()
        self._submit_retries, self._job_retries = Retries(limits), Retries(limits)
        # What befell an earlier process's jobs is no news to whoever resumes the run: they are simply sent again.
        self._inherited = {entry.number for entry in self._journal.entries}
        # After this nothing more is submitted: an outage should cost one round of retries, not one per test.
        self.fatal: QbenchError | None = None
        self.pace = Pace(None)
        self.time: TimeLimit | None = None
        # The jobs whose counts someone has yet to bring, by id; each with what was wrong with those that came.
        self.waiting: dict[str, str] = {}

    def run(self, wanted: Experiment, also: Sequence[Experiment], test: str) -> Counts:
        """Return the counts of `wanted`, submitting and awaiting whatever jobs it still needs; see `Executor.run`.

        A refusal or the cap on shots ends only this call. Any other failure of the device, the storage or the input
        is kept in `fatal`, and nothing more is submitted.
        """
        with self._busy:
            try:
                return self._run(wanted, also)
            except (RefusedError, ShotLimitError):
                raise
            except (DeviceError, StorageError, InputError) as error:
                self.fatal = self.fatal or error
                raise
            except MemoryError:
                self.fatal = self.fatal or QbenchError("not run: an earlier measurement did not fit into memory")
                self._forget()
                raise
            except BaseException as error:
                if not isinstance(error, Exception):  # a timeout or an interrupt, at any point of the work
                    self.fatal = self.fatal or DeviceError(WAIT_CUT_SHORT)
                raise

    @property
    def had_outage(self) -> bool:
        """Whether the device or its server has kept an experiment from being measured."""
        errors = (self.fatal, *self._obstacles.values())
        return any(isinstance(error, DeviceError) and error.args != (WAIT_CUT_SHORT,) for error in errors)

    def stop(self) -> None:
        """Cancel what is still queued. A running job is paid for, so it is left for a resumed run to collect."""
        self._queue.interrupt()
        with self._busy:
            self._queue.withdraw([job for job in self._journal.having("submitted") if job.job_id not in self.waiting])
            self._forget()

    def discard(self) -> None:
        """Give up every job that has not ended. Its counts are never used, and its circuits are sent again."""
        with self._busy:
            self._queue.discard(self._journal.having("submitted"))

    def _forget(self) -> None:
        for held in (self._backlog, self._pack_of, self._queue.experiments):
            held.clear()

    def _run(self, wanted: Experiment, also: Sequence[Experiment]) -> Counts:
        self._journal.verify_plan(wanted)
        if not self.fatal:
            self._admit(wanted, also)
        while not self._journal.has_all(wanted):
            if obstacle := self.fatal or self._obstacles.get(wanted.key):
                raise obstacle.with_traceback(None)
            flying = [job for job in self._journal.having("submitted") if job.job_id not in self.waiting]
            if len(flying) < self._limits.max_queued and (entry := self._next_job()):
                self._submit(entry, len(flying))
            elif flying:
                self._collect(flying)
            elif not self._missing_shots(wanted):
                raise WaitingError("it waits for counts")
            else:  # its jobs were withdrawn
                self._backlog.append([wanted])
        wanted.shrink()
        return self._journal.counts(wanted)

    def _admit(self, wanted: Experiment, also: Sequence[Experiment]) -> None:
        """Put experiments on the backlog, in order, for as long as the cap has room for the whole of each."""
        promised = sum(self._missing_shots(experiment) for pack in self._backlog for experiment in pack)
        if wanted.key not in self._pack_of:
            self._require_shots(self._missing_shots(wanted), promised)
        for offered in packs_of(wanted, also):
            if not self._has_time_for(offered):
                offered = [wanted] if wanted in offered else []
                if not self._has_time_for(offered):
                    raise ShotLimitError("not run: it does not fit into what is left of --qbench-time")
            pack: list[Experiment] = []
            self._backlog.append(pack)
            for experiment in (one for one in offered if one.key not in self._pack_of):
                missing = self._missing_shots(experiment)
                if missing and not self._affords(promised + missing):
                    return  # its own test will say so
                promised += missing
                self._journal.store_plan(experiment)
                self._queue.experiments[experiment.key] = experiment
                self._pack_of[experiment.key] = pack
                pack.append(experiment)

    def _has_time_for(self, offered: list[Experiment]) -> bool:
        """Beside all that has been admitted. Jobs that must be sent again are not counted."""
        if self.time is None or not (new := [one for one in offered if one.key not in self._pack_of]):
            return True
        admitted = {id(pack): pack for pack in self._pack_of.values()}
        return seconds_of([*admitted.values(), new], self.time) <= self.time.seconds + 1e-6

    def _next_job(self) -> JobEntry | None:
        while self._backlog:
            runnable = [experiment for experiment in self._backlog[0] if experiment.key not in self._obstacles]
            covered = {experiment: self._journal.covered(experiment, "done", "submitted") for experiment in runnable}
            if entry := next_job(covered, self._limits):
                return entry
            del self._backlog[0]
        return None

    def _submit(self, entry: JobEntry, queued: int) -> None:
        try:
            self._require_shots(entry.total_shots)
            self._queue.submit(entry)
        except TransientError as error:
            if isinstance(error, QueueFullError) and queued:
                self._limits = tightened(self._limits, {"max_queued": queued})
            else:
                self._queue.back_off(self._submit_retries, error)
        except (RefusedError, ShotLimitError) as error:
            self._refused(entry, error)
        else:
            self._submit_retries.succeeded()

    def _collect(self, flying: list[JobEntry]) -> None:
        """Wait for the first job's end. If it brought no counts, its circuits go back on the backlog."""
        entry, done = flying[0], sum(job.total_shots for job in self._journal.having("done"))
        promised = sum(job.total_shots for job in flying)
        promised += sum(self._missing_shots(experiment) for pack in self._backlog for experiment in pack)
        own = entry.number not in self._inherited
        try:
            status = self._queue.wait_for(entry, self.pace.line(done, promised, len(flying)))
            state: str = status.state
        except (RefusedError, RejectedError) as error:
            state = "refused"
            if own and isinstance(error, RejectedError):
                raise
            if own:
                self._refused(entry, error)
        if state == "waiting":
            self.waiting[entry.job_id or ""] = status.reason
            return
        if state == "done":
            self._job_retries.succeeded()
            return
        for pack in self._packs_in(entry):
            if pack not in self._backlog:
                self._backlog.insert(0, pack)
        if own and state == "cancelled":
            # Someone wants the machine, or this run stopped. Sending the job again would overrule them.
            raise DeviceError(f"job {entry.job_id} was cancelled on the server: {entry.reason or 'no reason is given'}")
        if own and state == "failed" and status.remedy == "none":
            raise DeviceError(f"job {entry.number} failed: {entry.reason}")
        if own and state == "failed" and status.remedy == "smaller":
            self._refused(entry, TooLargeError(f"job {entry.job_id} failed: {entry.reason}"))
            self._withdraw_larger()
        elif own and state == "failed":
            self._queue.back_off(self._job_retries, DeviceError(f"job {entry.job_id} failed: {entry.reason}"))

    def _withdraw_larger(self) -> None:
        """Those that are beyond the limits by now would fail too, and be paid for."""
        limits, flying = self._limits, self._journal.having("submitted")
        large = [
            job for job in flying if job.circuits > limits.max_circuits or job.shots > limits.max_shots_per_circuit
        ]
        self._queue.withdraw(large)
        for pack in (pack for job in large for pack in self._packs_in(job)):
            if pack not in self._backlog:
                self._backlog.append(pack)

    def _refused(self, entry: JobEntry, error: QbenchError) -> None:
        """The same job is never sent again: a smaller one is, or its experiments end with this error."""
        keys = {part.experiment for part in entry.slices}
        if isinstance(error, TooLargeError) and self._shrink(entry, error):
            return
        if len(keys) > 1 and self._queue.emulated:  # trying is free here, so find the one that is to blame
            for pack in self._packs_in(entry):
                self._backlog[:0] = [[experiment] for experiment in pack]
            return
        self._obstacles |= dict.fromkeys(keys, error)
        if isinstance(error, RefusedError):
            flying = self._journal.having("submitted")
            useless = [job for job in flying if all(part.experiment in self._obstacles for part in job.slices)]
            self._queue.withdraw(useless)

    def _shrink(self, entry: JobEntry, error: TooLargeError) -> bool:
        """Lower the limits below this job's size, if that can be done."""
        if named := exceeded(entry, self._queue.gates_in(entry), error.limits):
            self._learned.remember(named)
            self._configured, self._limits = tightened(self._configured, named), tightened(self._limits, named)
            return True
        smaller = halved_limits(entry, self._limits, self._configured)
        self._limits = smaller or self._limits
        return smaller is not None

    def _packs_in(self, entry: JobEntry) -> list[list[Experiment]]:
        return [self._pack_of[part.experiment] for part in entry.slices if part.experiment in self._pack_of]

    def _missing_shots(self, experiment: Experiment) -> int:
        if experiment.key in self._obstacles:
            return 0
        return int((experiment.shots - self._journal.covered(experiment, "done", "submitted")).clip(0).sum())

    def _spent(self) -> int:
        return sum(entry.total_shots for entry in self._journal.entries if entry.charged)

    def _affords(self, shots: int) -> bool:
        return self._max_shots is None or self._spent() + shots <= self._max_shots

    def _require_shots(self, shots: int, promised: int = 0) -> None:
        """`promised` shots are on the backlog, and as good as spent."""
        if shots and not self._affords(shots + promised):
            raise ShotLimitError(
                f"not run: it needs {shots:,} shots, and {self._spent() + promised:,} of the {self._max_shots:,} "
                "allowed by --qbench-max-shots are spent"
            )
