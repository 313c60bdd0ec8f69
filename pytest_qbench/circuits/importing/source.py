"""A user's circuit once it is read, whatever format it came in."""

from dataclasses import dataclass
from typing import Literal

from qiskit import QuantumCircuit

from pytest_qbench.circuits.importing.unroll import Instruction, qubit_label, unroll


@dataclass(frozen=True, eq=False)
class Source:
    """A circuit that is not placed yet.

    Attributes:
        steps: Its gates, on numbered wires.
        labels: The user's name for each wire.
        physical: How wires stand for the device's own qubits, if they do. By "position", wire 0 is the chip's first
            qubit. By "number", wire 1 is QB1 where the chip has such names. By "name", the labels are the qubits.
    """

    steps: list[Instruction]
    labels: tuple[str, ...]
    physical: Literal["position", "number", "name"] | None = None

    @staticmethod
    def of(circuit: QuantumCircuit, labels: tuple[str, ...] = (), *, mid_circuit: bool = False) -> "Source":
        """A circuit that was transpiled for a device is on its physical qubits."""
        labels = labels or tuple(qubit_label(circuit, wire) for wire in range(circuit.num_qubits))
        return Source(unroll(circuit, labels, mid_circuit=mid_circuit), labels, "position" if circuit.layout else None)
