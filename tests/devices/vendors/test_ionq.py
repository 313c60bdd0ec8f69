"""IonQ's own backends, where they are installed: `make test-vendors`. No request is sent."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.emulators.engines import pauli_vector
from tests.devices.emulators.test_emulator import circuits, register
from tests.devices.qiskit.stand_ins import device_of, without_idles

ionq = pytest.importorskip("qiskit_ionq")


def played(gates):
    """The chances of IonQ's JSON, by its definitions of the gates. Angles and phases are in turns."""
    circuit = QuantumCircuit(5)
    for gate in gates:
        if gate["gate"] == "zz":
            circuit.rzz(2 * np.pi * gate["angle"], *gate["targets"])
        elif gate["gate"] == "ms":
            for sign in (-1, 1):
                for phase, target in zip(gate["phases"], gate["targets"], strict=True):
                    circuit.rz(sign * 2 * np.pi * phase, target)
                circuit.rxx(2 * np.pi * gate["angle"] * (sign < 0), *gate["targets"])
        else:
            circuit.r({"gpi": np.pi, "gpi2": np.pi / 2}[gate["gate"]], 2 * np.pi * gate["phase"], gate["target"])
    return Statevector(circuit).reverse_qargs().probabilities()


@pytest.mark.parametrize(("name", "gate"), [("ionq_qpu.aria-1", "ms"), ("ionq_qpu.forte-1", "zz")])
def test_native_circuits_do_what_the_pulses_do(monkeypatch, name, gate):
    from qiskit_ionq import helpers, ionq_backend

    monkeypatch.setattr(ionq_backend, "get_n_qubits", lambda *_, **__: 5)
    backend, sent = ionq_backend.IonQQPUBackend(SimpleNamespace(), name, gateset="native"), []

    def run(written, **options):
        sent.extend(json.loads(helpers.qiskit_to_ionq(one, backend, options)) for one in written)
        return SimpleNamespace(job_id=lambda: "j1")

    monkeypatch.setattr(backend, "run", run)
    device, batch = device_of(backend), circuits(4)
    own = replace(without_idles(batch), qubits=device.info.qubits)
    device.submit(Job((JobPart(own, 0, 4),), 100))
    for job, truth in zip(sent, pauli_vector.probabilities(register(batch, "ideal-sim", [])), strict=True):
        assert played(job["input"]["circuit"]) == pytest.approx(truth, abs=1e-9)
        assert job["settings"]["error_mitigation"] == {"debiasing": False}
    assert {one["gate"] for job in sent for one in job["input"]["circuit"]} - {"gpi"} == {"gpi2", gate}
    assert (device.info.emulated, device.info.parallel.shared_bus, device.info.mid_circuit.reset) == (False, True, ())
