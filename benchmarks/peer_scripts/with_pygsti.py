"""Runs in pyGSTi's environment: times it on wide.qasm, and has it estimate the fidelity of small.qasm."""

import json
import time

import numpy as np
from pygsti.data import DataSet
from pygsti.protocols.mirror_edesign import qiskit_circuits_to_mirror_edesign
from pygsti.tools import mcfetools
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

ENSEMBLES = "br", "rr", "ref"
RNG = np.random.default_rng(0)


def design(file, count):
    options = {"num_mcs_per_circ": count, "num_ref_per_qubit_subset": count, "rand_state": np.random.RandomState(0)}
    mirrors = qiskit_circuits_to_mirror_edesign([QuantumCircuit.from_qasm_file(file)], options)[1]
    return [[(circuit, aux[0]["idealout"]) for circuit, aux in mirrors[name].aux_info.items()] for name in ENSEMBLES]


def dataset(ensembles, run):
    data = DataSet()
    for circuit, target in (pair for ensemble in ensembles for pair in ensemble):
        data.add_count_dict(circuit, run(circuit, target))
    data.done_adding_data()
    return data


def analyse(ensembles, data, width):
    polarizations = [
        [
            mcfetools.effective_polarization(mcfetools.hamming_distance_counts(data[c], c, (target,)))
            for c, target in each
        ]
        for each in ensembles
    ]
    return mcfetools.rc_predicted_process_fidelity(*polarizations, width)


def made_up(circuit, target):
    shots = (RNG.random((1000, len(target))) < 0.01) ^ np.array([bit == "1" for bit in target])
    rows, counts = np.unique(shots, axis=0, return_counts=True)
    return {"".join("01"[int(bit)] for bit in row): int(count) for row, count in zip(rows, counts, strict=True)}


def simulated(circuit, target):
    wires, native = list(circuit.line_labels), QuantumCircuit(len(target))
    for gate in (gate for layer in circuit for gate in layer.components):
        qubits = [wires.index(qubit) for qubit in gate.qubits]
        if gate.name == "Gu3":
            native.u(*map(float, gate.args), *qubits)
        else:
            {"Gcphase": native.cz, "Gi": native.id}[gate.name](*qubits)
    native.measure_all()
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.02, 2), "cz")
    noise.add_all_qubit_readout_error(ReadoutError([[0.98, 0.02], [0.02, 0.98]]))
    counts = (
        AerSimulator(noise_model=noise)
        .run(native, shots=1000, seed_simulator=int(RNG.integers(2**31)))
        .result()
        .get_counts()
    )
    return {bits[::-1]: count for bits, count in counts.items()}


small = design("small.qasm", 200)
fidelity = analyse(small, dataset(small, simulated), 5)
start = time.process_time()
wide = design("wide.qasm", 100)
seconds = time.process_time() - start
data = dataset(wide, made_up)
start = time.process_time()
analyse(wide, data, 20)
print("\n" + json.dumps({"seconds": seconds + time.process_time() - start, "fidelity": fidelity}))
