"""Runs that wait for counts. They have no result, and so are in no history and change no status."""

import contextlib
from pathlib import Path

from pytest_qbench.errors import StorageError, WaitingError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.manifest import Manifest
from pytest_qbench.storage.run_folder import MANIFEST, RESULT
from pytest_qbench.storage.waiting import WAITING, Waiting


def mark(folder: Path, waiting: Waiting | None) -> None:
    """Store that the run in `folder` waits, in place of any earlier attempt's result; or that it waits no more."""
    if waiting:
        write_model(folder / WAITING, waiting)
    (folder / (RESULT if waiting else WAITING)).unlink(missing_ok=True)


def require_no_twin(out: Path, new: Manifest, *, is_seeded: bool) -> None:
    """Raise WaitingError if the same run waits already: a forgotten --qbench-resume must not cost its shots again."""

    def intent(manifest: Manifest) -> object:
        return manifest.plan | ({} if is_seeded else {"seed": ""}), manifest.labels, sorted(manifest.tests or ())

    for folder in (path.parent for path in sorted(out.glob(f"*/{WAITING}")) if path.parent.name != new.run_id):
        with contextlib.suppress(StorageError):
            if intent(read_model(folder / MANIFEST, Manifest)) == intent(new):
                raise WaitingError(
                    f"WAITING: the same run has written its jobs already, so no new ones are. Go on with "
                    f"--qbench-resume={folder.name}, or give it up: remove {display_path(folder)} and its job files."
                )
