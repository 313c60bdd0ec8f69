"""Runs in qiskit-experiments' environment: interleaved RB and quantum volume, on the noise in noise.json."""

import json
import time
from pathlib import Path

from qiskit.circuit.library import CZGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_experiments.library import InterleavedRB, QuantumVolume

asked = json.loads(Path("noise.json").read_text())
noise, misread = NoiseModel(basis_gates=["rz", "sx", "x", "cz"]), asked["readout"]
noise.add_all_qubit_quantum_error(depolarizing_error(asked["cz"], 2), "cz")
noise.add_all_qubit_readout_error(ReadoutError([[1 - misread, misread], [misread, 1 - misread]]))
backend = AerSimulator(noise_model=noise, seed_simulator=0, max_parallel_threads=1)


def timed(experiment, name, shots, **transpiling):
    experiment.set_transpile_options(basis_gates=noise.basis_gates, **transpiling)
    experiment.analysis.set_options(plot=False)
    start = time.process_time()
    data = experiment.run(backend, shots=shots).block_for_results()
    value = data.analysis_results(name, dataframe=True).iloc[0].value
    return {"value": value.n, "stderr": value.s, "seconds": time.process_time() - start}


found = {
    "interleaved_rb": timed(InterleavedRB(CZGate(), (0, 1), asked["depths"], num_samples=36, seed=0), "EPC", 192),
    # This level merges consecutive gates on one pair, as we do.
    "quantum_volume": timed(QuantumVolume(range(4), trials=400, seed=0), "mean_HOP", 48, optimization_level=2),
}
print("\n" + json.dumps(found))
