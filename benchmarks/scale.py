"""The quick level on ten times the qubits."""

import tempfile
from itertools import repeat
from pathlib import Path

from benchmarks.common import Finished, python, table
from tests.support.sold_figures import grid

GRIDS = (6, 9), (20, 27)


def quick(size: tuple[int, int], *args: str) -> Finished:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.toml").write_text(grid(*size))
        return python(folder, "-m", "pytest", "--device=grid.toml", "--qbench-seed=1", "-q", *args)


def run() -> str:
    dry, whole = list(map(quick, GRIDS, repeat("--qbench-dry-run"))), list(map(quick, GRIDS))
    rows = [
        (
            rows * columns,
            run.text.splitlines()[-1].partition(" - ")[0],
            f"{run.cpu_seconds:.0f} s",
            f"{run.cpu_seconds / whole[0].cpu_seconds:.1f}",
            f"{run.gigabytes:.1f} GB",
            f"{plan.cpu_seconds:.0f} s",
            f"{plan.cpu_seconds / dry[0].cpu_seconds:.1f}",
        )
        for (rows, columns), plan, run in zip(GRIDS, dry, whole, strict=True)
    ]
    refused = quick((33, 33))
    assert "more than one run takes" in refused.text
    header = "Qubits", "Verdict", "CPU time", "Ratio", "Memory", "Dry run", "Ratio"
    return f"{table(header, rows)}\n\nA grid of 1,089 qubits is refused after {refused.cpu_seconds:.1f} s."
