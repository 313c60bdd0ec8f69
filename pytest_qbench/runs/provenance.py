"""Which code made a run."""

import contextlib
import platform
import subprocess
from importlib import metadata
from pathlib import Path

_PACKAGES = ("pytest-qbench", "pytest", "numpy", "scipy", "qiskit", "qiskit-aer", "stim", "iqm-client")


def versions() -> dict[str, str]:
    """Of Python, and of each installed package that can change a result."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def git_commit(root: Path) -> str | None:
    """The commit that the folder `root` has checked out, if it is in a git repository."""
    try:
        done = subprocess.run(["git", "rev-parse", "HEAD"], cwd=root, capture_output=True, text=True, timeout=10)
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout.strip() if done.returncode == 0 else None
