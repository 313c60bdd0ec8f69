"""The record of every job, written before, during and after it, so that no paid shot is lost."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import AwareDatetime, BaseModel

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.errors import InputError, StorageError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.storage.experiment import Experiment, counts_from_bytes, counts_to_bytes
from pytest_qbench.storage.files import read_model, reading, write_model
from pytest_qbench.storage.job_entry import JobEntry, Slice, State
from pytest_qbench.writing import write_atomically

PRUNED = "pruned.json"


class Pruned(BaseModel):
    """Marks a run whose plans and counts were removed on purpose."""

    format: int = 1
    at: AwareDatetime


class Journal:
    """`plans/`, `jobs/` and `counts/` of one run's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.entries = [read_model(path, JobEntry) for path in sorted(folder.glob("jobs/[0-9]*.json"))]
        self._digests: dict[str, str] = {}

    def store_plan(self, experiment: Experiment) -> None:
        """Store it or, if this run has it already, make sure that it is unchanged."""
        self.verify_plan(experiment)
        if experiment.key not in self._digests:
            write_atomically(self._plan_path(experiment.key), experiment.packed)
            self._digests[experiment.key] = experiment.digest

    def verify_plan(self, experiment: Experiment) -> None:
        """Raise InputError if this run has stored other circuits or shots under the experiment's key."""
        key = experiment.key
        if key not in self._digests and self._plan_path(key).exists():
            self._digests[key] = self.load_plan(key).digest
        if self._digests.get(key, experiment.digest) != experiment.digest:
            raise InputError(
                f"cannot resume {self.folder.name}: the plan of {experiment.benchmark} has changed, "
                "perhaps with the version of pytest-qbench, NumPy or Qiskit"
            )

    def load_plan(self, key: str) -> Experiment:
        """Read the experiment that is stored under `key`. Raises StorageError if it is missing or damaged."""
        if (self.folder / PRUNED).is_file():
            raise StorageError(
                f"run {self.folder.name} has no counts any more: qbench prune removed them, and kept its result"
            )
        path = self._plan_path(key)
        with reading(path) as data:
            return Experiment.from_bytes(data, display_path(path))

    def begin(self, entry: JobEntry) -> None:
        """Number a new job and store it as "submitting". Call this before the device hears of the job."""
        entry.number = 1 + max((other.number for other in self.entries), default=0)
        self.update(entry, "submitting")
        self.entries.append(entry)

    def update(self, entry: JobEntry, state: State, reason: str = "") -> None:
        """Set the job's state and reason, and write them to disk."""
        entry.state, entry.reason = state, reason
        write_model(self.folder / "jobs" / f"{entry.number:06}.json", entry, indent=None)

    def finish(self, entry: JobEntry, counts: Sequence[Counts], notes: tuple[str, ...]) -> None:
        """Store a job's counts, one per slice, and only then mark it as done."""
        write_atomically(self._counts_path(entry), counts_to_bytes(counts))
        entry.notes = notes
        self.update(entry, "done")

    def having(self, *states: State) -> list[JobEntry]:
        """The jobs that are in any of these states, oldest first."""
        return [entry for entry in self.entries if entry.state in states]

    def notes(self) -> list[str]:
        """What the device said of the jobs, and the shots that were paid for in vain."""
        notes = list(dict.fromkeys(note for entry in self.entries for note in entry.notes))
        unsure: dict[State, str] = {
            "submitting": "got no answer when submitted, and may have run",
            "submitted": "are still with the device",
            "failed": "failed",
        }
        for state, what in unsure.items():
            if entries := self.having(state):
                shots = sum(entry.total_shots for entry in entries)
                notes.append(f"{len(entries)} job(s) {what}; their {shots:,} shots are counted as spent.")
        return notes

    def covered(self, experiment: Experiment, *states: State) -> np.ndarray:
        """The shots [circuit] of this experiment that jobs in these states were asked for."""
        shots = np.zeros(experiment.size, int)
        for entry in self.having(*states):
            for part in entry.slices:
                if part.experiment == experiment.key:
                    shots[part.start : part.stop] += entry.shots
        return shots

    def has_all(self, experiment: Experiment) -> bool:
        """Whether finished jobs were asked for all of the experiment's shots. The device may have returned fewer."""
        return bool((self.covered(experiment, "done") >= experiment.shots).all())

    def counts(self, experiment: Experiment) -> Counts:
        """The experiment's counts, joined from all its finished jobs. Raises StorageError if any are missing."""
        if not self.has_all(experiment):
            raise StorageError(f"{display_path(self.folder)}: jobs of {experiment.benchmark} are missing")
        pieces = []
        for entry in self.having("done"):
            if any(part.experiment == experiment.key for part in entry.slices):
                pieces += [
                    (part.start, got) for part, got in self.load_counts(entry) if part.experiment == experiment.key
                ]
        return Counts.gather(pieces)

    def load_counts(self, entry: JobEntry) -> list[tuple[Slice, Counts]]:
        """Each slice of a finished job with its counts. Raises StorageError if the file is damaged."""
        path = self._counts_path(entry)
        with reading(path) as data:
            pairs = list(zip(entry.slices, counts_from_bytes(data, display_path(path)), strict=True))
            if any(len(counts) != part.stop - part.start for part, counts in pairs):
                raise ValueError("it does not fit its job")
        return pairs

    def verify(self) -> None:
        """Read everything once, so that damage shows before more device time is spent."""
        for entry in self.having("done"):
            self.load_counts(entry)
        for key in {part.experiment for entry in self.entries for part in entry.slices}:
            self._digests[key] = self.load_plan(key).digest

    def _plan_path(self, key: str) -> Path:
        return self.folder / "plans" / f"{key}.npz"

    def _counts_path(self, entry: JobEntry) -> Path:
        return self.folder / "counts" / f"{entry.number:06}.npz"
