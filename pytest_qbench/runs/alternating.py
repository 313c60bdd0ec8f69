"""Measure two sides in alternating rounds: AB, BA, AB, BA. A steady drift then cancels."""

import contextlib
import secrets
from datetime import timedelta
from pathlib import Path

from pytest_qbench.devices.emulators.wander import SECONDS_A_DAY
from pytest_qbench.devices.profile import Timing
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import InputError, QbenchError, ShotLimitError
from pytest_qbench.execution.executor import Executor
from pytest_qbench.execution.job_queue import Progress
from pytest_qbench.execution.journal import Journal
from pytest_qbench.execution.locks import lock_device, lock_folder
from pytest_qbench.execution.packing import cost_of
from pytest_qbench.runs.level import measure_level
from pytest_qbench.runs.run import Run
from pytest_qbench.runs.sides_plan import SHARE, SideRequest, find_unfinished, require_alike, survey, total_cost
from pytest_qbench.runs.switching import Switch
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.record import Cost, RunRecord
from pytest_qbench.storage.run_folder import MANIFEST, RESULT, new_run_id
from pytest_qbench.storage.sides import FOLDER, PLAN, Side, SidesPlan, SidesResult
from pytest_qbench.tracking.sides import judge_sides

_LONG_GAP = timedelta(hours=2)
INTERRUPTED = "The comparison was interrupted."


