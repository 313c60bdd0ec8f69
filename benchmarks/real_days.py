"""IBM's daily calibrations, from the folder that QBENCH_DATA names (Samudra Dasgupta, reliability-code; CC0)."""

import csv
import os
from pathlib import Path

import numpy as np

# The rule and the emulators' wander were fixed on the first two. The others only test them.
FITTED, HELD_OUT = ("lima", "manila"), ("quito", "santiago")
NO_DATA = "Not measured: set QBENCH_DATA to a folder that holds `ibm-daily/`."


def folder() -> Path | None:
    path = Path(os.environ.get("QBENCH_DATA", "")) / "ibm-daily"
    return path if path.is_dir() else None


def errors_of(device: str) -> dict[str, np.ndarray]:
    """Each family's errors [day, place]."""
    with (folder() / f"{device}.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))

    def columns(start: str) -> np.ndarray:
        return np.array(
            [[float(value or "nan") for key, value in row.items() if key.startswith(start)] for row in rows]
        )

    readout = (columns("readout_0") + columns("readout_1")) / 2
    return {"cz": columns("two_qubit_error"), "prx": columns("one_qubit_error"), "readout": readout}
