"""What one seed designs on this processor. `python -m tests.support.designs FILE` pickles it to FILE."""

import pickle
import sys
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from scipy.linalg import expm

from pytest_qbench.circuits.paulis import basis, rotation
from pytest_qbench.protocols.average_computation.ensembles import reflection
from pytest_qbench.protocols.interface.plan import fingerprint
from pytest_qbench.report.chip import chip_map
from pytest_qbench.storage.record import RunRecord
from tests.support.lab import Lab

CHAIN = "QB1-QB3-QB2"
# Its angles lie on ties: of π pulses, of the smallest pulse that is played, and of the digits that digests keep.
QASM = """OPENQASM 2.0;
include "qelib1.inc";
qreg q[3];
h q; t q[0]; ccx q[0], q[1], q[2]; y q[1]; swap q[0], q[2]; rx(0.123455) q[0]; rx(1e-9) q[2];
cz q[0], q[2]; u3(pi, 0.3, -pi) q[1]; cp(pi / 512) q[1], q[2]; sdg q[1]; rzz(pi / 2) q[0], q[1];
"""


def experiments(lab, only=(), **options):
    """(benchmark, case, experiment) for every case of every benchmark, or `only` of some."""
    planner = lab.measurer.planner
    for benchmark in lab.measurer.project.registry:
        for case in planner.cases(benchmark) if benchmark.name in only or not only else ():
            scope = planner.scope(benchmark, case)
            yield benchmark.name, case, planner.experiment(benchmark, scope, benchmark.options(**options), 0)


def own_experiments(lab):
    """The same for a user's own gates. They are computed here, so their last bits follow the processor too."""
    pairs = basis(2)[[5, 10, 15]]
    tilt = np.kron(rotation("X", 0.3) @ rotation("Y", 1.1), rotation("Y", -0.7) @ rotation("Z", 0.4))
    partial_swap, wall, swap = (
        tilt @ expm(1j * np.tensordot(angles, pairs, 1)) @ tilt
        for angles in ([0.7, 0.7, 0.7], [np.pi / 4, 0.7, 0.6], [np.pi / 4] * 3)
    )
    circuit = QuantumCircuit(3)
    circuit.unitary(partial_swap, [0, 1])
    circuit.unitary(expm(1j * basis(3)[[20, 5, 40, 10]].sum(axis=0)), [0, 1, 2])
    circuit.append(UnitaryGate(wall).control(), [2, 0, 1])
    for name, target, options in [
        ("average_computation", CHAIN, {"gates": [partial_swap, wall]}),
        ("average_computation", CHAIN, {"gates": swap, "ensemble": "pauli"}),
        ("average_computation", CHAIN, {"layers": 4, "ensemble": lambda gate: reflection(gate)}),
        ("mcfe", circuit, {}),
    ]:
        benchmark, planner = lab.measurer.project.registry[name], lab.measurer.planner
        chosen = benchmark.options(samples=4, **options)
        case = benchmark.resolve(target, chosen, planner.context)
        yield name, case, planner.experiment(benchmark, case, chosen, 0)


def spark():
    return Lab(pinned=True, level="full", circuits=(("ties.qasm", QASM),))


def map_of(qubits, couplers):
    """Where the report draws the qubits [qubit, (x, y)] of a chip that gives no positions."""
    device = {"name": "chip", "emulated": True, "qubits": qubits, "couplers": couplers}
    drawn = chip_map(RunRecord(run_id="0", seed=0, verdict="pass", device=device), [], all_pairs=False)
    return np.array([(mark.x, mark.y) for mark in drawn.qubits])


def snapshot():
    lab = spark()
    names, pulses = {}, {}
    for index, (benchmark, case, experiment) in enumerate([*experiments(lab, samples=4), *own_experiments(lab)]):
        label, plans = f"{index} {benchmark} {case.name}", experiment.plans.values()
        pulses[label] = experiment.circuits.pulses
        names[label] = {
            "case": case.digest,
            "key": experiment.key,
            "digest": experiment.digest,
            "czs": fingerprint(experiment.circuits.partners),
            "columns": fingerprint([plan.columns for plan in plans]),
            "settings": fingerprint([plan.meta for plan in plans]),
            "targets": [plan.meta.get("target") for plan in plans],
        }
    ring = [f"Q{n}" for n in range(8)]
    maps = {
        "star": map_of(tuple("ABCDE"), [("A", leaf) for leaf in "BCDE"]),
        "ring": map_of(ring, list(zip(ring, [*ring[1:], ring[0]], strict=True))),
    }
    return {"names": names, "pulses": pulses, "maps": maps}


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(snapshot()))
