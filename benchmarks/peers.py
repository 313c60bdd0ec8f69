"""Speed against pyGSTi and iqm-benchmarks, each in an environment of its own that is made on first use."""

import json
import subprocess
import tempfile
import venv
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm2

from benchmarks.common import ROOT, cpu_seconds, table
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.iqm.instructions import instructions
from tests.support.lab import Lab

PEERS = {
    "pygsti": ["pygsti==0.10.2", "qiskit", "qiskit-aer"],
    "iqm-benchmarks": ["iqm-benchmarks==3.0.0"],
    "qiskit-experiments": ["qiskit-experiments==0.14.2", "qiskit-aer"],
}


def in_peer(name: str, folder: Path, task: str = "") -> dict[str, Any]:
    home = ROOT / "benchmarks" / ".peers" / name
    if not home.exists():
        venv.create(home, with_pip=True)
    subprocess.run([home / "bin/python", "-m", "pip", "install", "-q", *PEERS[name]], check=True, capture_output=True)
    script = ROOT / "benchmarks" / "peer_scripts" / f"with_{task or name.replace('-', '_')}.py"
    done = subprocess.run([home / "bin/python", script], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr[-2000:])
    return json.loads(done.stdout.splitlines()[-1])


def brickwork(width: int, depth: int) -> QuantumCircuit:
    """`depth` layers: one-qubit gates and CZs in turn."""
    rng, circuit = np.random.default_rng(0), QuantumCircuit(width)
    for layer in range(depth // 2):
        for qubit in range(width):
            circuit.u(*rng.uniform(0, 3, 3), qubit)
        for left in range(layer % 2, width - 1, 2):
            circuit.cz(left, left + 1)
    return circuit


def our_mcfe(circuit: QuantumCircuit) -> float:
    """Import, design and analysis with its resampling. Making up the counts is left out, as it is for the peer."""
    lab = Lab("format = 1\ngrid = [1, 20]\n")
    benchmark, context = lab.measurer.project.registry["mcfe"], lab.measurer.planner.context
    options, rng = benchmark.options(samples=50, shots=1000), np.random.default_rng(0)

    def design() -> Any:
        case = benchmark.resolve(circuit, options, context)
        return case, benchmark.design(case, options, context, rng)

    case, plan = design()
    assert len(plan.circuits) == 300
    shots = (rng.random((300, 1000, 20)) < 0.01) ^ plan["target"][:, None].astype(bool)
    return cpu_seconds(design) + cpu_seconds(
        lambda: benchmark.analyse(plan, Counts.from_shots(case.qubits, shots), case)
    )


def our_mirror_rb() -> float:
    lab = Lab()
    benchmark, context = lab.measurer.project.registry["mirror_rb"], lab.measurer.planner.context
    options = benchmark.options(depths=[2, 4, 8, 16, 32], samples=60)

    def generate() -> None:
        plan = benchmark.design(benchmark.cases(context)[0], options, context, np.random.default_rng(0))
        assert len(instructions(plan.circuits, 0.0)) == 300

    return cpu_seconds(generate)


def run() -> str:
    wide, small = brickwork(20, 20), brickwork(5, 8)
    with tempfile.TemporaryDirectory() as scratch:
        for name, circuit in (("wide", wide), ("small", small)):
            qasm2.dump(circuit, Path(scratch, f"{name}.qasm"))
        pygsti, iqm = (in_peer(name, Path(scratch)) for name in ("pygsti", "iqm-benchmarks"))
    assert iqm["circuits"] == 300
    races = (
        (
            "MCFE design and analysis: 300 circuits, 20 qubits, depth 20, 1,000 shots",
            "pyGSTi 0.10.2",
            pygsti,
            our_mcfe(wide),
        ),
        ("300 five-qubit mirror RB circuits, up to IQM instructions", "iqm-benchmarks 3.0.0", iqm, our_mirror_rb()),
    )
    rows = [
        (task, peer, f"{theirs['seconds']:.1f} s", f"{ours:.3f} s", f"{theirs['seconds'] / ours:.0f}")
        for task, peer, theirs, ours in races
    ]
    ours = (
        Lab("format = 1\ngrid = [1, 5]\n", ["cz-depolarizing:*:0.02", "readout:*:0.02"])
        .measure("mcfe", small)
        .process_fidelity
    )
    agreement = (
        f"On a five-qubit circuit with the same noise, pyGSTi estimates {pygsti['fidelity']:.3f}, and `mcfe` {ours}."
    )
    return table(("Task", "Peer", "Its CPU time", "Ours", "Ratio"), rows) + "\n\n" + agreement
