"""Plant each fault of the control stack on random realistic chips. Is the run rejected, and the fault named?

The design was worked out on even seeds. The table is of odd ones.
"""

import sys
from itertools import product

import numpy as np

from benchmarks.causes import run_on
from benchmarks.common import in_parallel, table
from tests.support.control_faults import PLANTED
from tests.support.planting import healthy_chip

CHIPS = {"health": 8, "quick": 4}
# At a leaf and at the centre: a qubit, a pair, and a neighbour of the pair's second qubit.
PLACES = (("QB1", ("QB1", "QB3"), "QB4"), ("QB3", ("QB4", "QB3"), "QB2"))


def trial(index: int, seed: int) -> tuple[bool, bool, bool]:
    """Whether the run is accepted, the first cause is right, and a healthy part is blamed."""
    planted, rng = PLANTED[index], np.random.default_rng([28, index, seed])
    chip = healthy_chip(rng)
    fault, place, _ = planted.on(rng, *PLACES[seed // 2 % 2])
    faulty = set(chip.qubits if place is None else place)
    record = run_on(chip.profile(), [fault], int(rng.integers(2**31)), planted.level)
    right = [(cause.kind, set(cause.qubits)) for cause in record.diagnosis[:1]] == [(planted.kind, faulty)]
    right = right and ("heating" not in fault or "grows" in record.diagnosis[0].finding)
    blamed = any(set(cause.qubits) - faulty and cause.kind != "unexplained" for cause in record.diagnosis)
    if blamed or not right:
        print(fault, seed, record.verdict, [(cause.kind, cause.qubits) for cause in record.diagnosis], file=sys.stderr)
    return record.accepted, right, blamed


def cells(outcomes: list[tuple[bool, bool, bool]]) -> list[str]:
    return [f"{sum(column)} of {len(outcomes)}" for column in zip(*outcomes, strict=True)]


def run(first_seed: int = 1, share: float = 1.0) -> str:
    trials = [
        trial
        for index, planted in enumerate(PLANTED)
        for trial in product([index], range(first_seed, round(2 * share * CHIPS[planted.level]), 2))
    ]
    outcomes, rows = in_parallel(trial, *zip(*trials, strict=True)), []
    for index, planted in enumerate(PLANTED):
        own = [outcome for (at, _), outcome in zip(trials, outcomes, strict=True) if at == index]
        between = " to " if isinstance(planted.sizes[0], float) else ", "
        sizes = between.join(f"{size:g}" for size in planted.sizes) if any(planted.sizes) else ""
        name = planted.fault.partition(":")[0] + (", over 10 µs" if planted.fault.endswith(",10000") else "")
        rows.append((f"`{name}`", sizes, f"`{planted.kind}`", f"`{planted.level}`", *cells(own)))
    header = "Fault", "Size", "Kind", "Level", "Accepted", "Named first", "Healthy part blamed"
    return table(header, [*rows, ("all", "", "", "", *cells(outcomes))])
