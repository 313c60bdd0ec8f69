"""What the health level costs on wider chips: shots, and the CPU time of the error model's fit."""

import numpy as np

from benchmarks.common import cpu_seconds, table
from pytest_qbench.protocols.gate_errors.fitting import fit_plan
from tests.support.lab import Lab
from tests.support.transmons import STAR, Chip, grid


def measure(pairs: list[tuple[str, str]]) -> tuple[int, int, int, int, float, float]:
    """The qubits, couplers, circuits and shots; the seconds of one fit; and the share of intervals that cover."""
    chip = Chip.random(np.random.default_rng(0), pairs)
    lab, truths = Lab(chip.profile(), level="health"), chip.truths()
    metrics = lab.suite().metrics
    covered = [
        metric.estimate().covers(truths[key])
        for metric in metrics
        if (key := (metric.benchmark, metric.case, metric.name)) in truths
    ]
    planner, benchmark = lab.measurer.planner, lab.measurer.project.registry["gate_errors"]
    experiment = planner.experiment(
        benchmark, planner.scope(benchmark, planner.cases(benchmark)[0]), benchmark.options(), 0
    )
    (plan,), counts = experiment.plans.values(), lab.run(experiment, [], "")
    seconds = cpu_seconds(lambda: fit_plan(plan, counts), repeats=1)
    return len(chip.qubits), len(pairs), lab.circuits, lab.shots, seconds, float(np.mean(covered))


def run() -> str:
    rows = []
    for pairs in (STAR, grid(4, 5), grid(6, 9)):
        qubits, couplers, circuits, shots, seconds, covered = measure(pairs)
        rows.append(
            (
                qubits,
                couplers,
                circuits,
                f"{shots:,}",
                f"{seconds:.1f}",
                f"{seconds / (qubits + couplers):.2f}",
                f"{covered:.1%}",
            )
        )
    return table(
        ("Qubits", "Couplers", "Circuits", "Shots", "CPU s of the fit", "Per qubit or coupler", "Covered"), rows
    )
