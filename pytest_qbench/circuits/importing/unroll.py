"""Reduce a Qiskit circuit to one-qubit gates, CZs, barriers and delays, or say why it is not a unitary circuit.

To be placed, and not run, it may also measure, reset and branch midway.
"""

import cmath
import contextlib
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    ControlFlowOp,
    Delay,
    ForLoopOp,
    Gate,
    IfElseOp,
    Operation,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from pytest_qbench.circuits.cliffords import HADAMARD, UNITARIES
from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.matrix_gates import given_matrix, synthesize
from pytest_qbench.errors import InputError

MAX_GATES = 200_000
MAX_NESTING = 64
# More cannot fit into the layers that a circuit may have, so reading can stop there.
MAX_CZS = 25_000
MAX_DECLARED_BITS = 10_000
MAX_DELAY_US = 1e6
UNBOUNDED = "a while loop or a switch cannot be placed; write it with if"
NO_LENGTH = "has no length until a scheduler gives it one; export the circuit after that, or give the delay in ns"
_MAX_MATRIX_QUBITS = 5
_MICROSECONDS = {"s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3, "ps": 1e-6}


class Instruction(NamedTuple):
    """`name` is "u" (with its `matrix`), "cz", "barrier", "delay" (of so many `us`), "measure", "reset" or "feedback".

    A "feedback" has the measured qubits and then the one whose next gates depend on them.
    """

    name: str
    qubits: tuple[int, ...]
    matrix: np.ndarray | None = None
    us: float = 0.0

    @property
    def is_gate(self) -> bool:
        """Whether its qubits need a place on the chip."""
        return self.name not in ("barrier", "delay")


class StatementError(InputError):
    """Something that cannot be run. `statement` is a regex for the OpenQASM that asks for it."""

    def __init__(self, cause: str, statement: str) -> None:
        super().__init__(cause)
        self.statement = statement


class NotUnitaryError(StatementError):
    """A circuit resets, branches or measures midway."""

    def __init__(self, cause: str, statement: str) -> None:
        super().__init__(f"{cause}; a fidelity is defined only for unitary circuits", statement)


class UntimedError(StatementError):
    """A delay in dt is on a `wire` that has gates, and the device states no dt."""

    def __init__(self, wire: int) -> None:
        cause = "a delay in dt needs a device that states its dt; give it in ns or us, as OpenQASM 3 can"
        super().__init__(cause, r"(?<!opaque )\bdelay\b")
        self.wire = wire


def qubit_label(circuit: QuantumCircuit, index: int) -> str:
    """The user's name for a circuit's qubit, such as "q[2]"; "qubit 2" if it is in no register."""
    registers = circuit.find_bit(circuit.qubits[index]).registers
    if not registers:
        return f"qubit {index}"
    register, position = registers[0]
    return f"{register.name}[{position}]"


def unroll(circuit: QuantumCircuit) -> list[Instruction]:
    """The steps of a unitary circuit of our own."""
    unroller = Unroller(lambda wire: qubit_label(circuit, wire), Choices())
    unroller.add_circuit(circuit, range(circuit.num_qubits), 0)
    return unroller.result()


class Unroller:
    """Takes a circuit's operations one by one, and drops its leading resets and final measurements.

    Nothing is optimised: every two-qubit gate keeps the CZs of its definition. `label(wire)` is the user's name for a
    wire. Unless the `choices` allow more, what is not unitary raises NotUnitaryError.
    """

    def __init__(self, label: Callable[[int], str], choices: Choices) -> None:
        self.steps: list[Instruction] = []
        self.identities = self._czs = 0
        self.untimed: set[int] = set()  # the wires with a delay in dt, if that has no known length
        self._label, self._visits, self._mid_circuit, self._dt_ns = label, 0, choices.mid_circuit, choices.dt_ns
        self._written: dict[Hashable, int] = {}  # the wire whose outcome each bit holds
        self._sources: tuple[int, ...] | None = None  # inside a branch, the wires that it depends on
        self._steered: set[int] = set()
        self._measured: set[int] = set()
        self._used: set[int] = set()

    def result(self) -> list[Instruction]:
        """All steps. Raises InputError if none is a gate."""
        if not any(step.is_gate for step in self.steps):
            raise InputError("it has no gates")
        if not self.untimed.isdisjoint(self._used):
            raise UntimedError(min(self.untimed & self._used))
        return self.steps

    def add_circuit(
        self, circuit: QuantumCircuit, wires: Sequence[int], depth: int, bits: Sequence[Hashable] = ()
    ) -> None:
        """`bits` stand for its classical bits, which otherwise stand for themselves."""
        if depth > MAX_NESTING:
            raise InputError(f"its gate definitions nest deeper than the limit of {MAX_NESTING}")
        self._count()
        wire = dict(zip(circuit.qubits, wires, strict=True))
        bit = dict(zip(circuit.clbits, bits, strict=False))
        for instruction in circuit.data:
            qubits = tuple(wire[qubit] for qubit in instruction.qubits)
            if not self._added_plainly(instruction, qubits):
                operation, own = instruction.operation, [bit.get(one, one) for one in instruction.clbits]
                if isinstance(operation, IfElseOp) and self._mid_circuit:
                    with self.branch(bit.get(one, one) for one in _bits_in(operation.condition)):
                        for block in operation.blocks:
                            self.add_circuit(block, qubits, depth + 1, own)
                else:
                    self.add(operation, qubits, depth, own)

    @contextlib.contextmanager
    def branch(self, bits: Iterable[Hashable]) -> Iterator[None]:
        """What is added meanwhile depends on these bits. It counts as if it were always played."""
        if not self._mid_circuit:
            raise NotUnitaryError("it has a condition", "")
        sources = tuple(dict.fromkeys(self._written[bit] for bit in bits if bit in self._written))
        self._confirm(sources)
        outer, self._sources, self._steered = self._sources, (*(self._sources or ()), *sources), set()
        yield
        self._sources = outer

    def bits_written(self) -> list[Any]:
        """Those that hold an outcome."""
        return list(self._written)

    def _confirm(self, qubits: Iterable[int]) -> None:
        """The latest measurements of these wires have turned out not to be final."""
        for wire in qubits:
            if wire in self._measured:
                self._measured.remove(wire)
                self.steps.append(Instruction("measure", (wire,)))

    def _added_plainly(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> bool:
        """Take a sound one-qubit gate of Qiskit's own without making its Python object, which costs four times more."""
        if len(qubits) != 1 or qubits[0] in self._measured or self._sources or not instruction.is_standard_gate():
            return False
        matrix = instruction.matrix
        if matrix is None or not cmath.isfinite(matrix.sum()):
            return False
        self._count()
        self.identities += instruction.name == "id"
        self.steps.append(Instruction("u", qubits, matrix))
        self._used.update(qubits)
        return True

    def added_quickly(self, steps: Sequence[Instruction], wires: tuple[int, ...]) -> bool:
        """Take the steps of a gate on these wires, unless its place in the circuit calls for `add`."""
        if self._sources is not None or not self._measured.isdisjoint(wires):
            return False
        self._count()
        self._czs += len(wires) == 2
        self.steps += steps
        self._used.update(wires)
        return True

    def _count(self) -> None:
        self._visits += 1
        if self._visits > 3 * MAX_GATES or len(self.steps) > MAX_GATES:
            raise InputError(f"it expands to more than the limit of {MAX_GATES:,} gates")
        if self._czs > MAX_CZS:
            raise InputError(f"it expands to more than the limit of {MAX_CZS:,} CZs")

    def add(self, operation: Operation, qubits: tuple[int, ...], depth: int = 0, bits: Sequence[Hashable] = ()) -> None:
        """The next operation, on these wires and classical `bits`, inside so many definitions."""
        self._count()
        name = operation.name
        if name == "barrier":
            self.steps.append(Instruction("barrier", qubits))
        elif name == "measure" or (name.startswith("measure_") and bits):
            self._confirm(qubits if self._mid_circuit else ())
            self._measured.update(qubits)
            self._written |= dict(zip(bits, qubits, strict=False))
        elif isinstance(operation, Delay):
            self._add_delay(operation, qubits)
        elif name == "reset" and self._used.isdisjoint(qubits):
            self._measured.difference_update(qubits)  # every circuit starts in |0⟩ anyway
        elif isinstance(operation, ForLoopOp):
            self._add_loop(operation, qubits, depth, bits)
        elif name == "box":
            self.add_circuit(operation.blocks[0], qubits, depth + 1, bits)
        elif qubits and self._mid_circuit:
            self._add_midway(operation, qubits, depth)
        elif qubits:
            self._require_unitary(operation, qubits)
            self._add_gate(operation, qubits, depth)
            self._used.update(qubits)

    def _add_midway(self, operation: Operation, qubits: tuple[int, ...], depth: int) -> None:
        if isinstance(operation, ControlFlowOp):
            raise StatementError(UNBOUNDED, r"\b(while|switch)\b")
        self._confirm(qubits)
        for wire in qubits if self._sources else ():
            if wire not in self._steered:
                self._steered.add(wire)
                self.steps.append(
                    Instruction("feedback", (*(one for one in dict.fromkeys(self._sources or ()) if one != wire), wire))
                )
        if operation.name == "reset":
            self.steps.append(Instruction("reset", qubits))
        else:
            self._add_gate(operation, qubits, depth)
        self._used.update(qubits)

    def _add_delay(self, delay: Delay, qubits: tuple[int, ...]) -> None:
        if delay.unit not in (*_MICROSECONDS, "dt"):
            names = ", ".join(one.name for one in expr.iter_identifiers(delay.duration)) or "expression"
            raise InputError(f"the stretch {names} {NO_LENGTH}")
        if not delay.duration or not self._measured.isdisjoint(qubits):
            return
        if delay.unit == "dt" and self._dt_ns is None:
            self.untimed.update(qubits)
            return
        unit_us = _MICROSECONDS.get(delay.unit) or (self._dt_ns or 0) / 1000
        microseconds = round(float(delay.duration) * unit_us, 9)
        if not 0 <= microseconds <= MAX_DELAY_US:
            raise InputError(f"a delay must last from 0 to {MAX_DELAY_US / 1e6:g} s")
        self.steps.append(Instruction("delay", qubits, us=microseconds))

    def _require_unitary(self, operation: Operation, qubits: tuple[int, ...]) -> None:
        if isinstance(operation, ControlFlowOp):
            raise NotUnitaryError("it has a condition on measured bits", r"\b(if|while|switch)\b")
        if operation.name == "reset":
            raise NotUnitaryError(f"it resets {self._label(qubits[0])}", r"\breset\b")
        if measured := self._measured.intersection(qubits):
            label = self._label(next(iter(measured)))
            register, _, index = label.rstrip("]").partition("[")
            statement = rf"\bmeasure\s+{re.escape(register)}\b\s*(\[\s*{index}\s*\]|(?!\s*\[))"
            raise NotUnitaryError(f"it has a mid-circuit measurement of {label}", statement)

    def _add_loop(self, loop: ForLoopOp, qubits: tuple[int, ...], depth: int, bits: Sequence[Hashable]) -> None:
        values, variable, body = loop.params
        if values[MAX_GATES:]:  # len() would overflow on a huge range
            raise InputError(f"a loop runs more often than the limit of {MAX_GATES:,}")
        for value in values:
            bound = body.assign_parameters({variable: value}) if variable in body.parameters else body
            self.add_circuit(bound, qubits, depth + 1, bits)

    def _add_gate(self, gate: Any, qubits: tuple[int, ...], depth: int) -> None:
        # By class, not by name: a user's gate may be called cz and be anything.
        standard = isinstance(gate, Gate) and gate.base_class.__module__.startswith("qiskit.circuit.library")
        if standard and gate.name in ("cx", "cz"):
            self._czs += 1
            self.steps += controlled_steps(gate.name, qubits)
        elif standard and len(qubits) == 1 and hasattr(gate, "__array__"):
            self.identities += gate.name == "id"
            self.steps.append(Instruction("u", qubits, _matrix(gate, standard=True)))
        elif (matrix := given_matrix(gate)) is not None:
            self.add_circuit(synthesize(matrix), qubits, depth + 1)
        elif getattr(gate, "definition", None) is not None:
            self.add_circuit(gate.definition, qubits, depth + 1)
        elif len(qubits) <= _MAX_MATRIX_QUBITS:
            self._add_gate(UnitaryGate(_matrix(gate)), qubits, depth + 1)
        else:
            raise InputError(f"the operation {gate.name!r} has no definition")


def controlled_steps(name: str, wires: tuple[int, ...]) -> list[Instruction]:
    """Those of a "cx" or a "cz"."""
    if name == "cz":
        return [Instruction("cz", wires)]
    hadamard_on_target = Instruction("u", wires[1:], UNITARIES[HADAMARD])
    return [hadamard_on_target, Instruction("cz", wires), hadamard_on_target]


def _bits_in(condition: Any) -> list[Any]:
    """The classical bits that a Qiskit condition reads."""
    parts = [condition[0]] if isinstance(condition, tuple) else [one.var for one in expr.iter_vars(condition)]
    return [bit for part in parts for bit in (part if isinstance(part, ClassicalRegister) else [part])]


def _matrix(gate: Any, *, standard: bool = False) -> np.ndarray:
    """The gate's matrix [2ⁿ, 2ⁿ], in Qiskit's qubit order."""
    try:
        with np.errstate(invalid="ignore"):
            matrix = np.array(gate, complex) if standard else Operator(gate).data
    except (QiskitError, TypeError):
        raise InputError(f"the operation {gate.name!r} has no definition") from None
    except (ValueError, OverflowError):
        matrix = np.array(np.nan)
    if not np.isfinite(matrix).all():
        raise InputError(f"an angle of {gate.name!r} is not a finite number")
    return matrix
