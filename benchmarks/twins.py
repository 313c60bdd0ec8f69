"""Does a run's twin predict that run's circuit fidelities? No `mcfe` circuit on three qubits or more enters the fit."""

import numpy as np

from benchmarks.causes import run_on
from benchmarks.common import in_parallel, table
from pytest_qbench.diagnosis.twin import twin_of_run
from tests.support.lab import Lab
from tests.support.planting import healthy_chip

RUNS = 14
# Every other chip also has errors that matter to a circuit.
FAULTS = "overrotation:QB1:0.03", "detuning-hz:QB3:150000", "cz-phase:QB3-QB4:0.12", "leakage:QB2-QB3:0.5%"


def trial(seed: int) -> list[tuple[str, float, float, bool]]:
    """For each workload: its name, the measured fidelity, the twin's, and whether that is in the measured interval."""
    record = run_on(healthy_chip(np.random.default_rng(seed)).profile(), FAULTS * (seed % 2), seed, "quick")
    twin, found = Lab(twin_of_run(record).text, seed=1000 + seed), []
    for metric in record.metrics:
        if (metric.benchmark, metric.name) == ("mcfe", "process_fidelity"):
            predicted = twin.measure("mcfe", metric.case, samples=240, shots=2000).process_fidelity.value
            found.append((metric.case, metric.value, predicted, metric.low <= predicted <= metric.high))
    return found


def run() -> str:
    found, rows = [one for own in in_parallel(trial, range(RUNS)) for one in own], []
    for name in dict.fromkeys(name for name, *_ in found):
        measured, predicted, inside = np.array([numbers for own, *numbers in found if own == name]).T
        miss = np.sqrt(np.mean((predicted - measured) ** 2))
        rows.append(
            (
                f"`{name}`",
                f"{measured.min():.2f} to {measured.max():.2f}",
                f"{miss:.3f}",
                f"{inside.sum():.0f} of {len(inside)}",
            )
        )
    return table(("Workload", "Measured", "Rms difference", "Twin inside the interval"), rows)
