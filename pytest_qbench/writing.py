"""Write a file so that a crash leaves the old one or the new one."""

import contextlib
import os
import uuid
from pathlib import Path

from pytest_qbench.errors import StorageError
from pytest_qbench.inputs.text import display_path


def write_atomically(path: Path, data: bytes | str) -> None:
    """Write through a scratch file and rename it, creating folders as needed. Raises StorageError on failure."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("wb") as file:
            file.write(data.encode(errors="replace") if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise StorageError(f"{display_path(path)}: cannot be written: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink(missing_ok=True)
