"""The study of causes again, on chips that are played as vendors play them."""

import sys
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.causes import Outcome, judged, run_on, shares
from benchmarks.common import in_parallel, table
from tests.support.planting import PLANTS, corrected, healthy_chip
from tests.support.timed_chips import SxChip, UnevenChip
from tests.support.transmons import Chip

UNEVEN, SX = "CZs of 40 and 180 ns", "`sx` and `x`, on Aer"
# A chain, whose two ends' CZs are measured side by side.
CZ_US = {("QB1", "QB2"): 0.04, ("QB2", "QB3"): 0.04, ("QB3", "QB4"): 0.18, ("QB4", "QB5"): 0.18}
PLACES = {
    UNEVEN: (("QB1", ("QB1", "QB2")), ("QB4", ("QB4", "QB5"))),
    SX: (("Q0", ("Q0", "Q1")), ("Q1", ("Q0", "Q1"))),
}
# With the usual lifetimes, no gate of 180 ns is within the budget.
LONGER_LIVED = 3
CHIPS = {UNEVEN: 2, SX: 2}


def chip_of(setting: str, rng: np.random.Generator) -> Chip:
    if setting == UNEVEN:
        chip = healthy_chip(rng, list(CZ_US))
        for name, qubit in chip.qubits.items():
            times = {key: LONGER_LIVED * getattr(qubit, key) for key in ("t1_us", "t2_us", "t2_star_us")}
            chip = chip.changed(name, **times)
        return UnevenChip(**vars(replace(chip, cz_us=0.18)), own_cz_us=CZ_US)
    chip = healthy_chip(rng, [("QB1", "QB2")])
    qubits = {f"Q{n}": replace(one, t2_star_us=None, thermal=0.0) for n, one in enumerate(chip.qubits.values())}
    return SxChip(qubits, {("Q0", "Q1"): replace(chip.couplers["QB1", "QB2"], leakage=0.0, static_zz_hz=0.0)})


def planted(setting: str, index: int, where: int, factor: int, number: int) -> Outcome | None:
    """One trial of each kind is mended: the first at three times the weakest size."""
    plant, rng = PLANTS[index], np.random.default_rng([list(PLACES).index(setting), index, where, factor, number])
    chip, at, seed = chip_of(setting, rng), PLACES[setting][where][plant.on_pair], int(rng.integers(2**31))
    size = plant.times(plant.weakest(chip, at, 0), factor)
    chip = plant.sized(chip, at, 0, size)
    record = run_on(chip.profile(), (), seed)
    if record.accepted:
        return None
    outcome = judged(record, plant.kind, at if plant.on_pair else (at,))
    if not outcome.right:
        return Outcome(False, outcome.blamed, False)
    cause, mended = record.diagnosis[0], None
    if (where, factor, number) == (0, 3, 0):
        mended = run_on(corrected(chip, plant, at, 0, cause).profile(), (), seed + 1).accepted
    return Outcome(True, outcome.blamed, cause.low <= size <= cause.high, mended)


def run() -> str:
    rows = []
    for setting in PLACES:
        # Its only pulses are π/2 and π, which a nonlinearity leaves as they are.
        lacking = ("leakage", "angle_nonlinearity") if setting == SX else ()
        kinds = [at for at, plant in enumerate(PLANTS) if plant.level == "health" and plant.kind not in lacking]
        trials = list(product([setting], kinds, (0, 1), (1, 3), range(CHIPS[setting])))
        outcomes = in_parallel(planted, *zip(*trials, strict=True))
        for (_, index, *trial), outcome in zip(trials, outcomes, strict=True):
            if not (
                outcome and outcome.right and outcome.covered and outcome.mended is not False and not outcome.blamed
            ):
                print(setting, PLANTS[index].kind, *trial, outcome, flush=True, file=sys.stderr)
        rows.append((setting, len(kinds), *shares(outcomes)))
    header = "Chip", "Kinds", "Rejected", "Named first", "Size covered", "Healthy part blamed", "Accepted once mended"
    return table(header, rows)
