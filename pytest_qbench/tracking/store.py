"""The folder of runs, and the ways to name one."""

import os
import re
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import InputError, StorageError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.storage.ages import age, is_in_future
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import (
    FIGURES,
    MANIFEST,
    RESULT,
)
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.latest import baseline_candidates, best_baseline, newest_run

HISTORY = "history"


def _to_stderr(line: str) -> None:
    print(f"qbench: {printable(line)}", file=sys.stderr)


class Store:
    """The runs and baselines in the folder `out`. `say` hears which run `latest` turned out to be."""

    def __init__(self, out: Path, say: Callable[[str], None] = _to_stderr) -> None:
        self.out, self._say = out, say
        self.history = History(out)

    def find_folder(self, reference: str) -> Path | None:
        """The folder of a run named by its id, a baseline's name, `latest`, or a path."""
        path = self._document(reference)
        by_id = self.out / read_model(path, RunRecord).run_id
        candidates = [path.parent, by_id] if path.name == RESULT else [by_id]
        return next((folder for folder in candidates if (folder / FIGURES).is_file()), None)

    def folder(self, reference: str) -> Path:
        """As `find_folder`, but a run without its folder is an error."""
        if (folder := self.find_folder(reference)) is None:
            raise InputError(f"{reference}: the run's folder, with its counts, is not in {display_path(self.out)}")
        return folder

    def load(self, reference: str) -> RunRecord:
        """The result of the run that `find_folder` would name."""
        return read_model(self._document(reference), RunRecord)

    def require_certain(self, reference: str) -> None:
        """For the run that a gate judges. Raises InputError if it is `latest`, and a wrong clock leaves that open."""
        future = [run for run in self.history.runs() if is_in_future(run.started)]
        if reference.strip().lower() == "latest" and future:
            raise InputError(
                f"run {future[-1].run_id} is dated in the future, so it may or may not be the latest: "
                "name the run by its id"
            )

    def means_history(self, reference: str) -> bool:
        """Whether a baseline stands for the device's own past. One that a lab has given that name stays what it is."""
        return reference.strip().lower() == HISTORY and HISTORY not in self.baselines()

    def baseline_for(self, reference: str, run: RunRecord | DeviceInfo) -> RunRecord:
        """The run to gate against. Before a run there is only its device, and `latest` is the newest that may serve."""
        if reference.strip().lower() != "latest":
            return self.load(reference)
        row = (
            best_baseline(self.history, run)
            if isinstance(run, RunRecord)
            else baseline_candidates(self.history, run)[-1]
        )
        return read_model(self.out / row.folder / RESULT, RunRecord)

    def set_baseline(self, name: str, record: RunRecord) -> Path:
        """A baseline is a copy of the result document, so it outlives the run's folder and can be committed."""
        if not re.fullmatch(r"\w[\w.-]{0,99}", name) or name.lower() == "latest":
            raise InputError(f"{name!r} cannot name a baseline: use letters, digits, points and dashes, and not latest")
        if not (record.complete and record.metrics):
            raise InputError(f"run {record.run_id} is incomplete, and cannot be a baseline")
        path = self.out / "baselines" / f"{name.lower()}.json"
        write_model(path, record)
        return path

    def baselines(self) -> dict[str, Path]:
        """Each baseline's file, by name."""
        return {path.stem: path for path in sorted(self.out.glob("baselines/*.json"))}

    @cached_property
    def _newest(self) -> Path:
        """Found once, so that one command means one run by it."""
        run = newest_run(self.history, self._say)
        self._say(f"latest is run {run.run_id} on {run.device}, {age(run.started)}")
        return self.out / run.folder / RESULT

    def _document(self, reference: str) -> Path:
        reference = reference.strip()
        if reference.lower() == "latest":
            return self._newest
        named = self.baselines()
        for path in (
            named.get(reference.lower()),
            self.out / reference / RESULT,
            Path(reference, RESULT),
            Path(reference),
        ):
            if path and os.path.isfile(path):
                return path
        if os.path.isfile(self.out / reference / MANIFEST):
            raise StorageError(f"run {reference} has no result: it was killed; finish it with --qbench-resume")
        known = ["latest", *named, *(run.folder for run in self.history.runs()[-5:])]
        raise InputError(f"{unknown('run', reference, known)} (or give the path of a result file)")
