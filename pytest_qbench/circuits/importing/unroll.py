"""Reduce a Qiskit circuit to one-qubit gates, CZs and barriers, or say why it is not a unitary circuit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ControlFlowOp, ForLoopOp, Gate, Operation
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from pytest_qbench.circuits.cliffords import HADAMARD, UNITARIES
from pytest_qbench.circuits.importing.matrix_gates import given_matrix, synthesize
from pytest_qbench.errors import InputError

MAX_GATES = 200_000
MAX_NESTING = 64
_MAX_MATRIX_QUBITS = 5


class Instruction(NamedTuple):
    """`name` is "u" (with its `matrix`), "cz" or "barrier"."""

    name: str
    qubits: tuple[int, ...]
    matrix: np.ndarray | None = None


class NotUnitaryError(InputError):
    """A circuit resets, branches or measures midway. `statement` is a regex for the OpenQASM that does so."""

    def __init__(self, cause: str, statement: str) -> None:
        super().__init__(f"{cause}; a fidelity is defined only for unitary circuits")
        self.statement = statement


def qubit_label(circuit: QuantumCircuit, index: int) -> str:
    """The user's name for a circuit's qubit, such as "q[2]"; "qubit 2" if it is in no register."""
    registers = circuit.find_bit(circuit.qubits[index]).registers
    if not registers:
        return f"qubit {index}"
    register, position = registers[0]
    return f"{register.name}[{position}]"


def unroll(circuit: QuantumCircuit) -> list[Instruction]:
    """The circuit as one-qubit gates, CZs and barriers, without its final measurements.

    Nothing is optimised: every two-qubit gate keeps the CZs of its definition.
    """
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:5])
        raise InputError(f"it has unbound parameters: {names}")
    unroller = _Unroller(circuit)
    unroller.add_circuit(circuit, range(circuit.num_qubits), 0)
    if not any(step.name != "barrier" for step in unroller.steps):
        raise InputError("it has no gates")
    return unroller.steps


class _Unroller:
    def __init__(self, circuit: QuantumCircuit) -> None:
        self.steps: list[Instruction] = []
        self._top, self._visits = circuit, 0
        self._measured: set[int] = set()

    def add_circuit(self, circuit: QuantumCircuit, wires: Sequence[int], depth: int) -> None:
        if depth > MAX_NESTING:
            raise InputError(f"its gate definitions nest deeper than the limit of {MAX_NESTING}")
        self._count()
        wire = dict(zip(circuit.qubits, wires, strict=True))
        for instruction in circuit.data:
            self._add(instruction.operation, tuple(wire[qubit] for qubit in instruction.qubits), depth)

    def _count(self) -> None:
        self._visits += 1
        if self._visits > 3 * MAX_GATES or len(self.steps) > MAX_GATES:
            raise InputError(f"it expands to more than the limit of {MAX_GATES:,} gates")

    def _add(self, operation: Operation, qubits: tuple[int, ...], depth: int) -> None:
        self._count()
        name = operation.name
        if name == "barrier":
            self.steps.append(Instruction("barrier", qubits))
        elif name == "measure":
            self._measured.update(qubits)
        elif isinstance(operation, ForLoopOp):
            self._add_loop(operation, qubits, depth)
        elif name == "box":
            self.add_circuit(operation.blocks[0], qubits, depth + 1)
        elif qubits:
            self._require_unitary(operation, qubits)
            self._add_gate(operation, qubits, depth)

    def _require_unitary(self, operation: Operation, qubits: tuple[int, ...]) -> None:
        if isinstance(operation, ControlFlowOp):
            raise NotUnitaryError("it has a condition on measured bits", r"\b(if|while|switch)\b")
        if operation.name == "reset":
            raise NotUnitaryError(f"it resets {qubit_label(self._top, qubits[0])}", r"\breset\b")
        if operation.name == "delay":
            raise InputError("it has a delay, which cannot be mirrored")
        if measured := self._measured.intersection(qubits):
            label = qubit_label(self._top, next(iter(measured)))
            register, _, index = label.rstrip("]").partition("[")
            statement = rf"\bmeasure\s+{register}\b\s*(\[\s*{index}\s*\]|(?!\s*\[))"
            raise NotUnitaryError(f"it has a mid-circuit measurement of {label}", statement)

    def _add_loop(self, loop: ForLoopOp, qubits: tuple[int, ...], depth: int) -> None:
        values, variable, body = loop.params
        if values[MAX_GATES:]:  # len() would overflow on a huge range
            raise InputError(f"a loop runs more often than the limit of {MAX_GATES:,}")
        for value in values:
            bound = body.assign_parameters({variable: value}) if variable in body.parameters else body
            self.add_circuit(bound, qubits, depth + 1)

    def _add_gate(self, gate: Any, qubits: tuple[int, ...], depth: int) -> None:
        # By class, not by name: a user's gate may be called cz and be anything.
        standard = isinstance(gate, Gate) and gate.base_class.__module__.startswith("qiskit.circuit.library")
        if standard and gate.name in ("cx", "cz"):
            cz, hadamard_on_target = Instruction("cz", qubits), Instruction("u", qubits[1:], UNITARIES[HADAMARD])
            self.steps += [hadamard_on_target, cz, hadamard_on_target] if gate.name == "cx" else [cz]
        elif standard and len(qubits) == 1 and hasattr(gate, "__array__"):
            self.steps.append(Instruction("u", qubits, _matrix(gate)))
        elif (matrix := given_matrix(gate)) is not None:
            self.add_circuit(synthesize(matrix), qubits, depth + 1)
        elif getattr(gate, "definition", None) is not None:
            self.add_circuit(gate.definition, qubits, depth + 1)
        elif len(qubits) <= _MAX_MATRIX_QUBITS:
            self._add_gate(UnitaryGate(_matrix(gate)), qubits, depth + 1)
        else:
            raise InputError(f"the operation {gate.name!r} has no definition")


def _matrix(gate: Any) -> np.ndarray:
    """The gate's matrix [2ⁿ, 2ⁿ], in Qiskit's qubit order."""
    try:
        with np.errstate(invalid="ignore"):
            matrix = Operator(gate).data
    except (QiskitError, TypeError):
        raise InputError(f"the operation {gate.name!r} has no definition") from None
    except (ValueError, OverflowError):
        matrix = np.array(np.nan)
    if not np.isfinite(matrix).all():
        raise InputError(f"an angle of {gate.name!r} is not a finite number")
    return matrix
