"""Aer backends whose two-qubit gate is no CZ, with depolarizing noise. Nothing here calls the package under test."""

import sys

import numpy as np
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

ROOT_ISWAP = np.eye(4, dtype=complex)
ROOT_ISWAP[1:3, 1:3] = np.array([[1, 1j], [1j, 1]]) / np.sqrt(2)
SYCAMORE = np.array([[1, 0, 0, 0], [0, 0, -1j, 0], [0, -1j, 0, 0], [0, 0, 0, np.exp(-1j * np.pi / 6)]])
GATES = get_standard_gate_name_mapping() | {
    "sqrt_iswap": UnitaryGate(ROOT_ISWAP, label="sqrt_iswap"),
    "sycamore": UnitaryGate(SYCAMORE, label="sycamore"),
}
current = None


class Backend:
    """A line of qubits. Errors are average infidelities."""

    name, simulator = "other-gates", True

    def __init__(self, gate, width=2, pulse=0.001, pair=0.005, misread=0.02, coherent=None):
        self.target, self._noise = Target(num_qubits=width), NoiseModel(["r", "rz", "unitary", gate or "id"])
        for name in ("r", "rz", "measure"):
            self.target.add_instruction(GATES[name], {(wire,): None for wire in range(width)})
        self._noise.add_all_qubit_quantum_error(depolarizing_error(2 * pulse, 1), "r")
        self._noise.add_all_qubit_readout_error(ReadoutError([[1 - misread, misread], [misread, 1 - misread]]))
        if gate:
            self.target.add_instruction(GATES[gate], {(wire, wire + 1): None for wire in range(width - 1)}, name=gate)
            error = depolarizing_error(4 / 3 * pair, 2)
            self._noise.add_all_qubit_quantum_error(error.compose(coherent) if coherent else error, gate)
        self._pulse, self._pair, self._uses = pulse, pair, 2 if "swap" in (gate or "") else 1

    def cz_infidelity(self):
        """With two uses, one qubit gets a pulse between them."""
        kept = (1 - 5 / 4 * self._pair) ** self._uses * (1 - 3 / 2 * self._pulse) ** (self._uses - 1)
        return 4 / 5 * (1 - kept)

    def profile(self):
        sys.modules[__name__].current = self
        return f'format = 1\nkind = "qiskit"\nbackend = "{__name__}:current"\nemulated = true\n[jobs]\npoll_s = 0.01\n'

    def run(self, circuits, **options):
        simulator = AerSimulator(method="density_matrix", noise_model=self._noise, max_parallel_threads=1)
        for circuit in (circuit for circuit in circuits if "iswap" in circuit.count_ops()):
            for at, step in enumerate(circuit.data):  # Aer has no such gate
                if step.name == "iswap":
                    circuit.data[at] = step.replace(
                        operation=UnitaryGate(step.matrix, label="iswap", check_input=False)
                    )
        return simulator.run(circuits, **options)
