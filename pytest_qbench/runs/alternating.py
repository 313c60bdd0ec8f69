"""Measure two sides in alternating rounds: AB, BA, AB, BA. A steady drift then cancels."""

import contextlib
from collections.abc import Callable, Sequence
from datetime import timedelta
from pathlib import Path

from pytest_qbench.devices.emulators.wander import SECONDS_A_DAY
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import DeviceError, InputError, QbenchError, ShotLimitError, StorageError
from pytest_qbench.execution.executor import Executor
from pytest_qbench.execution.job_queue import Progress
from pytest_qbench.execution.locks import lock_device, lock_folder
from pytest_qbench.measuring.comparison_verdict import conclude_comparison
from pytest_qbench.protocols.interface.tuning import Tuning
from pytest_qbench.runs import left_state, signals
from pytest_qbench.runs.ending import reported
from pytest_qbench.runs.level import measure_first_round, measure_level
from pytest_qbench.runs.run import Run
from pytest_qbench.runs.sides_folder import SidesFolder
from pytest_qbench.runs.sides_plan import (
    SHARE,
    SideRequest,
    machine_change,
    require_alike,
    require_two_calibrations,
    survey_both,
    total_cost,
)
from pytest_qbench.runs.switching import Switch
from pytest_qbench.storage.comparison import Change, Comparison, Method, Side
from pytest_qbench.storage.cost import Cost
from pytest_qbench.storage.files import write_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import RESULT
from pytest_qbench.storage.sides import LeftState
from pytest_qbench.tracking.obstacles import foreseen
from pytest_qbench.tracking.sides import compare_sides

_LONG_GAP = timedelta(hours=2)
_THROUGHPUT = "the throughput's tolerance"


