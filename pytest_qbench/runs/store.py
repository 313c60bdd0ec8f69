"""The folder of runs, and the ways to name one."""

import os
import re
import secrets
from datetime import UTC, datetime
from pathlib import Path

from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.errors import InputError, StorageError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.text import display_path
from pytest_qbench.runs.files import read_model, write_model
from pytest_qbench.runs.history import RESULT, History
from pytest_qbench.runs.record import Figures, RunRecord

FIGURES = "figures.json"
MANIFEST = "run.json"
REPORT = "report.html"
THRESHOLDS = "thresholds.toml"


def new_run_id() -> tuple[str, datetime]:
    now = datetime.now(UTC)
    return f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(3)}", now


class Store:
    def __init__(self, out: Path) -> None:
        self.out = out
        self.history = History(out)

    def find_folder(self, reference: str) -> Path | None:
        """The folder of a run named by its id, a baseline's name, `latest`, or a path."""
        path = self._document(reference, None)
        candidates = [path.parent] * (path.name == RESULT) + [self.out / read_model(path, RunRecord).run_id]
        return next((folder for folder in candidates if (folder / FIGURES).is_file()), None)

    def folder(self, reference: str) -> Path:
        if (folder := self.find_folder(reference)) is None:
            raise InputError(f"{reference}: the run's folder, with its counts, is not in {display_path(self.out)}")
        return folder

    def load(self, reference: str, device: DeviceInfo | None = None) -> RunRecord:
        """With a device, `latest` is its last complete run that did not itself trip the regression gate."""
        return read_model(self._document(reference, device), RunRecord)

    def set_baseline(self, name: str, record: RunRecord) -> Path:
        """A baseline is a copy of the result document, so it outlives the run's folder and can be committed."""
        if not re.fullmatch(r"\w[\w.-]{0,99}", name) or name.lower() == "latest":
            raise InputError(f"{name!r} cannot name a baseline: use letters, digits, points and dashes, and not latest")
        if not record.complete:
            raise InputError(f"run {record.run_id} is incomplete, and cannot be a baseline")
        path = self.out / "baselines" / f"{name.lower()}.json"
        write_model(path, record)
        return path

    def baselines(self) -> dict[str, Path]:
        return {path.stem: path for path in sorted(self.out.glob("baselines/*.json"))}

    def _document(self, reference: str, device: DeviceInfo | None) -> Path:
        reference = reference.strip()
        if reference.lower() == "latest":
            runs = self.history.runs(device=device.name, emulated=device.emulated) if device else self.history.runs()
            runs = [run for run in runs if device is None or (run.complete and not run.regressed)]
            if not runs:
                whose = f"complete run of {device.name}" if device else "run"
                raise InputError(f"{display_path(self.out)} holds no {whose} yet")
            return self.out / runs[-1].folder / RESULT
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


def read_figures(folder: Path | None) -> Figures:
    return read_model(folder / FIGURES, Figures) if folder else Figures()


def write_result(folder: Path, record: RunRecord, figures: Figures) -> None:
    write_model(folder / FIGURES, figures, indent=None)
    write_model(folder / RESULT, record)
