"""Does `qbench ab` call B worse for each fault of the control stack? One side A serves all the faults of its trial."""

import sys
from itertools import product

import numpy as np

from benchmarks.ab import judged, side
from benchmarks.common import in_parallel, table
from tests.support.control_faults import PLANTED, Planted
from tests.support.planting import healthy_chip

TRIALS = 2
CHAIN = [("QB1", "QB2"), ("QB2", "QB3")]
FAULTS = [*PLANTED, Planted("throughput", "slow:2")]


def runs(trial: int, index: int) -> list:
    """Of the side with that fault; −1 is side A."""
    chip, rng = healthy_chip(np.random.default_rng([281, trial]), CHAIN), np.random.default_rng([trial, index + 1])
    faults = FAULTS[index].on(rng, "QB1", CHAIN[0], "QB3")[:1] if index >= 0 else ()
    return side(chip.profile(), 100 + 10 * trial, index + 1, faults, is_fitted=False)


def run() -> str:
    sides = list(product(range(TRIALS), range(-1, len(FAULTS))))
    measured, answers = dict(zip(sides, in_parallel(runs, *zip(*sides, strict=True)), strict=True)), {}
    for trial, index in product(range(TRIALS), range(len(FAULTS))):
        answer = judged(measured[trial, -1], measured[trial, index]).answer
        answers.setdefault(FAULTS[index].kind, []).append(answer)
        if answer != "worse":
            print(trial, measured[trial, index][0].device.faults, answer, file=sys.stderr)
    answers["all"] = [answer for own in answers.values() for answer in own]
    kinds = "worse", "undecided", "not worse"
    rows = [(f"`{kind}`" if kind != "all" else kind, *map(own.count, kinds)) for kind, own in answers.items()]
    return table(("B has", *(kind.capitalize() for kind in kinds)), rows)
