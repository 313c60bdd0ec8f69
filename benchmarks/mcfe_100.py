"""The MCFE paper's 100-qubit Clifford QAOA case, against error propagation in Stim."""

import json
import math
import sys
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import stim

from benchmarks.common import ROOT, python, table
from pytest_qbench import Session
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.mcfe.workloads import qaoa

WIDTH, PER_ENSEMBLE, SHOTS = 100, 400, 180


def fidelity_by_error_frames(plan: Plan, one: np.ndarray, two: dict[tuple[int, int], float]) -> tuple[float, float]:
    """For Pauli noise the process fidelity is the chance that no error is left at the end."""
    circuit, rows, samples = stim.Circuit(), slice(1, 1 + plan.meta["layers"]), 2_000_000
    for pulses, partners in zip(plan.circuits.pulses[rows], plan.circuits.partners[rows], strict=True):
        for qubit, (angle, phase) in enumerate(pulses):
            if np.isfinite(angle):
                off = -1j * math.sin(angle / 2) * np.exp(1j * phase)
                matrix = np.array([[math.cos(angle / 2), -off.conjugate()], [off, math.cos(angle / 2)]])
                for gate in stim.Tableau.from_unitary_matrix(matrix, endian="big").to_circuit():
                    circuit.append(gate.name, [qubit] * len(gate.targets_copy()))
                circuit.append("DEPOLARIZE1", [qubit], 3 / 4 * one[qubit])
        for a, b in enumerate(partners.tolist()):
            if b > a:
                circuit.append("CZ", [a, b])
                circuit.append("DEPOLARIZE2", [a, b], 15 / 16 * two[a, b])
    frames = stim.FlipSimulator(batch_size=samples, disable_stabilizer_randomization=True, num_qubits=WIDTH, seed=0)
    frames.do(circuit)
    xs, zs, *_ = frames.to_numpy(bit_packed=True, output_xs=True, output_zs=True)
    clean = 1 - np.bitwise_count(np.bitwise_or.reduce(xs | zs, axis=0)).sum() / samples
    return float(clean), math.sqrt(clean * (1 - clean) / samples)


def measure(folder: Path) -> dict[str, object]:
    from pytest_qbench.protocols.mcfe import mirrors

    rng = np.random.default_rng(0)
    edges = [edge for edge in combinations(range(WIDTH), 2) if rng.random() < 0.1]
    one, two = rng.uniform(0, 2e-4, WIDTH), {edge: rng.uniform(0, 7e-4) for edge in edges}
    lines = [
        "format = 1",
        f"qubits = {[f'Q{n}' for n in range(WIDTH)]}",
        f"couplers = {[f'Q{a}-Q{b}' for a, b in edges]}",
    ]
    for qubit, (chance, misread) in enumerate(zip(one, rng.uniform(0, 1e-3, WIDTH), strict=True)):
        lines.append(f"qubit.Q{qubit} = {{ depolarizing = {chance}, readout_0 = {misread}, readout_1 = {misread} }}")
    lines += [f"coupler.Q{a}-Q{b}.depolarizing = {chance}" for (a, b), chance in two.items()]
    (folder / "wide.toml").write_text("\n".join(lines))
    # In random order the edges pack into few layers, as the paper's do.
    circuit = qaoa(WIDTH, {edges[at]: 1.0 for at in rng.permutation(len(edges))}, [(math.pi / 2, -math.pi / 2)])
    mirrors.SHARES = (1, 1, 1)  # the paper's equal ensembles
    with Session(str(folder / "wide.toml"), seed=1, out=folder) as session:
        result = session.measure("mcfe", circuit, samples=PER_ENSEMBLE, shots=SHOTS)
    estimate = result.process_fidelity
    truth = fidelity_by_error_frames(estimate.measurement.plan, one, two)
    return {"estimate": str(estimate), "truth": truth, "covered": estimate.covers(truth[0]), **result.gate_counts}


def run() -> str:
    finished = python(ROOT, "-m", "benchmarks.mcfe_100")
    found = json.loads(finished.text.splitlines()[-1])
    row = (
        f"{found['cz']} CZs in {found['layers']} layers",
        found["estimate"],
        "{:.4f} ± {:.4f}".format(*found["truth"]),
        f"{finished.gigabytes:.2f} GB",
        f"{finished.seconds:.0f} s",
    )
    return table(("Circuit", "Estimate", "Error frames", "Peak memory", "Time"), [row])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        json.dump(measure(Path(scratch)), sys.stdout)
