"""Bias and coverage of the figures that a machine is sold by, and what `chip_layer` finds across borders."""

from itertools import repeat
from typing import Any

import numpy as np

from benchmarks.common import in_parallel, table
from benchmarks.coverage import HEADER, PAIR, QUBITS, ZZ, Study, rows_of
from tests.support import exact, sold_figures
from tests.support.exact import Chip
from tests.support.lab import Lab
from tests.support.sold_figures import grid
from tests.support.transmons import Chip as Transmons

SIX, EIGHT, TEN = grid(2, 3), grid(1, 8), grid(2, 5)
SHORT_T1 = {"qubit": {name: {"t1_us": 4, "t2_us": 8} for name in ("QB1", "QB3")}}
SHORT_T1_FAULTS = ("t1:QB1:4", "t1:QB3:4")
REAL = Transmons.random(np.random.default_rng(0), [("QB1", "QB2")])


def plan_of(benchmark: str, case: str, device: str = "iqm-spark-sim", **options: Any) -> Any:
    metrics = Lab(device, seed=10**6).measure(benchmark, case, **options).metrics
    return next(iter(metrics.values())).measurement.plan


def layer(device: str, between: Any = None, **noise: Any) -> dict[str, float]:
    plan = plan_of("chip_layer", "chip", device, samples=4)
    truths = sold_figures.chip_layer(Chip(device, **noise), plan.circuits.qubits, plan.meta["steps"], between)
    steps, crossing = plan.meta["steps"], 0.0
    for pair, channel in (between or {}).items():
        apart = sum(tuple(map(plan.circuits.qubits.index, pair)) not in step for step in steps)
        crossing += apart * (1 - exact.pauli_rates(channel)["II"]) / sum(map(len, steps))
    return truths | {"border_error": crossing}


STUDIES = [
    Study("interleaved_rb", PAIR, "healthy", lambda: sold_figures.interleaved(Chip(), QUBITS)),
    Study(
        "interleaved_rb",
        PAIR,
        "ZZ(0.2) on CZ",
        lambda: sold_figures.interleaved(Chip(**ZZ), QUBITS),
        faults=(f"cz-zz:{PAIR}:0.2",),
    ),
    Study(
        "interleaved_rb",
        "QB1-QB2",
        "transmons that leak",
        lambda: {"infidelity": REAL.infidelity("cz-QB1-QB2")},
        REAL.profile(),
        repeats=200,
    ),
    Study("ghz", "width-5", "healthy", lambda: sold_figures.ghz(Chip(), plan_of("ghz", "width-5"))),
    Study(
        "ghz",
        "width-3",
        "ZZ(0.2) on CZ",
        lambda: sold_figures.ghz(Chip(**ZZ), plan_of("ghz", "width-3")),
        faults=(f"cz-zz:{PAIR}:0.2",),
    ),
    Study(
        "ghz",
        "width-3",
        "T1 of 4 µs",
        lambda: sold_figures.ghz(Chip("ideal-sim", **SHORT_T1), plan_of("ghz", "width-3", "ideal-sim")),
        "ideal-sim",
        SHORT_T1_FAULTS,
    ),
    *(
        Study(
            "quantum_volume",
            case,
            "healthy",
            lambda case=case: sold_figures.heavy_output(Chip(), plan_of("quantum_volume", case, samples=800)),
            repeats=200,
        )
        for case in ("width-2", "width-3")
    ),
    Study("chip_layer", "chip", "Spark, healthy", lambda: layer("iqm-spark-sim"), repeats=200),
    Study(
        "chip_layer",
        "chip",
        "Spark, ZZ(0.2) on a CZ",
        lambda: layer("iqm-spark-sim", **ZZ),
        faults=(f"cz-zz:{PAIR}:0.2",),
        repeats=200,
    ),
    Study(
        "chip_layer",
        "chip",
        "2 × 3, ZZ(0.15) across a border",
        lambda: layer(SIX, {("QB2", "QB5"): exact.rotation("ZZ", 0.15)}),
        SIX,
        ("zz:QB2-QB5:0.15",),
        200,
    ),
    Study(
        "chip_layer",
        "chip",
        "1 × 8, 0.5% of ZZ errors across a border",
        lambda: layer(EIGHT, {("QB4", "QB5"): exact.pauli_channel(ZZ=0.005)}),
        EIGHT,
        ("layer-pauli:QB4-QB5:ZZ=0.005",),
        200,
    ),
    Study("chip_layer", "chip", "2 × 5, healthy", lambda: layer(TEN), TEN, repeats=100),
]


def crossings(device: str, faults: list[str], seed: int) -> tuple[list[str], int]:
    lab = Lab(device, faults, seed)
    return list(lab.measure("chip_layer", "chip").crossings), lab.shots


def run() -> str:
    rows = []
    for name, device, pair, seeds in (("2 × 3", SIX, "QB2-QB5", 30), ("6 × 9", "grid-54-sim", "QB22-QB23", 6)):
        for planted in ([], [pair]):
            found = in_parallel(crossings, repeat(device), repeat([f"zz:{one}:0.1" for one in planted]), range(seeds))
            right = sum(named == planted for named, _ in found)
            rows.append(
                (name, f"{found[0][1]:,}", f"ZZ(0.1) on {pair}" if planted else "nothing", f"{right} of {seeds}")
            )
    covered = table(HEADER, [row for study in range(len(STUDIES)) for row in rows_of(__name__, study)])
    return covered + "\n\n" + table(("Chip", "Shots", "Planted across a border", "Just that is named"), rows)
