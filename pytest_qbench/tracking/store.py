"""The folder of runs, and the ways to name one."""

import os
import re
from collections import Counter
from pathlib import Path

from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.errors import InputError, StorageError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.text import display_path
from pytest_qbench.protocols.interface.qubit_names import renaming
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import (
    FIGURES,
    MANIFEST,
    RESULT,
)
from pytest_qbench.tracking.history import History, RunRow, metric_key

_CANDIDATES = 200


class Store:
    """The runs and baselines in the folder `out`."""

    def __init__(self, out: Path) -> None:
        self.out = out
        self.history = History(out)

    def find_folder(self, reference: str) -> Path | None:
        """The folder of a run named by its id, a baseline's name, `latest`, or a path."""
        path = self._document(reference, None)
        by_id = self.out / read_model(path, RunRecord).run_id
        candidates = [path.parent, by_id] if path.name == RESULT else [by_id]
        return next((folder for folder in candidates if (folder / FIGURES).is_file()), None)

    def folder(self, reference: str) -> Path:
        """As `find_folder`, but a run without its folder is an error."""
        if (folder := self.find_folder(reference)) is None:
            raise InputError(f"{reference}: the run's folder, with its counts, is not in {display_path(self.out)}")
        return folder

    def load(self, reference: str, device: DeviceInfo | None = None) -> RunRecord:
        """With a device, `latest` is its last run that can be a baseline."""
        return read_model(self._document(reference, device), RunRecord)

    def latest_covering(self, record: RunRecord) -> RunRecord:
        """The last possible baseline among those that share the most metrics with a run.

        Otherwise a quick look at one benchmark would switch the gate off for all the others.
        """
        runs = self._possible_baselines(record.device)[-_CANDIDATES:]
        wanted = {(metric_key(one), one.settings) for one in record.metrics}
        shared = Counter(
            point.run.folder
            for one in self.history.series(runs, chip=record.device.topology)
            if (metric_key(one), one.settings) in wanted
            for point in one.points
        )
        return read_model(self.out / max(reversed(runs), key=lambda run: shared[run.folder]).folder / RESULT, RunRecord)

    def _possible_baselines(self, device: DeviceInfo) -> list[RunRow]:
        """Not one that regressed itself, or a retry would pass against it; nor old counts that were judged again."""
        runs = self.history.runs(device=device.name, emulated=device.emulated)
        runs = [
            run for run in runs if run.complete and run.verdict != "error" and not (run.regressed or run.analysis_of)
        ]
        alike = [run for run in runs if run.run_options == device.unusual_options]
        if not alike:
            which = " with these run options" if runs else ""
            raise InputError(f"{display_path(self.out)} holds no complete run of {device.name}{which} yet")
        matched = [run for run in alike if renaming(run.chip, device.topology) is not None]
        return matched or alike  # the last of those is then refused, with the reason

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

    def _document(self, reference: str, device: DeviceInfo | None) -> Path:
        reference = reference.strip()
        if reference.lower() == "latest":
            runs = self._possible_baselines(device) if device else self.history.runs()
            if not runs:
                raise InputError(f"{display_path(self.out)} holds no run yet")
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
