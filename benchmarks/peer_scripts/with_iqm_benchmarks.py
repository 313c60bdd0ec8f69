"""Runs in iqm-benchmarks' environment: times 300 five-qubit mirror circuits, up to IQM instructions."""

import json
import time

from iqm.benchmarks.randomized_benchmarking.mirror_rb.mirror_rb import generate_fixed_depth_mrb_circuits
from iqm.qiskit_iqm import IQMFakeAdonis
from iqm.qiskit_iqm.qiskit_to_iqm import serialize_instructions

backend = IQMFakeAdonis()
names = {index: backend.index_to_qubit_name(index) for index in range(5)}
start, count = time.process_time(), 0
for layers in (1, 2, 4, 8, 16):  # in each half of the mirror
    options = [6, 10, layers, 0.5, {"CZGate": 1.0}, 1.0, None, 1]
    samples, _ = generate_fixed_depth_mrb_circuits(list(range(5)), backend, options, simulation_method="statevector")
    count += len(
        [serialize_instructions(circuit, names) for sample in samples.values() for circuit in sample["transpiled"]]
    )
print("\n" + json.dumps({"seconds": time.process_time() - start, "circuits": count}))
