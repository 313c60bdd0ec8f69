"""The folder of one `qbench ab`. No single damaged file in it, or beside it, keeps it from being resumed."""

import contextlib
import secrets
from pathlib import Path

from pytest_qbench.devices.profile import Timing
from pytest_qbench.errors import InputError, StorageError
from pytest_qbench.execution.journal import Journal
from pytest_qbench.execution.packing import cost_of
from pytest_qbench.inputs.text import display_path
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.comparison import Comparison
from pytest_qbench.storage.cost import Cost
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import MANIFEST, RESULT, new_run_id
from pytest_qbench.storage.sides import FOLDER, PLAN, PLAN_COPY, SidesPlan


class SidesFolder:
    """The folder at `path`, with its `plan`. A step is one run of one side."""

    def __init__(self, path: Path, plan: SidesPlan) -> None:
        self.path, self.plan = path, plan

    @staticmethod
    def new(out: Path, seed: int | None) -> "SidesFolder":
        """Nothing is written yet."""
        name, now = new_run_id()
        seed = secrets.randbelow(2**31) if seed is None else seed
        return SidesFolder(out / FOLDER / name, SidesPlan(id=name, created=now, seed=seed, plan={}))

    @staticmethod
    def unfinished(out: Path, reference: str) -> "SidesFolder":
        """The comparison to resume. `reference` is its id, or "latest"."""
        known = {path.parent for name in (PLAN, PLAN_COPY) for path in out.glob(f"{FOLDER}/*/{name}")}
        wanted = [path for path in known if reference.strip().lower() in ("latest", path.name)]
        if not wanted:
            raise InputError(f"--resume: {display_path(out / FOLDER)} holds no comparison {reference}")
        path = max(wanted, key=_lateness)
        with contextlib.suppress(StorageError):
            if read_model(path / RESULT, Comparison).complete:
                raise InputError(f"cannot resume {path.name}: it is complete")
        return SidesFolder(path, _read_plan(path))

    def require_same(self, plan: dict[str, str], seed: int | None) -> None:
        """Raise InputError, naming the first change, unless this is what the comparison set out to do."""
        for key, now in plan.items():
            if self.plan.plan and (was := self.plan.plan.get(key, "")) != now:
                raise InputError(f"cannot resume {self.plan.id}: {key} changed from {was or 'none'} to {now or 'none'}")
        if seed not in (None, self.plan.seed):
            raise InputError(f"cannot resume {self.plan.id}: its seed is {self.plan.seed}")
        self.plan.plan = plan

    def save(self) -> None:
        for name in (PLAN, PLAN_COPY):
            write_model(self.path / name, self.plan)

    def begun(self, step: int) -> str | None:
        """The id of the step's run, if it has one. Its result is set aside if that is damaged: the counts give it."""
        if step >= len(self.plan.runs):
            return None
        result = self.path / self.plan.runs[step] / RESULT
        if self.record(step) is None:
            with contextlib.suppress(OSError):
                result.replace(result.with_suffix(".damaged"))
        return self.plan.runs[step]

    def begin(self, step: int, run_id: str) -> None:
        """From now on this is the step's run."""
        self.plan.runs[step : step + 1] = [run_id]
        self.save()

    def record(self, step: int) -> RunRecord | None:
        """The step's result, complete or not; None if it has none that can be read."""
        with contextlib.suppress(StorageError, IndexError):
            return read_model(self.path / self.plan.runs[step] / RESULT, RunRecord)
        return None

    def spent(self, most: Cost, but: str | None = None) -> Cost:
        """By all runs, those that were given up included. One whose journal is damaged counts as `most`."""
        costs = []
        for run in (path.parent for path in self.path.glob(f"*/{MANIFEST}") if path.parent.name != but):
            try:
                costs.append(cost_of(Journal(run).entries, Timing()))
            except StorageError:
                costs.append(most)
        return Cost(**{name: sum(getattr(cost, name) for cost in costs) for name in Cost.model_fields})


def _read_plan(folder: Path) -> SidesPlan:
    try:
        return read_model(folder / PLAN, SidesPlan)
    except StorageError:
        if not (folder / PLAN_COPY).is_file():
            raise
        return read_model(folder / PLAN_COPY, SidesPlan)


def _lateness(folder: Path) -> tuple[bool, str, str]:
    """Names sort by time, to the second. One that is dated in the future is not taken for the latest."""
    with contextlib.suppress(StorageError):
        created = _read_plan(folder).created
        return not is_in_future(created), folder.name[:15], created.isoformat()
    return True, folder.name[:15], ""
