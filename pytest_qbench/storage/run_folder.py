"""A run's folder: its name, and the files in it."""

import secrets
from datetime import UTC, datetime
from pathlib import Path

from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.record import Figures, RunRecord

FIGURES = "figures.json"
MANIFEST = "run.json"
REPORT = "report.html"
RESULT = "result.json"
THRESHOLDS = "thresholds.toml"


def new_run_id() -> tuple[str, datetime]:
    """An id that sorts by time, and that time in UTC."""
    now = datetime.now(UTC)
    return f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(3)}", now


def time_in(run_id: str) -> datetime | None:
    """When the run of this id started, to the second; None if the id does not say."""
    try:
        return datetime.strptime(run_id[:15], "%Y%m%d-%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return None


def read_figures(folder: Path | None) -> Figures:
    """Those of the run in `folder`; none without a folder."""
    return read_model(folder / FIGURES, Figures) if folder else Figures()


def write_result(folder: Path, record: RunRecord, figures: Figures) -> None:
    """The result comes last: a folder that has one is whole."""
    write_model(folder / FIGURES, figures, indent=None)
    write_model(folder / RESULT, record)
