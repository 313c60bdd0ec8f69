"""Remember that a device was switched away from A, in case `qbench ab` cannot switch it back or is killed."""

import contextlib
from pathlib import Path

from pytest_qbench.errors import StorageError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.protocols.interface.plan import fingerprint
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.sides import FOLDER, LeftState


def remember(out: Path, left: LeftState) -> None:
    """Call this before the switch."""
    write_model(_path(out, left.device), left)


def forget(out: Path, device: str) -> None:
    """The device is in its usual state again."""
    with contextlib.suppress(OSError):
        _path(out, device).unlink()


def warnings(out: Path, device: str) -> list[str]:
    """For a later run on the device; usually none."""
    path = _path(out, device)
    with contextlib.suppress(StorageError):
        left = read_model(path, LeftState)
        return [
            f"The comparison {left.comparison} may have left {device} in the state {left.state}. "
            f"Once it is back in {left.usual}, delete {display_path(path)}."
        ]
    return []


def _path(out: Path, device: str) -> Path:
    return out / FOLDER / f"switched-{fingerprint(device)[:8]}.json"
