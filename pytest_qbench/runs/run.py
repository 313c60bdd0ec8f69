"""One run from start to stored result. It owns the device, the journal and the cap on shots."""

import contextlib
import secrets
import shutil
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from pytest_qbench.circuits.parts import Place
from pytest_qbench.config.project_files import read_project
from pytest_qbench.config.settings import Settings
from pytest_qbench.devices.base import Driver
from pytest_qbench.devices.catalog import open_device, reachable_profile
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.profile import TimeLimit, Timing
from pytest_qbench.diagnosis.measured_errors import measured_errors
from pytest_qbench.errors import DeviceError, InputError
from pytest_qbench.execution.dispatch import Dispatcher
from pytest_qbench.execution.dry_run import DryRun
from pytest_qbench.execution.executor import Executor
from pytest_qbench.execution.job_queue import JobQueue, Progress
from pytest_qbench.execution.journal import Journal
from pytest_qbench.execution.learned_limits import LearnedLimits
from pytest_qbench.execution.locks import lock_device, lock_folder
from pytest_qbench.execution.pace import Pace
from pytest_qbench.execution.packing import cost_of, rate_of
from pytest_qbench.execution.resume import (
    find_unfinished,
    gate_of,
    plan_of,
    require_same_plan,
    require_same_tests,
    with_gate_of,
)
from pytest_qbench.inputs.text import display_path, readable
from pytest_qbench.measuring.coverage import coverage_notes, coverage_of
from pytest_qbench.measuring.findings import FindingsCollector
from pytest_qbench.measuring.outline import outline
from pytest_qbench.measuring.planner import Planner
from pytest_qbench.measuring.verdict import conclude
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.placement.chip_state import asks_for_best
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.protocols.interface.tuning import Tuning
from pytest_qbench.runs import left_state, provenance, signals, waiting
from pytest_qbench.runs.diagnosing import baseline_of, with_diagnosis, with_model
from pytest_qbench.runs.foreknowledge import timing_for, tuning_for
from pytest_qbench.runs.latest_errors import latest_measured
from pytest_qbench.runs.outputs import require_writable, void_earlier_result
from pytest_qbench.runs.terms import job_limits, overtime_notes, timing_of
from pytest_qbench.storage.chip_file import write_chip
from pytest_qbench.storage.comparison import Comparison, Method
from pytest_qbench.storage.files import write_model
from pytest_qbench.storage.known import KnownIssue
from pytest_qbench.storage.manifest import Manifest
from pytest_qbench.storage.recheck import Recheck
from pytest_qbench.storage.record import Figures, Findings, Outcome, RunRecord
from pytest_qbench.storage.run_folder import MANIFEST, RESULT, THRESHOLDS, new_run_id, write_result
from pytest_qbench.storage.waiting import Waiting
from pytest_qbench.tracking.accepted import all_accepted
from pytest_qbench.tracking.comparison import compare, require_comparable
from pytest_qbench.tracking.history_gate import add_history_check
from pytest_qbench.tracking.known import issues_of_run, settle_issues, store_endings
from pytest_qbench.tracking.obstacles import foreseen
from pytest_qbench.tracking.store import Store
from pytest_qbench.writing import write_atomically