class Alternation:
    """One comparison. Making it checks all inputs, and `measure` spends the shots.

    Its runs are stored in a folder of their own, so that a trial never enters the device's history.

    Args:
        sides: A and B. The seed, the cap on shots, the folder and what to resume are taken from A's settings.
        rounds: How many times each side is measured.
        tolerance: The share by which an error may worsen.
        throughput: The share of A's throughput that B may lose; None leaves it out.
        switch: The command that sides with a state need.
        root: The project's folder.
        progress: Hears how the jobs stand.
        say: Hears of each step, and of what a user must not miss.

    Attributes:
        obstacles: The metrics that the sides cannot be compared on, as far as that is known before any shot.
        interrupted: Whether a signal has cut `measure` short.
    """

    def __init__(
        self,
        sides: list[SideRequest],
        rounds: int,
        tolerance: float,
        throughput: float | None,
        switch: Switch | None,
        root: Path,
        progress: Progress,
        say: Progress,
    ) -> None:
        self._rounds, self._tolerance, self._throughput, self._switch = rounds, tolerance, throughput, switch
        self._root, self._progress, self._say = root, progress, say
        self._settings = settings = sides[0].settings
        self.interrupted = self._has_left_a = False
        self._stopped: tuple[Run, str] | None = None
        if settings.resume:
            self.folder = SidesFolder.unfinished(settings.out, settings.resume)
        else:
            self.folder = SidesFolder.new(settings.out, settings.seed)
        self._sides = self._surveyed(sides)
        for warning in left_state.warnings(settings.out, self.surveys[0].device.name):
            say(f"WARNING: {warning}")
        for name, one in zip("AB", self.surveys, strict=True):
            for benchmark in sorted(one.left_out):
                say(f"WARNING: only {name} can run {benchmark}, so that is not compared")
        self.obstacles = _obstacles(*(one.outline for one in self.surveys))
        self.cost = total_cost(self.surveys, rounds)
        plan = {
            f"the {key} of {name}": text
            for name, one in zip("AB", self.surveys, strict=True)
            for key, text in one.plan.items()
        }
        plan |= {"the number of rounds": str(rounds), "the tolerance": f"{tolerance:g}"}
        plan["--require-whole"] = "on" if settings.require_whole else ""
        # An earlier release's runs lack their jobs' times, and one that it left unfinished has other circuits.
        self._is_older = bool(self.folder.plan.plan) and _THROUGHPUT not in self.folder.plan.plan
        if self._is_older:
            self._throughput = None
        else:
            plan[_THROUGHPUT] = "off" if throughput is None else f"{throughput:g}"
        self.folder.require_same(plan, settings.seed)
        for step in range(len(self.folder.plan.runs)):
            if (record := self.folder.record(step)) and (change := self._machine_change(step, record.device)):
                raise InputError(f"cannot resume {self.folder.plan.id}: {change}")
        self.max_shots = self.folder.plan.max_shots = settings.max_shots or self.folder.plan.max_shots

    def _surveyed(self, sides: list[SideRequest]) -> list[SideRequest]:
        """Where calibration sets are compared, each side is held to its own: the default may move on to B's."""
        of_sets = not self._switch and any(side.settings.calibration for side in sides)
        earlier = [record.device.calibration_id if (record := self.folder.record(step)) else None for step in (0, 1)]
        pins = (self.folder.plan.calibrations or earlier) if of_sets else [None, None]
        self.surveys = survey_both(sides, self._root, self._progress, pins)
        a, b = (one.device for one in self.surveys)
        require_alike(a, b)
        if not of_sets:
            return sides
        require_two_calibrations(a, b)
        pins = self.folder.plan.calibrations = [None if one.emulated else one.calibration_id for one in (a, b)]
        return [
            side.with_settings(calibration=pin or side.settings.calibration)
            for side, pin in zip(sides, pins, strict=True)
        ]

    @property
    def usual_state(self) -> str | None:
        """A's, if the device is switched between states."""
        return self._sides[0].state

    def measure(self, on_start: Callable[[], None] = lambda: None) -> Comparison:
        """Run all rounds, leave the device in A's state, and store the result, with any failure in its errors.

        From then on signals are held, for the caller to tell the result. `on_start` is called once the comparison has
        its folder and its locks.
        """
        if self.max_shots and self.cost.shots > self.max_shots:
            once = total_cost(self.surveys, 0).shots
            fit = (self.max_shots - once) * self._rounds // (self.cost.shots - once)
            advice = f"{fit} rounds would fit" if fit >= 2 else "not even two rounds would fit"
            raise InputError(f"{self._rounds} rounds take {self.cost.shots:,} shots, more than --max-shots; {advice}")
        records: list[list[RunRecord]] = [[], []]
        result = self.unjudged()
        with contextlib.ExitStack() as locks:
            self._lock(locks)
            self.folder.save()
            signals.hold()
            on_start()
            try:
                self._measure_rounds(records, result)
            except KeyboardInterrupt:
                self.interrupted, result.complete = True, False
                result.errors.append("The comparison was interrupted.")
            except BaseException as error:
                result.complete = False
                result.errors.append(scrub(reported(error)))
            finally:
                self._switch_back(result)
            if self._stopped:  # only now: a server that hangs must not keep the device in B
                self._stopped[0].finish([], [self._stopped[1]], complete=False, diagnose=False)
            self._judge(result, records[0], records[1])
            write_model(self.folder.path / RESULT, result)
        return result

    def _lock(self, locks: contextlib.ExitStack) -> None:
        """For the whole comparison, so that no other run meets the device in B's state."""
        locks.callback(lock_folder(self.folder.path).release)
        waits = {
            one.device.address or one.device.name: one.lock_timeout for one in self.surveys if not one.device.emulated
        }
        for address in sorted(waits):
            locks.callback(lock_device(address, waits[address], self._progress)[0].release)

    def _measure_rounds(self, records: list[list[RunRecord]], result: Comparison) -> None:
        for step in range(2 * self._rounds):
            with signals.interruptible():
                stored = self.folder.record(step)
                records[_side_of(step)].append(stored if stored and stored.complete else self._measured(step))
            if step == 1 and _obstacles(records[0][0], records[1][0]):  # only the switch could show these
                result.errors.append("It stopped after the first round, as the sides cannot be compared in full.")
                return

    def _measured(self, step: int) -> RunRecord:
        number = _side_of(step)
        self._say(f"round {step // 2 + 1} of {self._rounds}, side {'AB'[number]}: {self.surveys[number].name}")
        self._switch_to(number)
        run, executor = self._started(step)
        try:
            if change := self._machine_change(step, run.info, is_later=True):
                run.discard()
                raise DeviceError(change)
            self.folder.begin(step, run.manifest.run_id)
            if self._switch:
                run.discard_open_jobs()  # those of an earlier attempt may have run in any state
            measure_level(run, executor, added=self.surveys[number].added)
            if step < 2:
                measure_first_round(run, executor)
        except BaseException as error:
            self._stopped = run, scrub(str(error)) or type(error).__name__
            raise
        record = run.finish([], [], complete=True)
        if not record.complete:
            raise QbenchError(f"run {record.run_id} is incomplete")
        return record

    def _machine_change(self, step: int, device: DeviceInfo, *, is_later: bool = False) -> str | None:
        """Between a step's device and the survey of its side, which was made after it unless that `is_later`."""
        side = self.surveys[_side_of(step)]
        was, now = (side.device, device) if is_later else (device, side.device)
        change = machine_change(was, now, is_fixed=side.is_fixed)
        return change and f"{'AB'[_side_of(step)]}'s {change}"

    def _started(self, step: int) -> tuple[Run, Executor]:
        """The step's run. One that was begun goes on, unless it is damaged, or the device was recalibrated since."""
        number, plan = _side_of(step), self.folder.plan
        settings = self._sides[number].settings
        labels = settings.label | {"ab": plan.id, "side": "AB"[number], "round": str(step // 2 + 1)}
        faults = settings.fault
        if self.surveys[number].wanders:  # an emulator's clock starts anew with each run
            faults += (f"day:{step * self.cost.estimated_seconds / (2 * self._rounds) / SECONDS_A_DAY:.7f}",)
        seed = (plan.seed * 1009 + step) % 2**53
        settings = settings.model_copy(update={"out": self.folder.path, "label": labels, "fault": faults, "seed": seed})

        def start(begun: str | None) -> tuple[Run, Executor]:
            left = self.max_shots and self.max_shots - self._spent(but=begun).shots
            if left is not None and left <= 0:
                raise ShotLimitError(f"all {self.max_shots:,} shots of --max-shots are spent")
            own = settings.model_copy(update={"resume": begun, "max_shots": left})
            run = Run(own, self._root, self._progress, locked=True, share=SHARE, tuning=Tuning())
            return run, run.start()

        if (begun := self.folder.begun(step)) and not self._is_older:
            with contextlib.suppress(InputError, StorageError):
                return start(begun)
        return start(None)

    def _spent(self, but: str | None = None) -> Cost:
        spent = self.folder.spent(max((one.cost for one in self.surveys), key=lambda cost: cost.shots), but)
        seconds = self.cost.estimated_seconds * spent.shots / max(self.cost.shots, 1)
        return spent.model_copy(update={"estimated_seconds": seconds})

    def _switch_to(self, number: int, *, whatever_comes: bool = False) -> None:
        usual, state = self._sides[0].state, self._sides[number].state
        if not (self._switch and usual and state):
            return
        out, device = self._settings.out, self.surveys[0].device.name
        if number:
            self._has_left_a = True
            left_state.remember(out, LeftState(device=device, state=state, usual=usual, comparison=self.folder.plan.id))
        self._switch.to(state, whatever_comes=whatever_comes)
        if not number:
            self._has_left_a = False
            left_state.forget(out, device)

    def _switch_back(self, result: Comparison) -> None:
        usual, other = (side.state for side in self._sides)
        if self._has_left_a and not result.complete:
            self._say(f"stopping; switching back from {other} to {usual}, which no further signal will stop")
        if self._switch and self._stopped:
            with contextlib.suppress(StorageError):  # a resumed run discards them too
                self._stopped[0].discard_open_jobs()
        try:
            self._switch_to(0, whatever_comes=True)
        except Exception as error:
            result.complete = False
            result.errors.append(f"The device may not be in the state {usual}: {reported(error)}")
            doubt = f"STILL BE IN THE STATE {other}" if self._has_left_a else f"NOT BE IN THE STATE {usual}"
            self._say(f"WARNING: THE DEVICE MAY {doubt}. Switch it to {usual} yourself.")

    def unjudged(self) -> Comparison:
        """Its record, before any run."""
        plan = self.folder.plan
        return Comparison(
            method=Method.ROUNDS,
            id=plan.id,
            emulated=self.surveys[0].device.emulated,
            created=plan.created,
            seed=plan.seed,
            level=self._settings.level,
            rounds=self._rounds,
            tolerance=self._tolerance,
            a=Side(name=self.surveys[0].name),
            b=Side(name=self.surveys[1].name),
        )

    def _judge(self, result: Comparison, a: Sequence[RunRecord], b: Sequence[RunRecord]) -> None:
        result.cost = self._spent()
        for number, (first, second) in enumerate(zip(a, b, strict=False), 1):
            if first.created and second.created and abs(first.created - second.created) > _LONG_GAP:
                result.notes.append(f"The two halves of round {number} were measured hours apart.")
        compare_sides(result, a, b, self._throughput)
        conclude_comparison(result, require_whole=self._settings.require_whole)


def _obstacles(a: RunRecord, b: RunRecord) -> list[Change]:
    return [change for change in foreseen(a, b, only_limited=True) if change.unseen]


def _side_of(step: int) -> int:
    return (0, 1, 1, 0)[step % 4]
