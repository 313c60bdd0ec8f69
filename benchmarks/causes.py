"""Plant each kind of cause on random realistic chips. Is it named, sized and mended rightly?"""

import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product, repeat

import numpy as np

from benchmarks.common import in_parallel, table
from pytest_qbench.storage.record import RunRecord
from tests.support.planting import PLANTS, Plant, corrected, healthy_chip
from tests.support.whole_run import whole_run

# Chips for each place and strength, by the level that the cause needs; and how many of them are then mended.
CHIPS, MENDED = {"health": 4, "quick": 2}, 1
# A cause is at a leaf or at the centre. One of a pair is on either coupler, and on either of its qubits.
QUBITS, PAIRS = ("QB1", "QB3"), (("QB1", "QB3"), ("QB3", "QB4"))
# Kinds that have no size: the fault at a leaf and at the centre, with the place that is to be named.
BROKEN = [
    ("`readout_swap`", [("readout-swap:QB1-QB2", ("QB1", "QB2")), ("readout-swap:QB1-QB3", ("QB1", "QB3"))]),
    ("`dead` qubit", [("overrotation:QB1:-1", ("QB1",)), ("readout-1:QB3:1", ("QB3",))]),
    ("`dead` coupler", [("cz-dead:QB1-QB3", PAIRS[0]), ("cz-depolarizing:QB3-QB4:1", PAIRS[1])]),
    ("`uncalibrated`", [("QB1", ("QB1",)), ("QB3-QB4", PAIRS[1])]),
    ("`bad_job`", [("bad-job:6", ()), ("bad-job:8", ())]),
    ("`static_zz`, uncoupled", [("static-zz:QB1-QB2:1000000", ("QB1", "QB2")), ("zz:QB4-QB5:0.15", ("QB4", "QB5"))]),
]
LACKING = [
    ("cz-swap:QB1-QB3:0.25", PAIRS[0]),
    ("cz-xx:QB3-QB4:0.35", PAIRS[1]),
    ("cz-drift:QB1-QB3:0.06", PAIRS[0]),
    ("drive-crosstalk:QB3-QB4:10%", PAIRS[1]),
    ("prx-x:QB1:0.15", ("QB1",)),
    ("idle-y:QB3:0.3", ("QB3",)),
    ("t1-jump:QB3:30", ("QB3",)),
]


@dataclass(frozen=True)
class Outcome:
    """Of one rejected run. `covered` and `mended` are None where they were not tried."""

    right: bool
    blamed: bool
    covered: bool | None = None
    mended: bool | None = None


def run_on(profile: str, faults: Sequence[str], seed: int, level: str = "health", **options: int) -> RunRecord:
    with tempfile.TemporaryDirectory() as folder:
        return whole_run(folder, profile, faults, seed, level, **options)


def judged(record: RunRecord, kind: str, place: tuple[str, ...]) -> Outcome:
    """A healthy part is blamed if any cause but "unexplained" is at another place."""
    right = [(cause.kind, cause.qubits) for cause in record.diagnosis[:1]] == [(kind, place)]
    return Outcome(right, any(cause.qubits != place and cause.kind != "unexplained" for cause in record.diagnosis))


def planted(index: int, where: int, factor: int, number: int) -> Outcome | None:
    plant: Plant = PLANTS[index]
    rng = np.random.default_rng([index, where, factor, number])
    chip, at, seed = healthy_chip(rng), (PAIRS if plant.on_pair else QUBITS)[where], int(rng.integers(2**31))
    size = plant.times(plant.weakest(chip, at, 0), factor)
    chip = plant.sized(chip, at, 0, size)
    record = run_on(chip.profile(), (), seed, plant.level)
    if record.accepted:
        return None
    outcome = judged(record, plant.kind, at if plant.on_pair else (at,))
    if not outcome.right:
        return Outcome(False, outcome.blamed, False)
    cause, mended = record.diagnosis[0], None
    if number < MENDED:
        mended = run_on(corrected(chip, plant, at, 0, cause).profile(), (), seed + 1, plant.level).accepted
    return Outcome(True, outcome.blamed, cause.low <= size <= cause.high, mended)


def broken(title: str, fault: str, place: tuple[str, ...], seed: int) -> Outcome | None:
    kind, profile = title.split("`")[1], healthy_chip(np.random.default_rng([99, seed])).profile()
    if kind == "uncalibrated":
        record = run_on(f'uncalibrated = ["{fault}"]\n{profile}', (), seed)
    else:
        record = run_on(profile, [fault], seed, batch_size=100)
    return None if record.accepted else judged(record, kind, place)


def lacking(fault: str, place: tuple[str, ...], seed: int) -> str:
    record = run_on(healthy_chip(np.random.default_rng([98, seed])).profile(), [fault], seed)
    if not record.diagnosis:
        return "accepted" if record.accepted else "too close to call"
    first = record.diagnosis[0]
    return "unexplained" if first.kind == "unexplained" else "right place" if first.qubits == place else "wrong place"


def shares(outcomes: Sequence[Outcome | None]) -> list[str]:
    rejected = [outcome for outcome in outcomes if outcome]
    cells = [f"{len(rejected)} of {len(outcomes)}"]
    for name in ("right", "covered", "blamed", "mended"):
        tried = [getattr(outcome, name) for outcome in rejected if getattr(outcome, name) is not None]
        cells.append(f"{sum(tried)} of {len(tried)}" if tried else "")
    return cells


def weakest_size(plant: Plant) -> str:
    """On a typical chip, at the centre."""
    size = plant.weakest(healthy_chip(np.random.default_rng(0)), (PAIRS if plant.on_pair else QUBITS)[1], 0)
    if plant.kind in ("detuning", "static_zz"):
        return f"{size / 1000:.0f} kHz"
    unit = {"relaxation": " µs of T1", "dephasing": " µs of T2"}.get(plant.kind)
    unit = " rad" if plant.kind in ("conditional_phase", "cz_z", "angle_nonlinearity") else unit
    return f"{size:.2g}{unit}" if unit else f"{100 * size:.2g}%"


def run() -> str:
    rows, everything = [], []
    for index, plant in enumerate(PLANTS):
        trials = list(product([index], (0, 1), (1, 3), range(CHIPS[plant.level])))
        outcomes = in_parallel(planted, *zip(*trials, strict=True))
        rows.append((f"`{plant.kind}`", f"`{plant.level}`", weakest_size(plant), *shares(outcomes)))
        everything += outcomes
        print(*rows[-1], flush=True, file=sys.stderr)
    for title, faults in BROKEN:
        trials = [(title, *fault, seed) for fault in faults for seed in range(CHIPS["health"] // 2)]
        outcomes = in_parallel(broken, *zip(*trials, strict=True))
        rows.append((title, "`health`", "", *shares(outcomes)))
        everything += outcomes
        print(*rows[-1], flush=True, file=sys.stderr)
    header = (
        "Planted",
        "Level",
        "Weakest",
        "Rejected",
        "Named first",
        "Size covered",
        "Healthy part blamed",
        "Accepted once mended",
    )
    answers = "unexplained", "right place", "wrong place", "too close to call", "accepted"
    unknown = []
    for fault, place in LACKING:
        found = in_parallel(lacking, repeat(fault), repeat(place), range(6))
        unknown.append((f"`{fault}`", *(found.count(answer) for answer in answers)))
    known = table(header, [*rows, ("all", "", "", *shares(everything))])
    return (
        f"{known}\n\n{table(('A fault that the model lacks', *(answer.capitalize() for answer in answers)), unknown)}"
    )
