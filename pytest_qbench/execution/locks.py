"""Locks that the operating system frees when their holder dies."""

import hashlib
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from pytest_qbench.errors import DeviceError, InputError, StorageError
from pytest_qbench.inputs.text import display_path


def lock_device(address: str, timeout: float, progress: Callable[[str], None]) -> tuple[BaseFileLock, bool]:
    """Keep other runs on this machine off the device at `address`, waiting up to `timeout` seconds for it.

    Returns:
        The held lock, and whether there was a wait. `progress` is told of any.
    """
    name = hashlib.sha256(address.replace("//localhost", "//127.0.0.1").encode()).hexdigest()[:16]
    path = Path(tempfile.gettempdir(), f"pytest-qbench-{name}.lock")
    lock = FileLock(path, mode=0o666, thread_local=False)  # any user may take it next
    deadline, waited = time.monotonic() + timeout, False
    while not _take(lock):
        if time.monotonic() >= deadline:
            raise DeviceError(f"another run on this machine has held {address} for {timeout:g} s (lock_timeout_s)")
        progress(f"waiting for another run on this machine to finish with {address}")
        waited = True
        time.sleep(0.1)
    return lock, waited


def lock_folder(folder: Path) -> BaseFileLock:
    """Take and return the lock on a run's folder. Raises InputError at once if another process holds it."""
    lock = FileLock(folder / ".lock", thread_local=False)
    if not _take(lock):
        raise InputError(f"run {folder.name} is still going in another process")
    return lock


def _take(lock: BaseFileLock) -> bool:
    try:
        lock.acquire(timeout=0)
    except Timeout:
        return False
    except OSError as error:
        raise StorageError(f"{display_path(Path(lock.lock_file))}: cannot be written: {error.strerror}") from None
    return True
