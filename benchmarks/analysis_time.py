"""The CPU time and memory of analysing `health`, from the last count to the written page, beside an earlier commit."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, Finished, python, table
from tests.support.planting import healthy_chip
from tests.support.transmons import grid

EARLIER = "52298ea"


def heavy_hexagons() -> list[tuple[str, str]]:
    """The couplers of 156 qubits: eight rows of 16, with four bridges between two rows."""
    pairs = [(20 * row + at, 20 * row + at + 1) for row in range(8) for at in range(15)]
    for row in range(7):
        for bridge, at in enumerate(range(1 if row % 2 else 3, 16, 4)):
            pairs += [(20 * row + at, 20 * row + 16 + bridge), (20 * row + 16 + bridge, 20 * row + 20 + at)]
    return [(f"QB{first + 1}", f"QB{second + 1}") for first, second in sorted(pairs)]


def health(folder: Path, source: Path, *more: str) -> Finished:
    environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    options = "--device=chip.toml", "--qbench-level=health", "--qbench-seed=1", "-p", "no:hypothesispytest", "-q"
    finished = python(folder, "-m", "pytest", *options, *more, environment=environment)
    assert finished.status in (0, 1), finished.text
    return finished


def analysis(folder: Path, source: Path) -> tuple[float, float, float]:
    """CPU seconds, gigabytes and device seconds. A run with all its counts is resumed, less what a dry run takes."""
    (stored,) = (path.parent for path in folder.glob("reports/*/result.json"))
    for name in ("result.json", "chip.npz"):
        (stored / name).unlink(missing_ok=True)
    before, resumed = health(folder, source, "--qbench-dry-run"), health(folder, source, "--qbench-resume")
    cost = json.loads((stored / "result.json").read_text())["cost"]
    return resumed.cpu_seconds - before.cpu_seconds, resumed.gigabytes, cost["estimated_seconds"]


def row(scratch: Path, pairs: list[tuple[str, str]]) -> tuple[object, ...]:
    chip, sources = healthy_chip(np.random.default_rng(0), pairs), (scratch / EARLIER, ROOT)
    folders = [scratch / f"{len(chip.qubits)}-{number}" for number in range(2)]
    for folder, source in zip(folders, sources, strict=True):
        folder.mkdir()
        (folder / "chip.toml").write_text(chip.profile())
        health(folder, source)
    (was, had, _), (seconds, gigabytes, device) = map(analysis, folders, sources)
    times = (f"{one:.0f} s" for one in (device, was, seconds))
    return len(chip.qubits), len(pairs), *times, f"{seconds / was:.2f}", f"{had:.2f} GB", f"{gigabytes:.2f} GB"


def run() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        (earlier := Path(scratch, EARLIER)).mkdir()
        archive = subprocess.run(["git", "archive", EARLIER], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x"], cwd=earlier, input=archive, check=True)
        rows = [row(Path(scratch), pairs) for pairs in (grid(6, 9), heavy_hexagons())]
    header = "Qubits", "Couplers", "Device time", f"CPU at {EARLIER}", "CPU now", "Ratio", "Memory then", "Memory now"
    return table(header, rows)
