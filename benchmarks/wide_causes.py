"""Three faults at once on 54 qubits."""

import numpy as np

from benchmarks.causes import run_on
from benchmarks.common import in_parallel, table
from tests.support.planting import PLANTS, healthy_chip
from tests.support.transmons import grid

RUNS = 10


def trial(seed: int) -> tuple[int, str, str, str]:
    """Faults of three different kinds, at random places, at one and a half times their weakest rejected size."""
    rng = np.random.default_rng(seed)
    chip, planted = healthy_chip(rng, grid(6, 9)), set()
    plants = [plant for plant in PLANTS if plant.level == "health"]
    for plant in (plants[index] for index in rng.choice(len(plants), 3, replace=False)):
        places = list(chip.couplers if plant.on_pair else chip.qubits)
        at = places[rng.integers(len(places))]
        chip = plant.sized(chip, at, 0, plant.times(plant.weakest(chip, at, 0), 1.5))
        planted.add((plant.kind, at if plant.on_pair else (at,)))
    named = {(cause.kind, cause.qubits) for cause in run_on(chip.profile(), (), seed).diagnosis}
    planted_text, missed, extra = (
        ", ".join(f"`{kind}` {'-'.join(place)}" for kind, place in sorted(causes))
        for causes in (planted, planted - named, named - planted)
    )
    return seed, planted_text, missed or "none", extra or "none"


def run() -> str:
    return table(("Chip", "Planted", "Missed", "Named besides"), in_parallel(trial, range(RUNS)))
