"""The precision and the coverage of `health`, and of a CZ's angles at `full`, on random realistic transmons."""

from collections import defaultdict
from dataclasses import replace
from itertools import repeat

import numpy as np
from scipy.optimize import brentq

from benchmarks.common import in_parallel, table
from pytest_qbench.storage.metrics import MetricRecord
from tests.support.lab import Lab
from tests.support.transmons import Chip, Qubit

CHIPS, CHIPS_AT_FULL = 100, 16
STANDING = ("detuning-drift:*:3000", "readout-crosstalk:*:0.3%")
JUMP = 2.0
# Each figure's unit, the factor that gives it, and whether it is taken relative to the truth.
FIGURES = {
    ("cz", "infidelity"): ("%", 100, False),
    ("prx", "infidelity"): ("%", 100, False),
    ("idle", "infidelity"): ("%", 100, False),
    ("prx", "amplitude_error"): ("%", 100, False),
    ("idle", "detuning_hz"): ("kHz", 1e-3, False),
    ("cz", "static_zz_hz"): ("kHz", 1e-3, False),
    ("cz", "conditional_phase"): ("mrad", 1e3, False),
    ("cz", "cz_z_first"): ("mrad", 1e3, False),
    ("cz", "cz_z_second"): ("mrad", 1e3, False),
    ("cz", "swap_angle"): ("mrad", 1e3, False),
    ("cz", "leakage"): ("%", 100, False),
    ("", "t1_us"): ("% of it", 100, True),
    ("", "t2_echo_us"): ("% of it", 100, True),
    ("", "t2_star_us"): ("% of it", 100, True),
}


def figure_of(metric: MetricRecord) -> tuple[str, str]:
    """Its key in `FIGURES`."""
    return metric.case.rpartition("-QB")[0].split("-")[0], metric.name


def with_mean_t1(qubit: Qubit) -> Qubit:
    """The steady qubit that decays at the mean rate of one whose T1 jumps."""
    t1 = qubit.t1_us / ((1 + JUMP) / 2)
    t2 = 1 / (1 / qubit.t2_us + (1 / t1 - 1 / qubit.t1_us) / 2)
    t2_star = brentq(lambda time: time / t2 + (qubit.spread * time) ** 2 / 2 - 1, 0, 1.001 * t2)
    return replace(qubit, t1_us=t1, t2_us=t2, t2_star_us=t2_star)


def trial(seed: int, lacking: bool, level: str) -> list[tuple[tuple[str, str], float, float, bool]]:
    """For each figure of one chip: its kind and name, its error and standard error, and whether it was covered."""
    rng = np.random.default_rng([seed, lacking])
    chip = true = replace(Chip.random(rng), faults=STANDING)
    if level == "full" and not lacking:
        for pair in chip.couplers:
            chip = true = chip.changed(pair, swap=rng.uniform(0, 0.01))
    if lacking:
        for pair, coupler in chip.couplers.items():
            chip = chip.changed(pair, swap=rng.uniform(0.01, 0.04), leakage=0.0, coherent_leakage=coupler.leakage)
        true = replace(chip, qubits={name: with_mean_t1(qubit) for name, qubit in chip.qubits.items()})
        chip = replace(chip, faults=(*STANDING, "drive-crosstalk:*:1%", f"t1-jump:*:{JUMP}"))
    truths, found = true.truths() | true.finer_truths(), []
    for metric in Lab(chip.profile(), seed=seed, level=level).suite("coherence", "gate_errors").metrics:
        if (metric.benchmark, metric.case, metric.name) not in truths:
            continue
        figure, truth = figure_of(metric), truths[metric.benchmark, metric.case, metric.name]
        estimate, (_, factor, relative) = metric.estimate(), FIGURES[figure]
        scale = factor / truth if relative else factor
        covered = estimate.covers(truth) and not metric.problem
        found.append((figure, scale * (estimate.value - truth), scale * estimate.stderr, covered))
    return found


def rows(lacking: bool, level: str, chips: int) -> list[tuple[str, ...]]:
    results = defaultdict(list)
    for found in in_parallel(trial, range(chips), repeat(lacking), repeat(level)):
        for figure, *numbers in found:
            results[figure].append(numbers)
    lines = []
    for figure, (unit, _, _) in FIGURES.items():
        if figure not in results or (level == "full" and unit != "mrad"):
            continue
        errors, stderrs, covered = np.array(results[figure]).T
        numbers = errors.mean(), errors.std(), stderrs.mean(), np.quantile(stderrs, 0.95)
        name = f"{figure[0]} `{figure[1]}`".strip()
        lines.append(
            (
                name,
                unit,
                f"{numbers[0]:+.2g}",
                *(f"{one:.2g}" for one in numbers[1:]),
                f"{covered.mean():.1%} of {len(covered)}",
            )
        )
    return lines


def run(chips: int = CHIPS, at_full: int = CHIPS_AT_FULL) -> str:
    header = "Unit", "Bias", "Spread", "Mean stderr", "95% of stderrs below", "Covered"
    titles = {False: "Typical effects", True: "With what the model lacks"}
    return "\n\n".join(
        table((f"{title}, at `{level}`", *header), rows(lacking, level, count))
        for level, count in (("health", chips), ("full", at_full))
        for lacking, title in titles.items()
    )
