"""Circuits for Qiskit gates that are given as a matrix. In Qiskit's own, the matrix's last bits pick the gates."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ControlledGate, Operation
from qiskit.circuit.library import UnitaryGate

from pytest_qbench.circuits.decomposition.shannon import shannon_gates

# A general matrix on more qubits has more layers than a circuit may have.
MAX_QUBITS = 6


def given_matrix(gate: Operation) -> np.ndarray | None:
    """The matrix [2ⁿ, 2ⁿ] of a plain or controlled `UnitaryGate` on 2 to `MAX_QUBITS` qubits; otherwise None."""
    if not 2 <= gate.num_qubits <= MAX_QUBITS:
        return None
    if isinstance(gate, UnitaryGate):
        return gate.to_matrix()
    if isinstance(gate, ControlledGate) and isinstance(gate.base_gate, UnitaryGate):
        matrix = np.eye(2**gate.num_qubits, dtype=complex)
        active = slice(gate.ctrl_state, None, 2**gate.num_ctrl_qubits)
        matrix[active, active] = gate.base_gate.to_matrix()
        return matrix
    return None


def synthesize(matrix: np.ndarray) -> QuantumCircuit:
    """One-qubit gates and CZs for a unitary [2ⁿ, 2ⁿ] whose qubit 0 is the least significant, up to a phase."""
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    for qubits, gate in shannon_gates(matrix, tuple(reversed(range(circuit.num_qubits)))):
        if gate is None:
            circuit.cz(*qubits)
        else:
            circuit.append(UnitaryGate(gate, check_input=False), qubits)
    return circuit
