"""Qiskit Aer: the reference for the other engines, and the engine for coherent errors on wide registers."""

from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import PTM, Kraus
from qiskit_aer import AerSimulator
from qiskit_aer.noise import QuantumError, pauli_error

from pytest_qbench.circuits.paulis import labels
from pytest_qbench.devices.emulators.channels import is_pauli, pauli_rates
from pytest_qbench.devices.emulators.engines.register import Register


def _error(channel: np.ndarray) -> QuantumError:
    """channel[4ⁿ, 4ⁿ] as Aer's kind of error."""
    if is_pauli(channel):
        return pauli_error(list(zip(labels(len(channel).bit_length() // 2), pauli_rates(channel), strict=True)))
    return QuantumError(Kraus(PTM(channel)))


def _circuits(register: Register, twirl_relaxation: bool = False) -> Iterator[QuantumCircuit]:
    errors = {}
    for key, channel in register.channels.items():
        if twirl_relaxation:
            channel = channel.copy()
            channel[1:, 0] = 0
        errors[key] = _error(channel).to_instruction()
    top = register.width - 1  # Qiskit's qubit 0 is the least significant
    for rows in register.circuits.rows():
        circuit = QuantumCircuit(register.width)
        for name, qubits, data in register.operations(rows):
            wires = [top - qubit for qubit in reversed(qubits)]
            if name == "prx":
                _, angle, phase = data
                circuit.r(angle, phase, wires[0])
            elif name == "cz":
                circuit.cz(*wires)
            elif name == "noise":
                circuit.append(errors[data], wires, copy=False)
        yield circuit


def probabilities(register: Register) -> np.ndarray:
    """Exact probabilities [circuit, outcome] from density matrices, before readout error."""
    circuits = list(_circuits(register))
    for circuit in circuits:
        circuit.save_probabilities()
    result = AerSimulator(method="density_matrix").run(circuits, shots=1).result()
    return np.array([result.data(index)["probabilities"] for index in range(len(circuits))])


def sample(register: Register, shots: int, seeds: Sequence[int]) -> np.ndarray:
    """Bits [circuit, shot, qubit] from one state-vector trajectory per shot, with T1 decay Pauli-twirled."""
    simulator = AerSimulator(method="statevector")
    bits = []
    for circuit, seed in zip(_circuits(register, twirl_relaxation=True), seeds, strict=True):
        circuit.measure_all()
        memory = simulator.run(circuit, shots=shots, memory=True, seed_simulator=seed).result().get_memory()
        bits.append(np.frombuffer("".join(memory).encode(), np.uint8).reshape(shots, -1) == ord("1"))
    return np.array(bits)
