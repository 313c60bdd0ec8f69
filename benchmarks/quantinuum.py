"""A real machine's randomized benchmarking counts, through the analysis of `interleaved_rb`."""

import csv
import json
import os
from pathlib import Path

import numpy as np

from benchmarks.common import table
from pytest_qbench.protocols.interleaved_rb import survival_decay
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.stats.resample import Resamples

MACHINE, DATE = "H2-2", "2024_12_06"


def error_per_gate(path: Path, width: int, gates_per_clifford: float) -> Estimate:
    """All zones are pooled, as in the published figure. A block is one repetition in one zone."""
    data = json.loads(path.read_text())
    rows = [
        (4 * zone + int(repetition), int(length), survived / data["shots"])
        for zone, lengths in enumerate(data["survival"].values())
        for length, repetitions in lengths.items()
        for repetition, survived in repetitions.items()
    ]
    block, length, survival = np.array(rows).T
    depths, depth = np.unique(length, return_inverse=True)
    resamples = Resamples(block)
    decay = survival_decay(resamples, survival, depth, depths, width)
    return resamples.estimate((1 - 2.0**-width) * (1 - decay.rate ** (1 / gates_per_clifford)), problem=decay.problem)


def run() -> str:
    folder = Path(os.environ.get("QBENCH_DATA", "."), "quantinuum")
    if not folder.is_dir():
        return "Not measured: there is no `quantinuum` in the folder that `QBENCH_DATA` names."
    with (folder / "published.csv").open() as file:
        published = next(row for row in csv.DictReader(file) if (row["Machine"], row["Date"]) == (MACHINE, DATE))
    rows = []
    for gate, name, width, gates in (("one-qubit", "SQ", 1, 1.0), ("two-qubit", "TQ", 2, 1.5)):
        found = error_per_gate(folder / f"{MACHINE}_{DATE}_{name}_RB.json", width, gates)
        rows.append((gate, published[f"{width}Q error (legacy)"], f"{found.value:.2e} ± {found.stderr:.1e}"))
    return table(("Gate", "Published error", "Ours, ± one standard error"), rows)
