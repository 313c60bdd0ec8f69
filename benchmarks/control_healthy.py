"""Are good chips accepted at the health level, with a little of every fault of the control stack? At what cost?"""

import sys
from itertools import repeat

import numpy as np

from benchmarks.common import in_parallel, table
from tests.support.control_faults import PLANTED, with_traces
from tests.support.lab import Lab
from tests.support.planting import healthy_chip
from tests.support.transmons import STAR, grid

TRACES = (
    "phase-bits:*:8",
    "iq-gain:*:0.5%",
    "compression:*:0.5%",
    "drag:*:0.03",
    "cz-memory:*:0.04",
    "pulse-overlap:*:0.5%",
)
# A title, the device, whether it is sampled adaptively, and the number of runs.
ROWS = [
    ("random stars, with traces", "star", False, 100),
    ("`iqm-spark-field-sim`, with traces", "iqm-spark-field-sim", False, 40),
    ("random 6 × 9 grids, with traces", "grid", False, 12),
    ("`ideal-sim`", "ideal-sim", False, 10),
    ("`iqm-spark-sim`", "iqm-spark-sim", True, 30),
    ("random stars, each fault above that `health` should see", "faulty", True, 48),
]


def trial(device: str, adaptive: bool, seed: int) -> tuple[bool, int, int]:
    rng, faults = np.random.default_rng([280, seed]), TRACES if device == "iqm-spark-field-sim" else ()
    if device in ("star", "grid"):
        device = with_traces(rng, STAR if device == "star" else grid(6, 9)).profile()
    if device == "faulty":
        planted = [one for one in PLANTED if one.level == "health"]
        faults = planted[seed % len(planted)].on(rng, "QB1", ("QB1", "QB3"), "QB4")[:1]
        device = healthy_chip(rng).profile()
    lab = Lab(device, faults, seed, level="health", adaptive=adaptive)
    return lab.suite().accepted, lab.shots, lab.circuits


def run() -> str:
    rows = []
    for title, device, adaptive, count in ROWS:
        accepted, shots, circuits = np.array(in_parallel(trial, repeat(device), repeat(adaptive), range(count))).T
        sizes = (f"{round(one):,}" for one in (shots.mean(), shots.max(), circuits.mean()))
        rows.append((title, "adaptive" if adaptive else "fixed", f"{accepted.sum()} of {count}", *sizes))
        print(*rows[-1], flush=True, file=sys.stderr)
    return table(("Chips", "Sampling", "Accepted", "Mean shots", "Most shots", "Mean circuits"), rows)
