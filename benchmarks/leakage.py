"""Do the fidelities of the benchmarks that do not model leakage stay honest on a CZ that leaks?"""

from itertools import repeat

import numpy as np

from benchmarks.common import in_parallel, table
from tests.support import leaky
from tests.support.lab import Lab

SEEDS = 100
# The leakage per CZ, and whether it is coherent.
LEAKS = [(0.0075, False), (0.03, False), (0.02, True)]


def trial(seed: int, leakage: float, coherent: bool) -> dict[str, tuple[float, bool, bool]]:
    """For each figure: its error, whether its interval covers the truth, and whether it passes a limit just beyond."""
    lab, found = Lab(leaky.profile(leakage, coherent), seed=seed), {}
    for (benchmark, width, metric), truth in leaky.truths(leakage).items():
        estimate = getattr(lab.measure(benchmark, leaky.target(benchmark, width)), metric)
        too_good = estimate.high < truth if "infidelity" in metric else estimate.low > truth
        found[f"`{benchmark}` `{metric}`, {width} qubits"] = (
            estimate.value - truth,
            estimate.covers(truth),
            too_good and not estimate.problem,
        )
    return found


def run(seeds: int = SEEDS) -> str:
    cells: dict[str, list[str]] = {}
    for leakage, coherent in LEAKS:
        trials = in_parallel(trial, range(seeds), repeat(leakage), repeat(coherent))
        for figure in trials[0]:
            bias, covered, passed = np.nanmean([one[figure] for one in trials], axis=0)
            cells.setdefault(figure, []).append(f"{bias:+.4f}, {covered:.0%}, {passed:.0%}")
    header = [
        "Bias, covered, wrongly passed",
        *(f"{leakage:.2%}{', coherent' * coherent}" for leakage, coherent in LEAKS),
    ]
    return table(header, [(figure, *row) for figure, row in cells.items()])
