"""IBM's daily calibrations, from the folder that QBENCH_DATA names (Samudra Dasgupta, reliability-code; CC0)."""

import csv
import os
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

# The emulators' wander was fixed on the first two. The others only test it.
FITTED, HELD_OUT = ("lima", "manila"), ("quito", "santiago")
SMALL, WIDE = (*FITTED, *HELD_OUT, "bogota"), "auckland"
_COLUMNS = {"cz": "two_qubit_error", "prx": "one_qubit_error", "readout": "readout_0"}
NO_DATA = "Not measured: set QBENCH_DATA to a folder that holds `ibm-daily/`."


def folder() -> Path | None:
    path = Path(os.environ.get("QBENCH_DATA", "")) / "ibm-daily"
    return path if path.is_dir() else None


def _rows(device: str) -> list[dict[str, str]]:
    with (folder() / f"{device}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def dates_of(device: str) -> list[datetime]:
    return [datetime.fromisoformat(row["date"]).replace(tzinfo=UTC) for row in _rows(device)]


def places_of(device: str) -> dict[str, list[tuple[str, ...]]]:
    """Each family's, in the order of its errors."""
    headings = [heading.partition(" ") for heading in _rows(device)[0]]
    return {
        family: [tuple(place.split("-")) for name, _, place in headings if name == column]
        for family, column in _COLUMNS.items()
    }


def errors_of(device: str) -> dict[str, np.ndarray]:
    """Each family's errors [day, place]."""
    rows = _rows(device)

    def columns(start: str) -> np.ndarray:
        return np.array(
            [[float(value or "nan") for key, value in row.items() if key.startswith(start)] for row in rows]
        )

    readout = (columns("readout_0") + columns("readout_1")) / 2
    return {"cz": columns("two_qubit_error"), "prx": columns("one_qubit_error"), "readout": readout}
