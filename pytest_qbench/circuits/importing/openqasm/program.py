"""Follow an OpenQASM 3 program's statements, and collect its gates.

Qiskit's importer is not used: it binds a gate's arguments in alphabetical order, and knows no constants or loops over
qubits. The gates are Qiskit's, so that a circuit which it reads rightly comes out the same here.
"""

import re
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Delay, Gate, Measure, Operation, Reset
from qiskit.circuit.exceptions import CircuitError
from qiskit.circuit.library import GlobalPhaseGate

from pytest_qbench.circuits.importing.openqasm.braket import pragma_gate
from pytest_qbench.circuits.importing.openqasm.expressions import Unbound, evaluate, typed
from pytest_qbench.circuits.importing.openqasm.gates import OPENQASM_3, Known, gate_of
from pytest_qbench.circuits.importing.openqasm.operands import Bits, Qubits, broadcast, selected, values_of
from pytest_qbench.circuits.importing.source import Source
from pytest_qbench.circuits.importing.unroll import MAX_DECLARED_BITS, MAX_GATES, UNBOUNDED, NotUnitaryError, Unroller
from pytest_qbench.errors import InputError

_MOST_CONTROLS, _WIDEST_POWER = 20, 6
_Names = ChainMap[str, Any]


class LineError(InputError):
    """What is wrong with the statement on this `line`."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


@dataclass
class _Program:
    """`labels` name the declared wires. A physical qubit's wire is its number, so the two cannot be mixed."""

    labels: list[str] = field(default_factory=list)
    physical: int = 0
    from_braket: bool = False
    verbatim: bool = False
    gates: dict[str, Known] = field(default_factory=dict)
    work: int = 0
    mid_circuit: bool = False

    def __post_init__(self) -> None:
        self.unroller = Unroller(
            lambda wire: f"${wire}" if self.physical else self.labels[wire], mid_circuit=self.mid_circuit
        )

    def run(self, statements: Sequence[Any], names: _Names, into: QuantumCircuit | None = None) -> None:
        """`into` is the definition of the gate that these statements are the body of, if they are."""
        self._count()
        for before, statement in zip([None, *statements], statements, strict=False):
            try:
                self._count()
                was = self.verbatim
                self.verbatim |= isinstance(before, ast.Pragma) and before.command.split() == ["braket", "verbatim"]
                self._follow(statement, names, into)
                self.verbatim = was
            except LineError:
                raise
            except (InputError, CircuitError) as error:
                raise LineError(statement.span.start_line, str(error)) from None

    def _count(self) -> None:
        self.work += 1
        if self.work > 3 * MAX_GATES:
            raise InputError(f"it expands to more than the limit of {MAX_GATES:,} gates")

    def _follow(self, node: Any, names: _Names, into: QuantumCircuit | None) -> None:
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                self._apply(node, names, into)
            case ast.QuantumBarrier():
                self._add(Barrier(1), self._wires(node.qubits, names), into)
            case ast.DelayInstruction():
                self._delay(node, names, into)
            case ast.QuantumReset():
                self._each(Reset(), [node.qubits], names, into)
            case ast.QuantumMeasurementStatement():
                self._measure(node.measure.qubit, node.target, names)
            case ast.ForInLoop():
                for value in values_of(node.set_declaration, node.type, names):
                    self.run(node.block, names.new_child({node.identifier.name: value}), into)
            case ast.Box() if node.duration is None:
                self.run(node.body, names.new_child(), into)
            case ast.Pragma():
                self.from_braket |= node.command.split()[:1] == ["braket"]
                if found := pragma_gate(node.command):
                    self._each(found[0], found[1], names, into)
            case ast.BranchingStatement():
                with self.unroller.branch(self._bits_in(node.condition, names) if self.mid_circuit else ()):
                    for block in (node.if_block, node.else_block):
                        self.run(block, names.new_child(), into)
            case ast.WhileLoop() | ast.SwitchStatement():
                raise InputError(UNBOUNDED) if self.mid_circuit else NotUnitaryError("it has a condition", "")
            case _:
                self._declare(node, names)

    def _declare(self, node: Any, names: _Names) -> None:
        match node:
            case ast.Include():
                pass
            case ast.QubitDeclaration():
                _define(names, node.qubit.name, self._register(node, names))
            case ast.AliasStatement():
                _define(names, node.target.name, self._qubits(node.value, names))
            case ast.QuantumGateDefinition():
                self._define_gate(node, names)
            case ast.IODeclaration() | ast.ClassicalDeclaration() if isinstance(node.type, ast.BitType | ast.BoolType):
                _define(names, node.identifier.name, Bits())
                if isinstance(measured := getattr(node, "init_expression", None), ast.QuantumMeasurement):
                    self._measure(measured.qubit, node.identifier, names)
            case ast.IODeclaration() | ast.ClassicalDeclaration() | ast.ConstantDeclaration():
                given = getattr(node, "init_expression", None)
                _define(names, node.identifier.name, Unbound() if given is None else typed(given, node.type, names))
            case _:
                kind = re.sub(r"(?<!^)(?=[A-Z])", " ", type(node).__name__).lower()
                kind = "box with a duration" if kind == "box" else kind
                raise InputError(f"a {kind} cannot be imported; use constants, gates, loops, barriers and delays")

    def _measure(self, operand: Any, target: Any, names: _Names) -> None:
        """A bit is known by its register's name and its index."""
        register, index = _bit(target, names) if self.mid_circuit and target else ("", None)
        for position, wire in enumerate(self._qubits(operand, names).wires):
            self._count()
            self.unroller.add(Measure(), (wire,), bits=[(register, position if index is None else index)])

    def _bits_in(self, condition: Any, names: _Names) -> list[Any]:
        if isinstance(condition, ast.Identifier | ast.IndexExpression):
            register, index = _bit(condition, names)
            return [bit for bit in self.unroller.bits_written() if bit[0] == register and index in (None, bit[1])]
        parts = (getattr(condition, name, None) for name in ("lhs", "rhs", "expression", "argument"))
        return [bit for part in parts if part for bit in self._bits_in(part, names)]

    def _register(self, node: ast.QubitDeclaration, names: _Names) -> Qubits:
        size = 1 if node.size is None else int(evaluate(node.size, names, whole=True))
        if not 0 <= size <= MAX_DECLARED_BITS - len(self.labels):
            raise InputError(f"a register's size must keep all qubits within the limit of {MAX_DECLARED_BITS:,}")
        first, name = len(self.labels), node.qubit.name
        self.labels += [f"qubit {first}"] if node.size is None else [f"{name}[{index}]" for index in range(size)]
        return Qubits(tuple(range(first, first + size)), single=node.size is None)

    def _define_gate(self, node: ast.QuantumGateDefinition, names: _Names) -> None:
        name, angles, qubits = node.name.name, [one.name for one in node.arguments], [one.name for one in node.qubits]
        if name in self.gates or len({*angles, *qubits}) < len(angles) + len(qubits):
            raise InputError(f"the gate {name!r:.40} or one of its arguments is defined twice")
        # It may call only what is known by now, and so never itself.
        earlier = dict(self.gates) if _uses(node.body, name) else None
        constants = {key: value for key, value in names.items() if isinstance(value, int | float | Unbound)}

        def make(*values: float) -> Gate:
            own = {qubit: Qubits((wire,), single=True) for wire, qubit in enumerate(qubits)}
            body, known = QuantumCircuit(len(qubits)), self.gates
            self.gates = known if earlier is None else earlier
            self.run(node.body, ChainMap(dict(zip(angles, values, strict=True)), own, constants), body)
            self.gates = known
            return gate_of(name, body)

        self.gates[name] = Known(len(angles), len(qubits), make)

    def _apply(self, node: Any, names: _Names, into: QuantumCircuit | None) -> None:
        if isinstance(node, ast.QuantumPhase):
            name, gate = "gphase", GlobalPhaseGate(evaluate(node.argument, names))
        else:
            name = node.name.name
            if not (known := self.gates.get(name) or OPENQASM_3.get(name)):
                raise InputError(f"the gate {name!r:.40} is not defined")
            if len(node.arguments) != known.angles:
                raise InputError(f"{name} takes {known.angles} angle(s), not {len(node.arguments)}")
            gate = known.make(*(float(evaluate(angle, names)) for angle in node.arguments))
        for modifier in reversed(node.modifiers):
            gate = _modified(gate, modifier, names)
        if not gate.num_qubits:
            if into is not None:  # a phase matters once the gate is controlled
                into.global_phase += gate.params[0] if gate.params else 0.0
        elif len(node.qubits) != gate.num_qubits:
            raise InputError(f"{name} takes {gate.num_qubits} qubit(s) here, not {len(node.qubits)}")
        else:
            self._each(gate, node.qubits, names, into)

    def _delay(self, node: ast.DelayInstruction, names: _Names, into: QuantumCircuit | None) -> None:
        microseconds, wires = evaluate(node.duration, names), self._wires(node.qubits, names)
        if microseconds and len(wires) > 1:  # they start together
            self._add(Barrier(1), wires, into)
        for wire in wires:
            self._add(Delay(float(microseconds), "us"), (wire,), into)

    def _each(self, operation: Operation, operands: Sequence[Any], names: _Names, into: QuantumCircuit | None) -> None:
        for wires in broadcast([self._qubits(operand, names) for operand in operands]):
            self._add(operation, wires, into)
            if (
                self.verbatim
                and into is None
                and isinstance(operation, Gate)
                and len(wires) == 1
                and operation.name not in ("rz", "p")
            ):
                self._add(Barrier(1), wires, None)  # each pulse is played

    def _add(self, operation: Operation, wires: tuple[int, ...], into: QuantumCircuit | None) -> None:
        self._count()
        if into is None:
            self.unroller.add(operation, wires)
        else:
            into.append(Barrier(len(wires)) if isinstance(operation, Barrier) else operation, wires, copy=False)

    def _wires(self, operands: Sequence[Any], names: _Names) -> tuple[int, ...]:
        """No operand stands for all qubits."""
        wires = [wire for operand in operands for wire in self._qubits(operand, names).wires]
        return tuple(dict.fromkeys(wires or range(self.physical or len(self.labels))))

    def _qubits(self, node: Any, names: _Names) -> Qubits:
        if isinstance(node, ast.Identifier) and node.name.startswith("$"):
            if (wire := int(node.name[1:][:9])) >= MAX_DECLARED_BITS:
                raise InputError(f"{node.name:.20} is beyond the limit of {MAX_DECLARED_BITS:,} qubits")
            self.physical = max(self.physical, wire + 1)
            found = Qubits((wire,), single=True)
        else:
            found = selected(node, names, self._qubits)
        if self.physical and self.labels:
            raise InputError("it has both physical qubits, such as $0, and declared ones")
        return found


