"""A user's circuit once it is read, whatever format it came in."""

from dataclasses import dataclass, field
from typing import Literal

from qiskit import QuantumCircuit

from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.unroll import Instruction, Unroller, qubit_label
from pytest_qbench.errors import InputError


@dataclass(frozen=True, eq=False)
class LogicalCircuit:
    """A circuit that is not placed yet.

    Attributes:
        steps: Its gates, on numbered wires.
        labels: The user's name for each wire.
        physical: How wires stand for the device's own qubits, if they do. By "position", wire 0 is the chip's first
            qubit. By "number", wire 1 is QB1 where the chip has such names. By "name", the labels are the qubits.
        parameters: The values that its free parameters were given, in their order.
        identities: How many id gates it has, which play nothing.
    """

    steps: list[Instruction]
    labels: tuple[str, ...]
    physical: Literal["position", "number", "name"] | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    identities: int = 0

    @staticmethod
    def of(circuit: QuantumCircuit, choices: Choices, labels: tuple[str, ...] = ()) -> "LogicalCircuit":
        """A circuit that was transpiled for a device is on its physical qubits."""
        labels = labels or tuple(qubit_label(circuit, wire) for wire in range(circuit.num_qubits))
        values = {one.name: choices.value_of(one.name, position) for position, one in enumerate(circuit.parameters)}
        try:
            bound = circuit.assign_parameters(values) if values else circuit
        except Exception as error:  # Qiskit raises many kinds, as for a delay's length
            raise InputError(f"its free parameters cannot take their values: {str(error)[:200]}") from None
        unroller = Unroller(labels.__getitem__, choices)
        unroller.add_circuit(bound, range(circuit.num_qubits), 0)
        return LogicalCircuit(
            unroller.result(), labels, "position" if circuit.layout else None, values, unroller.identities
        )

    def notes(self, choices: Choices) -> list[str]:
        """Where what runs is not quite what the user wrote."""
        dropped = f"its {self.identities:,} id gate(s) are dropped and take no time; to wait, use a delay"
        return [note for note in (choices.note_on(self.parameters), dropped if self.identities else "") if note]