class Alternation:
    """One comparison. Making it checks all inputs, and `measure` spends the shots.

    Its runs are stored in a folder of their own, so that a trial never enters the device's history.

    Args:
        sides: A and B. The seed, the cap on shots, the folder and what to resume are taken from A's settings.
        rounds: How many times each side is measured.
        tolerance: The share by which an error may worsen.
        switch: The command that sides with a state need.
        root: The project's folder.
        progress: Hears of each step.
    """

    def __init__(
        self,
        sides: list[SideRequest],
        rounds: int,
        tolerance: float,
        switch: Switch | None,
        root: Path,
        progress: Progress,
    ) -> None:
        self._sides, self._rounds, self._tolerance = sides, rounds, tolerance
        self._switch, self._root, self._progress = switch, root, progress
        self._settings = settings = sides[0].settings
        fresh = {"resume": None, "max_shots": None}
        self.surveys = [
            survey(SideRequest(side.settings.model_copy(update=fresh), side.state), root, progress) for side in sides
        ]
        require_alike(*(one.device for one in self.surveys))
        self.cost = total_cost(self.surveys, rounds)
        plan = {
            f"the {key} of {name}": text
            for name, one in zip("AB", self.surveys, strict=True)
            for key, text in one.plan.items()
        }
        plan |= {"the number of rounds": str(rounds), "the tolerance": f"{tolerance:g}"}
        plan["--require-whole"] = "on" if settings.require_whole else ""
        if settings.resume:
            self.folder, self._plan = find_unfinished(settings.out, settings.resume, plan)
            if settings.seed not in (None, self._plan.seed):
                raise InputError(f"cannot resume {self._plan.id}: its seed is {self._plan.seed}")
        else:
            (name, now), seed = new_run_id(), secrets.randbelow(2**31) if settings.seed is None else settings.seed
            self.folder, self._plan = (
                settings.out / FOLDER / name,
                SidesPlan(id=name, created=now, seed=seed, plan=plan),
            )
        self.max_shots = self._plan.max_shots = settings.max_shots or self._plan.max_shots

    def measure(self) -> SidesResult:
        """Run all rounds, leave the device in A's state, and store the result, with any failure in its errors."""
        if self.max_shots and self.cost.shots > self.max_shots:
            fit = self.max_shots * self._rounds // self.cost.shots
            advice = f"{fit} rounds would fit" if fit >= 2 else "not even two rounds would fit"
            raise InputError(f"{self._rounds} rounds take {self.cost.shots:,} shots, more than --max-shots; {advice}")
        records: list[list[RunRecord]] = [[], []]
        errors: list[str] = []
        with contextlib.ExitStack() as held:
            self._lock(held)
            write_model(self.folder / PLAN, self._plan)
            try:
                for step in range(2 * self._rounds):
                    records[_side_of(step)].append(self._stored(step) or self._measured(step))
            except QbenchError as error:
                errors.append(scrub(str(error)))
            except KeyboardInterrupt:
                errors.append(INTERRUPTED)
            finally:
                errors += self._switch_back()
            result = self._judged(records[0], records[1], errors)
            write_model(self.folder / RESULT, result)
        return result

    def _lock(self, held: contextlib.ExitStack) -> None:
        """For the whole comparison, so that no other run meets the device in B's state."""
        held.callback(lock_folder(self.folder).release)
        waits = {
            one.device.address or one.device.name: one.lock_timeout for one in self.surveys if not one.device.emulated
        }
        for address in sorted(waits):
            held.callback(lock_device(address, waits[address], self._progress)[0].release)

    def _stored(self, step: int) -> RunRecord | None:
        if step >= len(self._plan.runs) or not (path := self.folder / self._plan.runs[step] / RESULT).is_file():
            return None
        record = read_model(path, RunRecord)
        return record if record.complete else None

    def _measured(self, step: int) -> RunRecord:
        number = _side_of(step)
        self._progress(f"round {step // 2 + 1} of {self._rounds}, side {'AB'[number]}: {self.surveys[number].name}")
        if self._switch and (state := self._sides[number].state):
            self._switch.to(state)
        run, executor = self._started(step)
        self._plan.runs[step:] = [run.manifest.run_id]
        try:
            write_model(self.folder / PLAN, self._plan)
            measure_level(run, executor)
        except BaseException as error:
            run.finish([], [scrub(str(error)) or type(error).__name__], complete=False)
            raise
        record = run.finish([], [], complete=True)
        if not record.complete:
            raise QbenchError(f"run {record.run_id} is incomplete")
        return record

    def _started(self, step: int) -> tuple[Run, Executor]:
        """The step's run. One that was begun goes on, unless the device has been recalibrated since."""
        number = _side_of(step)
        settings = self._sides[number].settings
        labels = settings.label | {"ab": self._plan.id, "side": "AB"[number], "round": str(step // 2 + 1)}
        faults = settings.fault
        if self.surveys[number].wanders:  # an emulator's clock starts anew with each run
            faults += (f"day:{step * self.cost.estimated_seconds / (2 * self._rounds) / SECONDS_A_DAY:.7f}",)
        seed = (self._plan.seed * 1009 + step) % 2**53
        settings = settings.model_copy(update={"out": self.folder, "label": labels, "fault": faults, "seed": seed})

        def start(begun: str | None) -> tuple[Run, Executor]:
            left = self.max_shots and self.max_shots - self._spent(but=begun).shots
            if left is not None and left <= 0:
                raise ShotLimitError(f"all {self.max_shots:,} shots of --max-shots are spent")
            own = settings.model_copy(update={"resume": begun, "max_shots": left})
            run = Run(own, self._root, self._progress, locked=True, share=SHARE)
            return run, run.start()

        if step < len(self._plan.runs):
            with contextlib.suppress(InputError):
                return start(self._plan.runs[step])
        return start(None)

    def _spent(self, but: str | None = None) -> Cost:
        """By all runs in the folder, those that were given up included."""
        folders = [path.parent for path in self.folder.glob(f"*/{MANIFEST}") if path.parent.name != but]
        spent = cost_of([entry for folder in folders for entry in Journal(folder).entries], Timing())
        seconds = self.cost.estimated_seconds * spent.shots / max(self.cost.shots, 1)
        return spent.model_copy(update={"estimated_seconds": seconds})

    def _switch_back(self) -> list[str]:
        if self._switch and (state := self._sides[0].state):
            try:
                self._switch.to(state)
            except QbenchError as error:
                return [f"The device may not be in the state {state}: {error}"]
        return []

    def _judged(self, a: list[RunRecord], b: list[RunRecord], errors: list[str]) -> SidesResult:
        plan = self._plan
        result = SidesResult(
            id=plan.id,
            complete=not errors,
            emulated=self.surveys[0].device.emulated,
            created=plan.created,
            seed=plan.seed,
            level=self._settings.level,
            rounds=self._rounds,
            tolerance=self._tolerance,
            a=Side(name=self.surveys[0].name),
            b=Side(name=self.surveys[1].name),
            cost=self._spent(),
            errors=errors,
        )
        for number, (first, second) in enumerate(zip(a, b, strict=False), 1):
            if first.created and second.created and abs(first.created - second.created) > _LONG_GAP:
                result.notes.append(f"The two halves of round {number} were measured hours apart.")
        judge_sides(result, a, b, require_whole=self._settings.require_whole)
        return result


def _side_of(step: int) -> int:
    return (0, 1, 1, 0)[step % 4]
