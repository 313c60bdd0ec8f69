"""MCFE against the exact process fidelity, under the paper's four noise families."""

from itertools import product

import numpy as np

from benchmarks.common import in_parallel, table
from pytest_qbench.protocols.mcfe.workloads import random_qaoa
from tests.support.families import FAMILIES, draw_family
from tests.support.lab import Lab, all_to_all

# (width, QAOA rounds, number of circuits). The exact channel of six qubits has 16 million entries.
CIRCUITS = [(3, 2, 12), (4, 2, 12), (5, 1, 6), (6, 1, 2)]


def trial(family: str, width: int, rounds: int, seed: int) -> tuple[float, float, float, bool]:
    faults, chip = draw_family(family, width, np.random.default_rng([width, seed]))
    estimate = Lab(all_to_all(width), faults, seed).measure("mcfe", random_qaoa(width, rounds, seed)).process_fidelity
    truth = chip.circuit_fidelity(estimate.measurement.plan)
    return truth, estimate.value - truth, estimate.stderr, estimate.covers(truth)


def run() -> str:
    circuits = [(width, rounds, seed) for width, rounds, count in CIRCUITS for seed in range(count)]
    trials = [(family, *circuit) for family, circuit in product(FAMILIES, circuits)]
    results = np.array(in_parallel(trial, *zip(*trials, strict=True))).reshape(len(FAMILIES), len(circuits), 4)
    rows = []
    for family, (truth, error, stderr, covered) in zip(FAMILIES, results.swapaxes(1, 2), strict=True):
        bias = f"{error.mean():+.4f} ± {error.std(ddof=1) / np.sqrt(len(error)):.4f}"
        span = f"{truth.min():.2f} to {truth.max():.2f}"
        rows.append(
            (
                family,
                span,
                bias,
                f"{np.abs(error).max():.4f}",
                f"{stderr.mean():.4f}",
                f"{covered.sum():.0f} of {len(error)}",
            )
        )
    return table(("Family", "Exact fidelities", "Bias", "Largest error", "Mean stderr", "Covered"), rows)