def read_program(program: ast.Program, *, mid_circuit: bool = False) -> Source:
    """Raises LineError for a statement that cannot be imported, and InputError for what holds for the whole."""
    found = _Program(mid_circuit=mid_circuit)
    found.run(program.statements, ChainMap())
    source = Source(found.unroller.result(), tuple(found.labels))
    if not found.physical:
        return source
    labels = tuple(f"${wire}" for wire in range(found.physical))
    return replace(source, labels=labels, physical="number" if found.from_braket else "position")


def _bit(node: Any, names: _Names) -> tuple[str, int | None]:
    """A register's name, and the index of one of its bits; None stands for several."""
    if isinstance(node, ast.Identifier):
        return node.name, None
    register, index = (
        (node.name, node.indices[0]) if isinstance(node, ast.IndexedIdentifier) else (node.collection, node.index)
    )
    is_single = isinstance(index, list) and not isinstance(index[0], ast.RangeDefinition)
    return _bit(register, names)[0], int(evaluate(index[0], names, whole=True)) if is_single else None


def _define(names: _Names, name: str, value: object) -> None:
    if name in names.maps[0]:
        raise InputError(f"{name!r:.40} is defined twice")
    names[name] = value


def _uses(body: Sequence[Any], gate: str) -> bool:
    return any(
        getattr(getattr(one, "name", None), "name", None) == gate or _uses(getattr(one, "block", ()), gate)
        for one in body
    )


def _modified(gate: Gate, modifier: ast.QuantumGateModifier, names: _Names) -> Gate:
    kind = modifier.modifier.name
    if kind == "inv":
        return gate.inverse()
    if kind == "pow":
        power = evaluate(modifier.argument, names)
        if gate.num_qubits > _WIDEST_POWER:
            raise InputError(f"pow takes gates on at most {_WIDEST_POWER} qubits")
        return gate.power(power) if gate.num_qubits else GlobalPhaseGate(power * gate.params[0])
    controls = 1 if modifier.argument is None else int(evaluate(modifier.argument, names, whole=True))
    if not 1 <= controls <= _MOST_CONTROLS - gate.num_qubits:
        raise InputError(f"a controlled gate has at least one control, and at most {_MOST_CONTROLS} qubits")
    return gate.control(controls, ctrl_state=(2**controls - 1) * (kind == "ctrl"), annotated=False)
