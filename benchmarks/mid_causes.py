"""Plant each fault of measurements, resets and feedback on random realistic chips. Is it rejected, and named?"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.common import in_parallel, table
from benchmarks.control_faults import PLACES, cells
from tests.support.control_faults import Planted
from tests.support.mid_faults import LIMITS, PLANTED
from tests.support.planting import healthy_chip
from tests.support.whole_run import whole_run

CHIPS = 10
BENCHMARKS = ("readout", "coherence", "gate_errors", "mid_circuit")
# Faults of the chip that spoil these figures too, and must keep their own names.
RIVALS = [
    Planted("readout", "readout:{qubit}:{size}", (0.08, 0.2)),
    Planted("relaxation", "t1:{qubit}:{size}", (1.5, 3.0)),
]
HEALTHY = Planted("", "")
ALL = [*PLANTED, *RIVALS, HEALTHY]


def trial(index: int, seed: int) -> tuple[bool, bool, bool]:
    """Whether the run is accepted, the first cause is right, and another part or kind is blamed."""
    planted, rng = ALL[index], np.random.default_rng([30, index, seed])
    chip = healthy_chip(rng)
    fault, place, _ = planted.on(rng, *PLACES[seed % 2])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "limits.toml").write_text(LIMITS)
        options = {"benchmarks": BENCHMARKS, "thresholds": Path(folder, "limits.toml")}
        record = whole_run(folder, chip.profile(), [fault] if fault else [], seed, "quick", **options)
    named = [(cause.kind, cause.qubits) for cause in record.diagnosis]
    right, blamed = named[:1] == [(planted.kind, place)], any(one != (planted.kind, place) for one in named)
    if blamed or (fault and not right):
        print(fault, seed, record.verdict, named, file=sys.stderr)
    return record.accepted, right, blamed


def run() -> str:
    trials = list(product(range(len(ALL)), range(CHIPS)))
    outcomes, rows = in_parallel(trial, *zip(*trials, strict=True)), []
    for index, planted in enumerate(ALL):
        own = cells(outcomes[index * CHIPS : (index + 1) * CHIPS])
        sizes = " to ".join(f"{size:g}" for size in planted.sizes) if any(planted.sizes) else ""
        name = f"`{planted.fault.partition(':')[0]}`"
        rows.append(
            ("none", "", "", own[0], "", own[2]) if planted is HEALTHY else (name, sizes, f"`{planted.kind}`", *own)
        )
    return table(("Fault", "Size", "Kind", "Accepted", "Named first", "Another cause named"), rows)
