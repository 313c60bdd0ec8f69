"""Runs in iqm-benchmarks' environment: a five-qubit GHZ state's fidelity, on the noise in noise.json."""

import json
import statistics
import time
from pathlib import Path

from iqm.benchmarks.entanglement.ghz import GHZBenchmark, GHZConfiguration
from iqm.iqm_client import StaticQuantumArchitecture
from iqm.qiskit_iqm.fake_backends.iqm_fake_backend import IQMErrorProfile, IQMFakeBackend

REPEATS = 8  # it gives no error bar of its own

asked = json.loads(Path("noise.json").read_text())
qubits = [f"QB{number}" for number in range(1, 6)]
couplers = [("QB1", "QB3"), ("QB2", "QB3"), ("QB3", "QB4"), ("QB3", "QB5")]
profile = IQMErrorProfile(
    t1s=dict.fromkeys(qubits, 1e12),
    t2s=dict.fromkeys(qubits, 1e12),
    single_qubit_gate_depolarizing_error_parameters={"prx": dict.fromkeys(qubits, 0.0)},
    two_qubit_gate_depolarizing_error_parameters={"cz": dict.fromkeys(couplers, asked["cz"])},
    single_qubit_gate_durations={"prx": 40.0},
    two_qubit_gate_durations={"cz": 60.0},
    readout_errors={qubit: dict.fromkeys("01", asked["readout"]) for qubit in qubits},
)
chip = StaticQuantumArchitecture(dut_label="star", qubits=qubits, computational_resonators=[], connectivity=couplers)
configuration = GHZConfiguration(
    custom_qubits_array=[list(range(5))], shots=1500, fidelity_routine="coherences", rem=True, mit_shots=500
)
values, times = [], []
for _ in range(REPEATS):
    start = time.process_time()
    benchmark = GHZBenchmark(IQMFakeBackend(chip, profile), configuration)
    benchmark.run()
    values += [one.value for one in benchmark.analyze().observations if one.name == "fidelity_rem"]
    times.append(time.process_time() - start)
stderr = statistics.stdev(values) / REPEATS**0.5
print("\n" + json.dumps({"ghz": {"value": statistics.mean(values), "stderr": stderr, "seconds": min(times)}}))
