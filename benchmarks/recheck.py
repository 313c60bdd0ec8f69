"""One fault of a knob, `qbench corrections`, and `qbench recheck` with and without the repair."""

import contextlib
import io
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import in_parallel, table
from pytest_qbench.cli.main import main
from tests.support.planting import PLANTS, healthy_chip, with_corrections
from tests.support.transmons import STAR, grid
from tests.support.whole_run import whole_run

KNOBS = [plant for plant in PLANTS if plant.kind in ("amplitude", "detuning", "conditional_phase", "cz_z")]
# Each chip's couplers, its runs, and the rechecks of each run with the repair and without it.
CHIPS = {5: (STAR, 48, 2), 54: (grid(6, 9), 12, 3)}
MOST_SHOTS = 10_000


def command(folder: str, *words: str) -> dict:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        main([*words, f"--out={folder}/reports", f"--json={folder}/out.json"])
    return json.loads(Path(folder, "out.json").read_text())


def trial(width: int, seed: int) -> list[tuple[bool, int, bool, int]]:
    """For each pair of rechecks: whether the one after the repair passed, and its shots; the same without it."""
    pairs, _, repeats = CHIPS[width]
    rng, plant = np.random.default_rng([32, width, seed]), KNOBS[seed % len(KNOBS)]
    chip, side = healthy_chip(rng, pairs), int(rng.integers(2))
    places = list(chip.couplers if plant.on_pair else chip.qubits)
    place = places[rng.integers(len(places))]
    chip = plant.sized(chip, place, side, rng.choice([-1, 1]) * rng.uniform(1.2, 3) * plant.weakest(chip, place, side))
    found = []
    with tempfile.TemporaryDirectory() as folder:
        failed = whole_run(folder, chip.profile(), seed=seed)
        if failed.accepted:
            return []
        corrections = command(folder, "corrections", failed.run_id)["corrections"]
        Path(folder, "mended.toml").write_text(with_corrections(chip, corrections).profile())
        for repeat in range(repeats):
            words = "recheck", failed.run_id, f"--seed={1000 + 100 * seed + repeat}"
            mended, left = (command(folder, *words, f"--device={folder}/{name}.toml") for name in ("mended", "chip"))
            found.append((mended["accepted"], mended["cost"]["shots"], left["accepted"], left["cost"]["shots"]))
            if not found[-1][0] or found[-1][1] > MOST_SHOTS or found[-1][2]:
                rows = [(row["benchmark"], row["case"], row["outcome"]) for row in mended["recheck"]["rows"]]
                print(plant.kind, place, found[-1], rows, file=sys.stderr)
    return found


def row(width: int, runs: int) -> tuple[object, ...]:
    found = [one for own in in_parallel(trial, [width] * runs, range(runs)) for one in own]
    passed, shots, wrongly, wasted = np.transpose(found)
    quick = f"{np.count_nonzero(passed * (shots <= MOST_SHOTS))} of {len(found)}"
    sizes = (f"{np.median(own):,.0f}, {own.max():,}" for own in (shots, wasted))
    return (
        width,
        runs,
        f"{passed.sum()} of {len(found)}",
        quick,
        next(sizes),
        f"{wrongly.sum()} of {len(found)}",
        next(sizes),
    )


def run() -> str:
    header = "Qubits", "Faults", "Mended: passes", "Within 10,000 shots", "Median and most shots"
    return table(
        (*header, "Not mended: passes", "Median and most shots"), [row(width, own[1]) for width, own in CHIPS.items()]
    )
