"""Whole runs from start to report, and the parts that must stay fast."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import cpu_seconds, pytest_run, table
from pytest_qbench.devices.emulators.engines import aer, pauli_vector
from pytest_qbench.devices.emulators.engines.register import Register
from pytest_qbench.protocols.average_computation.brickwork import Brickwork
from pytest_qbench.protocols.average_computation.ensembles import Members, reflection
from pytest_qbench.protocols.average_computation.solver import correlators
from pytest_qbench.protocols.average_computation.targets import gates_of
from tests.support.lab import REGISTER, Lab


def whole_runs(folder: Path) -> str:
    rows = []
    for device, level in (
        ("iqm-spark-sim", "quick"),
        ("iqm-spark-sim", "full"),
        ("grid-20-sim", "quick"),
        ("grid-54-sim", "quick"),
    ):
        finished, result = pytest_run(folder, f"--device={device}", f"--qbench-level={level}", "--qbench-seed=1")
        cost, page = result["cost"], folder / "reports" / result["run_id"] / "report.html"
        judged = {tuple(metric["qubits"]) for metric in result["metrics"] if metric["verdict"] != "unchecked"}
        couplers = sum(tuple(pair) in judged for pair in result["device"]["couplers"])
        spent = f"{cost['shots']:,}", f"{cost['circuits']:,}", cost["jobs"], f"{cost['estimated_seconds'] / 60:.0f} min"
        used = f"{finished.seconds:.0f} s", f"{finished.gigabytes:.1f} GB", f"{page.stat().st_size / 1e6:.1f} MB"
        rows.append(
            (
                f"`{device}`, {level}",
                result["verdict"],
                f"{couplers} of {len(result['device']['couplers'])}",
                *spent,
                *used,
            )
        )
    return table(
        ("Run", "Verdict", "Couplers", "Shots", "Circuits", "Jobs", "Device time", "Emulated in", "Memory", "Report"),
        rows,
    )


def against_aer() -> str:
    lab = Lab()
    batch = lab.measure("rm_unitarity", REGISTER).unitarity.measurement.plan.circuits
    register = Register(batch, lab.emulator.stages[0].layer_times(batch), lab.emulator.stages[0])
    ours, theirs = (
        cpu_seconds(lambda engine=engine: engine.probabilities(register), 2) for engine in (pauli_vector, aer)
    )
    gap = np.abs(pauli_vector.probabilities(register) - aer.probabilities(register)).max()
    return f"{ours:.2f} s against {theirs:.1f} s: {theirs / ours:.0f} times faster; probabilities differ by {gap:.0e}"


def exact_averages() -> str:
    def solve(target: str, body: int) -> None:
        brickwork = Brickwork(100, 40, body)
        correlators(brickwork, Members.of(gates_of(target, brickwork), reflection).tables())

    return ", ".join(f"{body}-body {cpu_seconds(lambda body=body: solve('heisenberg', body)):.2f} s" for body in (1, 2))


def run() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        parts = [
            ("Emulator against Aer, 360 five-qubit circuits", against_aer()),
            ("Exact averages of 100 qubits and 40 layers", exact_averages()),
        ]
        return whole_runs(Path(scratch)) + "\n\n" + table(("Part", "Time"), parts)
