"""The figures of `mid_circuit` on random chips that Qiskit Aer plays, and its precision and cost on the emulators."""

import tempfile
from collections import defaultdict

import numpy as np

from benchmarks.common import in_parallel, table
from tests.support.lab import Lab
from tests.support.mid_chips import MidChip
from tests.support.whole_run import whole_run

CHIPS, LINE = 50, [(0, 1), (1, 2)]


def trial(seed: int) -> list[tuple[str, float, float, bool]]:
    """For each figure: its name, its error and standard error, and whether it was covered."""
    chip = MidChip.random(np.random.default_rng([30, seed]), LINE)
    with tempfile.TemporaryDirectory() as folder:
        metrics = whole_run(folder, chip.profile(), seed=seed, level="quick", benchmarks=["mid_circuit"]).metrics
    truths = [chip.truths(int(metric.case[1:]))[metric.name] for metric in metrics]
    return [
        (one.name, one.value - truth, one.stderr, one.estimate().covers(truth))
        for one, truth in zip(metrics, truths, strict=True)
    ]


def on_emulator(device: str) -> tuple[str, ...]:
    lab = Lab(device, seed=1)
    largest = defaultdict(float)
    for metric in lab.suite("mid_circuit").metrics:
        largest[metric.name] = max(largest[metric.name], metric.stderr)
    return f"`{device}`", f"{lab.shots:,}", str(lab.circuits), *(f"{stderr:.2%}" for stderr in largest.values())


def run() -> str:
    found = defaultdict(list)
    for name, *numbers in (row for rows in in_parallel(trial, range(CHIPS)) for row in rows):
        found[name].append(numbers)
    rows = []
    for name, own in found.items():
        errors, stderrs, covered = np.array(own).T
        sizes = f"{errors.mean():+.2%}", f"{errors.std():.2%}", f"{stderrs.mean():.2%}"
        rows.append((f"`{name}`", *sizes, f"{covered.mean():.1%} of {len(own)}"))
    devices = in_parallel(on_emulator, ["iqm-spark-sim", "iqm-spark-field-sim", "grid-54-sim"])
    header = "Largest stderr on", "Shots", "Circuits", *(f"`{name}`" for name in found)
    return f"{table(('Metric', 'Bias', 'Spread', 'Mean stderr', 'Covered'), rows)}\n\n{table(header, devices)}"
