"""The files that a run writes outside its folder, made ready before any device time is spent."""

from pathlib import Path

from pytest_qbench.config.settings import Settings
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import InputError, StorageError
from pytest_qbench.inputs.text import display_path, readable
from pytest_qbench.storage.files import write_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.store import Store


def void_earlier_result(settings: Settings, store: Store) -> None:
    """Unless this run ends with a verdict, a gate that reads the result file must not find an earlier run's pass."""
    path, baseline = settings.json_file, settings.baseline
    if path is None:
        return
    if baseline and path.resolve() == store.baselines().get(baseline.lower(), Path(baseline)).resolve():
        raise InputError("--qbench-json would overwrite the baseline; give it another file")
    why = "Nothing was measured." if settings.dry_run else "The run has not finished."
    void_result("--qbench-json", path, readable(str(settings.device)), why)


def void_result(option: str, path: Path, device: str, why: str) -> None:
    """Write the result of a run that has no verdict into the file of that `option`."""
    info = DeviceInfo(name=device, emulated=False)
    try:
        write_model(path, RunRecord(run_id="", seed=0, verdict="error", device=info, complete=False, errors=[why]))
    except StorageError as error:
        raise InputError(f"{option}: {error}") from None


def require_writable(option: str, path: Path) -> None:
    """Raise InputError unless the file of that `option` can be written. It is left as it was."""
    existed = path.exists()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.is_fifo():  # opening one would wait for its reader
            path.open("a").close()
        if not existed:
            path.unlink()
    except OSError as error:
        raise InputError(f"{option}: {display_path(path)}: cannot be written: {error.strerror}") from None
