"""The throughput's row in `qbench ab`, on copies of one stored run whose jobs get made-up times."""

from collections import Counter

import numpy as np

from benchmarks.common import table
from tests.support.gates import health
from tests.support.job_times import judged, rates, timed

TRIALS = 1000
TIMES = {
    "equal": {},
    "scatter by 5%": {"scatter": 0.05},
    "scatter by 20%": {"scatter": 0.2},
    "scatter by 5%, and 5% of jobs stall": {"scatter": 0.05, "stalls": 0.05},
    "scatter by 20%, and 5% of jobs stall": {"scatter": 0.2, "stalls": 0.05},
    "scatter by 20%, 4 rounds": {"scatter": 0.2, "rounds": 4},
}


def answers(slow: float, times: dict[str, float], seed: int) -> Counter[str]:
    """One readout error is all else that is compared, and it is the same in every run."""
    rng, record = np.random.default_rng(seed), health()
    record = record.model_copy(
        update={"metrics": [one for one in record.metrics if one.benchmark == "readout"][:1], "model": {}}
    )
    return Counter(
        judged(timed(record, rates(rng, **times)), timed(record, rates(rng, slow, **times))).changes[-1].answer
        for _ in range(TRIALS)
    )


def run() -> str:
    rows = []
    for seed, (name, times) in enumerate(TIMES.items()):
        same, half = answers(1, times, 2 * seed), answers(2, times, 2 * seed + 1)
        counts = same["not worse"], same["worse"], half["worse"], half["not worse"]
        rows.append((name, *(f"{count / TRIALS:.1%}" for count in counts)))
    header = "Job times", "Unchanged: not worse", "Unchanged: worse", "Half the throughput: worse", "Half: not worse"
    return table(header, rows)
