"""The quick level on ten times the qubits."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean

from benchmarks.common import Finished, python, table
from tests.support.sold_figures import grid

GRIDS = (6, 9), (20, 27)


def quick(size: tuple[int, int], *args: str) -> Finished:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.toml").write_text(grid(*size))
        return python(folder, "-m", "pytest", "--device=grid.toml", "--qbench-seed=1", "-q", *args)


def side_by_side(*args: str) -> tuple[list[Finished], list[Finished]]:
    """The small chip runs again and again while the large one runs once, so that both meet the same machine."""
    with ThreadPoolExecutor(1) as pool:
        large, small = pool.submit(quick, GRIDS[1], *args), [quick(GRIDS[0], *args)]
        while not large.done():
            small.append(quick(GRIDS[0], *args))
    return small[:-1] or small, [large.result()]  # the last one ended alone


def mean_seconds(runs: list[Finished]) -> float:
    return fmean(one.cpu_seconds for one in runs)


def run() -> str:
    dry, whole = side_by_side("--qbench-dry-run"), side_by_side()
    rows = [
        (
            rows * columns,
            runs[0].text.splitlines()[-1].partition(" - ")[0],
            f"{mean_seconds(runs):.0f} s",
            f"{mean_seconds(runs) / mean_seconds(whole[0]):.1f}",
            f"{max(one.gigabytes for one in runs):.1f} GB",
            f"{mean_seconds(plans):.0f} s",
            f"{mean_seconds(plans) / mean_seconds(dry[0]):.1f}",
        )
        for (rows, columns), plans, runs in zip(GRIDS, dry, whole, strict=True)
    ]
    refused, times = quick((33, 33)), [one.cpu_seconds for one in whole[0]]
    assert "more than one run takes" in refused.text
    header = "Qubits", "Verdict", "CPU time", "Ratio", "Memory", "Dry run", "Ratio"
    return (
        f"{table(header, rows)}\n\nThe {len(times)} small runs took from {min(times):.0f} to {max(times):.0f} s. "
        f"A grid of 1,089 qubits is refused after {refused.cpu_seconds:.1f} s."
    )
