"""Acceptance tests for quantum computers.

The names below are the public API. They load on first use, so that the idle pytest plugin imports nothing heavy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pytest_qbench.errors import DeviceError, InputError, QbenchError

if TYPE_CHECKING:
    from pytest_qbench.notebook import Session, load_run
    from pytest_qbench.runs.measurement import Metric, Result
    from pytest_qbench.stats.estimate import Estimate

__all__ = ["DeviceError", "Estimate", "InputError", "Metric", "QbenchError", "Result", "Session", "load_run"]

_HOMES = {
    "Estimate": "stats.estimate",
    "Metric": "runs.measurement",
    "Result": "runs.measurement",
    "Session": "notebook",
    "load_run": "notebook",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
