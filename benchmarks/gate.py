"""How often the verdict is wrong, with fixed and with adaptive sampling."""

from itertools import repeat

import numpy as np

from benchmarks.common import in_parallel, table
from tests.support.exact import Chip
from tests.support.lab import Lab

SEEDS, NEAR_SEEDS = 300, 400
PAIR = "QB1-QB3"
Device = tuple[str, list[str]]  # a profile and its faults
DEVICES = {"healthy": [], "15% depolarizing on every CZ": ["cz-depolarizing:*:0.15"]}


def whole_run(faults: list[str], adaptive: bool, seed: int) -> tuple[bool, int]:
    lab = Lab(faults=faults, seed=seed, adaptive=adaptive)
    return lab.suite().accepted, lab.shots


def just_outside() -> list[tuple[str, str, str, Device, str]]:
    """(benchmark, case, metric, device, limit): each limit is set a hair inside the exact value."""
    from benchmarks.coverage import QUBITS, ZZ, circuit, layer, misread, pauli

    cycle = pauli(Chip().layer_error(QUBITS, QUBITS), {})["process_infidelity"]
    healthy: Device = "iqm-spark-sim", []
    turned = "iqm-spark-sim", ["cz-zz:QB1-QB3:0.2"]
    return [
        ("readout", "QB3", "assignment_error", healthy, f"max = {misread('QB3')['assignment_error'] - 1e-6}"),
        ("rm_unitarity", PAIR, "layer_fidelity", healthy, f"min = {layer(PAIR)['layer_fidelity'] + 1e-6}"),
        ("rm_unitarity", PAIR, "pauli_excess", turned, f"max = {layer(PAIR, **ZZ)['pauli_excess'] - 1e-6}"),
        ("mcfe", "qft", "process_fidelity", healthy, f"min = {circuit('qft')['process_fidelity'] + 1e-6}"),
        (
            "average_computation",
            "QB1-QB3-QB2",
            "signal_ratio",
            ("ideal-sim", ["cz-depolarizing:*:0.03"]),
            f"min = {0.97**6 + 1e-6}",
        ),
        ("pauli_noise", PAIR, "process_infidelity", healthy, f"max = {cycle - 1e-6}"),
    ]


def near_limit(trial: tuple[str, str, str, Device, str], adaptive: bool, seed: int) -> bool:
    benchmark, case, metric, device, limit = trial
    text = f'format = 1\n[{benchmark}."*"]\n{metric} = {{ {limit} }}\n'
    lab = Lab(*device, seed, adaptive=adaptive, thresholds=("near.toml", text))
    return lab.judge(benchmark, case)[metric].verdict == "pass"


def run() -> str:
    rows = []
    for name, faults in DEVICES.items():
        seeds = range(40 if faults else SEEDS)
        fixed, adaptive = (
            np.array(in_parallel(whole_run, repeat(faults), repeat(flag), seeds)).T for flag in (False, True)
        )
        _, fixed_shots = fixed
        for sampling, (accepted, shots) in (("fixed", fixed), ("adaptive", adaptive)):
            share = shots / fixed_shots
            cost = f"{shots.mean():,.0f}", f"{share.mean():.0%}", f"{np.mean(share <= 1 / 3):.0%}"
            rows.append((name, sampling, f"{accepted.sum()} of {len(seeds)}", *cost))
    near = []
    for trial in just_outside():
        passes = (
            np.mean(in_parallel(near_limit, repeat(trial), repeat(flag), range(NEAR_SEEDS))) for flag in (False, True)
        )
        benchmark, _, metric, _, _ = trial
        near.append((f"`{benchmark}` `{metric}`", *(f"{share:.1%}" for share in passes)))
    header = "Device", "Sampling", "Accepted", "Mean shots", "Of the fixed run's", "Runs within a third"
    return (
        table(header, rows) + "\n\n" + table(("Just outside the limit on", "Passes, fixed", "Passes, adaptive"), near)
    )
