"""Wrong causes that ordinary inputs once gave: a bad readout, a first cooldown, and a frequency that flips."""

import tempfile
from itertools import repeat

import numpy as np

from benchmarks.common import in_parallel, table
from tests.support.far_off import CHIP, flipping_interval
from tests.support.whole_run import whole_run

RUNS = 100


def causes(fault: str, seed: int) -> list:
    with tempfile.TemporaryDirectory() as folder:
        return whole_run(folder, CHIP.format(prx_ns=(20, 40, 64)[seed % 3]), [fault], seed).diagnosis


def misread(seed: int) -> bool:
    rng = np.random.default_rng([1, seed])
    qubit = rng.choice(["A", "B"])
    found = causes(f"readout-{rng.integers(2)}:{qubit}:{rng.uniform(0.19, 0.44):.3f}", seed)
    return [(cause.kind, cause.qubits) for cause in found] == [("readout", (qubit,))]


def far(kind: str, seed: int) -> tuple[bool, bool]:
    """Whether it is named first, and whether it is so with an interval that covers."""
    rng = np.random.default_rng([2, seed])
    fault, least, most = {"amplitude": ("overrotation", 0.08, 0.5), "detuning": ("detuning-hz", 0.8e6, 5e6)}[kind]
    qubit, size = rng.choice(["A", "B"]), round(rng.choice([-1, 1]) * rng.uniform(least, most), 4)
    first = next(iter(causes(f"{fault}:{qubit}:{size}", seed)), None)
    named = bool(first) and (first.kind, first.qubits) == (kind, (qubit,))
    return named, named and first.low <= size <= first.high


def flipping(seed: int) -> bool:
    estimate, truth = flipping_interval(seed)
    return estimate.covers(truth)


def run() -> str:
    rows = [
        (
            "20 to 45% of one qubit's zeros or ones are misread",
            f"{sum(in_parallel(misread, range(RUNS)))} (and no other)",
            "",
        )
    ]
    for kind, title in (("amplitude", "an amplitude is 8 to 50% off"), ("detuning", "a qubit is 0.8 to 5 MHz off")):
        named, covered = np.sum(in_parallel(far, repeat(kind), range(RUNS)), axis=0)
        rows.append((title, str(named), str(covered)))
    covered = sum(in_parallel(flipping, range(RUNS)))
    rows.append(("a qubit's frequency flips by ±0.9 MHz from shot to shot: its PRX infidelity", "", str(covered)))
    return table(("Fault", f"The right cause is first, of {RUNS} runs", "And its interval covers"), rows)