class Run:
    """Call `start`, measure through `executor` and add to `collector`, then `finish`. A dry run stores nothing.

    It takes the device's lock, unless the caller has it `locked` already. `share` scales all sample sizes. A `tuning`
    replaces the one from the history. A recheck gives the places that may have been `mended`, and sets `recheck`.
    """

    def __init__(
        self,
        settings: Settings,
        root: Path,
        progress: Progress,
        selection: list[str] | None = None,
        *,
        locked: bool = False,
        share: float = 1.0,
        tuning: Tuning | None = None,
        mended: tuple[Place, ...] | None = None,
    ) -> None:
        self._locked, self._tuning, self._planned = locked, tuning, {"share": share, "mended": mended}
        self.recheck: Recheck | None = None
        self.on_verdict: Callable[[RunRecord], None] = lambda record: None  # before the diagnosis, which takes a while
        self.root, self._progress, self.selection = root, progress, selection or []
        self.store, self.collector = Store(settings.out), FindingsCollector()
        void_earlier_result(settings, self.store)
        if settings.markdown and not settings.dry_run:
            require_writable("--qbench-markdown", settings.markdown)
        if settings.resume:
            self.folder, self.manifest = find_unfinished(settings.out, settings.resume)
            settings = with_gate_of(self.manifest, settings)
        else:
            run_id, now = new_run_id()
            seed = secrets.randbelow(2**31) if settings.seed is None else settings.seed
            self.folder, self.manifest = settings.out / run_id, Manifest(run_id=run_id, created=now, seed=seed, plan={})
        self.settings = settings
        self.manifest.labels |= settings.label
        self.manifest.gate = gate_of(settings)
        self.profile = reachable_profile(settings.device or "", emulate_when_offline=settings.emulate_when_offline)
        emulated = self.profile.fields.kind == "emulator"
        self.info = DeviceInfo(name=self.profile.name or readable(str(settings.device)), emulated=emulated)
        self._require_hardware()
        self._held = contextlib.ExitStack()
        self._dispatcher: Dispatcher | None = None
        self._baseline: RunRecord | None = None
        self._thresholds = self.limits_note = ""
        self._known: list[KnownIssue] = []
        self._discarded = self._is_unreachable = False

    def start(self) -> Executor:
        """Connect, check every input, and return what gets experiments measured. No shot is spent yet."""
        try:
            return self._start()
        except BaseException as error:
            self._is_unreachable = isinstance(error, DeviceError)
            self.abandon()
            raise

    def _start(self) -> Executor:
        settings = self.settings
        self._device = self._connect()
        self._held.callback(self._device.close)
        seed = self.manifest.seed if settings.seed is None else settings.seed
        errors, claimed = self._latest_errors(), self._device.claimed
        stated = job_limits(self.profile.fields.jobs, settings.batch_size, self.info, self._device.limits)
        learned = LearnedLimits(settings.out, self.info.address or self.info.name)
        limits = learned.applied_to(stated)
        self._look_back()
        time = TimeLimit(settings.time, limits, self._timing, bool(self.manifest.pace)) if settings.time else None
        planned: dict[str, Any] = self._planned | {"tuning": self.manifest.tuning, "time": time}
        self.project = read_project(
            settings, self.root, self.profile, self.info, seed, errors, claimed, stated, **planned
        )
        self.info, self._thresholds = self.project.setup.device, self.project.setup.thresholds[0]
        self._known = issues_of_run(settings.out, self.info, self.manifest.run_id)
        self.project.setup.known = tuple(issue.qubits for issue in self._known if not issue.ended)
        if self._against_history or self._known:
            all_accepted(settings.out)  # a damaged file must show now
        if settings.baseline and not self._against_history:
            self._baseline = self.store.baseline_for(settings.baseline, self.info)
            require_comparable(self._baseline, self.info)
        plan = plan_of(self.project.setup, self.project.thresholds.budget)
        require_same_plan(self.manifest, plan)
        self.manifest.plan = plan
        self.limits_note = learned.note(stated)
        self.collector.add([Findings(notes=[*filter(None, [self.limits_note])])])
        if settings.dry_run:
            return DryRun(limits, self._timing)
        self._held.callback(lock_folder(self.folder).release)
        self._journal = Journal(self.folder)
        self._journal.verify()
        write_model(self.folder / MANIFEST, self.manifest)
        write_atomically(self.folder / THRESHOLDS, self.project.setup.thresholds[1])
        queue = JobQueue(self._device, self._journal, limits, seed, self._progress)
        self._dispatcher = Dispatcher(queue, limits, settings.max_shots, learned)
        self._dispatcher.pace = Pace(None if self.info.emulated else self._timing)
        self._dispatcher.time = time
        return self._dispatcher

    def _look_back(self) -> None:
        """Plan a new run by what is known of the device. A resumed one keeps what it began with."""
        if self.settings.resume:
            return
        history = self.store.history
        self.manifest.tuning = self._tuning or tuning_for(history, self.info, self._device.claimed, self.settings.seed)
        if self.settings.time and (timing := timing_for(history, self.info, self._timing)):
            self.manifest.pace = timing.shot_us, timing.job_s

    def _latest_errors(self) -> ChipErrors | None:
        """If circuits are to be placed by them."""
        if not asks_for_best(self.settings.layout, self.info.topology):
            return None
        try:
            record = latest_measured(self.store, Registry(self.settings.benchmarks, self.root), self.info)
            errors = measured_errors(record)
        except InputError as error:
            raise InputError(f"--qbench-layout=best: {error}") from None
        is_recalibrated = record.device.calibration_id != self.info.calibration_id
        since = "; the device has been recalibrated since" if is_recalibrated else ""
        note = f"Circuits are placed by the errors of run {errors.run_id}, {errors.age}{since}."
        self.collector.add([Findings(notes=[note])])
        return errors

    @property
    def _against_history(self) -> bool:
        return self.store.means_history(self.settings.baseline or "")

    @property
    def _timing(self) -> Timing:
        """For estimates of device time."""
        return timing_of(self.profile.fields.timing, self.info, self.manifest.pace)

    def announce(self, tests: list[str]) -> None:
        """The tests that must all report before the run counts as complete."""
        require_same_tests(self.manifest, tests)
        self.manifest.tests = tests
        if self._dispatcher:
            if not self.settings.resume:
                waiting.require_no_twin(self.settings.out, self.manifest, is_seeded=self.settings.seed is not None)
            write_model(self.folder / MANIFEST, self.manifest)

    def outline(self, planner: Planner, cases: Iterable[tuple[Benchmark, Case]]) -> RunRecord:
        """What the run's record will hold of these cases, without any number."""
        record = RunRecord(run_id=self.manifest.run_id, seed=self.manifest.seed, verdict="error", device=self.info)
        for findings in outline(planner, cases, self.info, self.project.thresholds):
            record.metrics += findings.metrics
            record.measurements += filter(None, [findings.measurement])
        return record

    def foresee(self, planner: Planner, cases: Iterable[tuple[Benchmark, Case]]) -> Comparison | None:
        """What can be said of these cases' comparison before any shot: which will have a `reason`. None without one."""
        if not self.settings.baseline:
            return None
        record = self.outline(planner, cases)
        if self._against_history:
            with self.store.history.settled():
                add_history_check(record, self.store)
            return record.comparison
        baseline = self._baseline_for(record)
        return Comparison(method=Method.BASELINE, baseline=baseline.run_id, changes=foreseen(baseline, record))

    def so_far(self) -> tuple[RunRecord, Figures]:
        """What is known by now, without a verdict. It may be asked from any thread."""
        record = self._record([], [], complete=False)
        with self.collector.lock:
            record.metrics, record.measurements = self.collector.metrics(), self.collector.measurements()
            record.claimed = list(self._device.claimed)
            return record, self.collector.figures()

    def expect_shots(self, shots: int) -> None:
        """The run's total, for its progress."""
        if self._dispatcher:
            self._dispatcher.pace.expected = shots

    def stop(self) -> None:
        """End any wait, and cancel the jobs that are still queued."""
        if self._dispatcher:
            self._dispatcher.stop()

    def discard_open_jobs(self) -> None:
        """Give up those that have not ended, for when the device is about to change, or may have."""
        if self._dispatcher:
            self._dispatcher.discard()

    def discard(self) -> None:
        """For a new run that has nothing to do: `finish` still gives a verdict, and leaves no folder behind."""
        self._discarded = not self.settings.resume

    def abandon(self) -> None:
        """End without a result."""
        self._held.close()
        if self._discarded:
            shutil.rmtree(self.folder, ignore_errors=True)

    @property
    def stored(self) -> bool:
        """Whether `finish` writes to the folder. A resumed run that could not start leaves it as it was."""
        return not self._discarded and (self._dispatcher is not None or not self.settings.resume)

    def finish(self, tests: list[Outcome], errors: list[str], *, complete: bool, diagnose: bool = True) -> RunRecord:
        """Reach the verdict, and store the result.

        Args:
            tests: Each pytest test's outcome.
            errors: What went wrong with the run as a whole, in words.
            complete: Whether every test ran to its end.
            diagnose: Whether there is time to look for causes.
        """
        with signals.held(), self._held:
            self.stop()
            # A test that broke, or hit the cap on shots, can be mended and the run resumed.
            complete = complete and not any(test.verdict == "error" for test in tests)
            if self._dispatcher and self._dispatcher.waiting:
                if complete and not self._dispatcher.fatal:
                    return self._waiting(tests, self._dispatcher.waiting)
                complete = False
            elif self._dispatcher:
                waiting.mark(self.folder, None)
            record = self._record(tests, errors, complete=complete)
            if self._dispatcher:
                self._add_findings(record, self._dispatcher)
            thresholds = self.project.thresholds if self._dispatcher else None
            conclude(record, allow_inconclusive=self.settings.allow_inconclusive, thresholds=thresholds)
            if self.stored:
                write_result(self.folder, record, self.collector.figures())
                store_endings(self.settings.out, record)
            # Only now, so that nothing which befalls the diagnosis can lose the result.
            if diagnose and self.stored and self._dispatcher:
                self.on_verdict(record)
                record = self._diagnosed(record)
                write_model(self.folder / RESULT, record)
            if self.settings.json_file:
                write_model(self.settings.json_file, record)
        if self._discarded:
            shutil.rmtree(self.folder, ignore_errors=True)
        return record

    def _waiting(self, tests: list[Outcome], jobs: dict[str, str]) -> RunRecord:
        record = self._record(tests, [], complete=False)
        record.verdict, record.outage, record.metrics = "inconclusive", False, self.collector.metrics()
        record.cost, problems = cost_of(self._journal.entries, self._timing), filter(None, jobs.values())
        folder = display_path(self.profile.folder())
        record.waiting = Waiting(
            folder=folder, jobs=list(jobs), total=record.cost.jobs, problems=[*dict.fromkeys(problems)]
        )
        waiting.mark(self.folder, record.waiting)
        if self.settings.json_file:
            write_model(self.settings.json_file, record)
        return record

    def _diagnosed(self, record: RunRecord) -> RunRecord:
        registry, baseline = self.project.registry, self._baseline if record.regressions else None
        baseline = with_model(baseline, self.store, registry) if baseline else baseline_of(record, self.store, registry)
        budget, keep = self.project.thresholds.budget, partial(write_chip, self.folder)
        try:
            return with_diagnosis(record, self._journal, registry, budget, baseline, keep, self.project.shared)
        finally:
            self.project.shared.clear()

    def _connect(self) -> Driver:
        device = self._open_device()
        self._require_hardware()
        if not (self.info.emulated or self.settings.dry_run or self._locked):
            timeout = self.profile.fields.jobs.lock_timeout_s
            lock, waited = lock_device(self.info.address or self.info.name, timeout, self._progress)
            self._held.callback(lock.release)
            if waited:  # the calibration may have moved on meanwhile
                device.close()
                device = self._open_device()
        return device

    def _open_device(self) -> Driver:
        device = open_device(self.profile, self.root, self.settings.fault, self.settings.calibration, self._progress)
        self.info = device.info
        return device

    def _require_hardware(self) -> None:
        if self.settings.require_hardware and self.info.emulated:
            fallback = " (no IQM_SERVER_URL is set)" if self.profile.stands_in_for else ""
            raise InputError(f"--qbench-require-hardware: {self.info.name} is an emulator{fallback}")

    def _record(self, tests: list[Outcome], errors: list[str], *, complete: bool) -> RunRecord:
        manifest = self.manifest
        return RunRecord(
            run_id=manifest.run_id,
            seed=manifest.seed,
            verdict="error",
            device=self.info,
            complete=complete,
            created=manifest.created,
            level=self.settings.level,
            labels=manifest.labels,
            git_commit=provenance.git_commit(self.root),
            versions=provenance.versions(),
            command=self.settings.command(manifest.seed, self.selection),
            thresholds=self._thresholds,
            errors=list(errors),
            tests=tests,
            tuning=manifest.tuning,
            recheck=self.recheck,
            require_whole=self.settings.require_whole,
            known=[issue.model_copy() for issue in self._known],
            outage=self._is_unreachable or (not complete and bool(self._dispatcher and self._dispatcher.had_outage)),
        )

    def _add_findings(self, record: RunRecord, dispatcher: Dispatcher) -> None:
        record.metrics, record.measurements = self.collector.metrics(), self.collector.measurements()
        record.cost = cost_of(self._journal.entries, self._timing)
        record.rate = rate_of(self._journal.entries)
        record.notes = [
            *self.collector.notes(),
            *self._journal.notes(),
            *overtime_notes(self.settings.time, record.rate),
        ]
        record.notes += [*self._device.notes, *left_state.warnings(self.settings.out, self.info.name)]
        if (size := self.settings.batch_size) and size < self.profile.fields.jobs.max_circuits:
            record.notes.append(f"With --qbench-batch-size, no job of more than {size} circuits was tried.")
        record.false_alarm = self.project.thresholds.regression.false_alarm
        record.excluded = list(self.project.setup.excluded)
        record.claimed = list(self._device.claimed)
        record.coverage = coverage_of(record, self.project.registry, self.project.setup.qubits)
        record.notes += coverage_notes(record, self.project.thresholds, self.project.registry)
        if dispatcher.fatal:
            record.complete = False
        elif not self.info.emulated:
            with contextlib.suppress(DeviceError):
                if (now := self._device.current_calibration()) != self.info.calibration_id:
                    record.notes.append(f"Recalibrated during the run: the device has moved on to calibration {now}.")
        if self._against_history:
            only_new, by_chip = self.settings.alarms == "new", bool(self.project.thresholds.chip.sizes)
            with self.store.history.settled():
                add_history_check(record, self.store, only_new=only_new, by_chip=by_chip)
        elif self._baseline:
            self._baseline = self._baseline_for(record)
            record.comparison = compare(self._baseline, record, record.false_alarm)
        settle_issues(record, self.store)

    def _baseline_for(self, record: RunRecord) -> RunRecord:
        """Which run `latest` is depends on what this one measures."""
        is_latest = (self.settings.baseline or "").lower() == "latest"
        return self._baseline if self._baseline and not is_latest else self.store.baseline_for("latest", record)
