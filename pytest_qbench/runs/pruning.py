"""Free the room that old runs' circuits and counts take. Their results, pages and fitted chips stay."""

import contextlib
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from pytest_qbench.errors import QbenchError, StorageError
from pytest_qbench.execution.journal import PRUNED, Pruned
from pytest_qbench.inputs.text import display_path
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.runs.latest_errors import latest_measured
from pytest_qbench.storage.comparison import Comparison
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import RESULT
from pytest_qbench.storage.sides import FOLDER
from pytest_qbench.tracking.devices import by_device
from pytest_qbench.tracking.store import Store

_PARTS = "counts", "plans"


@dataclass(frozen=True)
class Prunable:
    """A run's `folder`, and the `size` in bytes of what would go."""

    folder: Path
    size: int


def prunable(store: Store, registry: Registry, before: datetime) -> list[Prunable]:
    """The complete runs from before that time, but for the baselines and each device's newest. The oldest is first.

    Raises StorageError if a baseline cannot be read, since its run is then not known.
    """
    baselines = [read_model(path, RunRecord) for path in store.baselines().values()]
    runs = store.history.runs()
    kept = {run_id for record in baselines for run_id in (record.run_id, record.analysis_of)}
    for *_, newest in by_device(run for run in runs if run.complete):
        kept.add(newest.run_id)
        # An earlier release stored no model, and `qbench best` then fits it to the counts.
        with contextlib.suppress(QbenchError):
            best = latest_measured(store, registry, newest.device, bool(newest.emulated))
            kept |= {best.run_id} if best.model and not store.load(best.run_id).model else set()
    folders = [
        store.out / run.folder for run in runs if run.complete and run.started < before and run.run_id not in kept
    ]
    folders += [folder for folder in _of_comparisons(store.out, before) if folder.name not in kept]
    sizes = {
        folder: sum(path.lstat().st_size for part in _parts(folder) for path in part.rglob("*")) for folder in folders
    }
    return [Prunable(folder, size) for folder, size in sizes.items() if size]


def prune(run: Prunable) -> None:
    """Its folder is marked first, so that it never looks damaged."""
    write_model(run.folder / PRUNED, Pruned(at=datetime.now(UTC)))
    for part in _parts(run.folder):
        try:
            shutil.rmtree(part)
        except OSError as error:
            raise StorageError(f"{display_path(part)}: cannot be removed: {error.strerror}") from None


def _parts(folder: Path) -> list[Path]:
    """What a link leads to lies elsewhere, and is left alone."""
    parts = (folder / name for name in _PARTS)
    return [part for part in parts if part.is_dir() and not (part.is_symlink() or folder.is_symlink())]


def _of_comparisons(out: Path, before: datetime) -> Iterator[Path]:
    for path in sorted(out.glob(f"{FOLDER}/*/{RESULT}")):
        with contextlib.suppress(StorageError):  # a damaged one may yet be resumed
            comparison = read_model(path, Comparison)
            if comparison.complete and comparison.created and comparison.created < before:
                runs = {*comparison.a.runs, *comparison.b.runs}
                yield from (folder for folder in sorted(path.parent.iterdir()) if folder.name in runs)
