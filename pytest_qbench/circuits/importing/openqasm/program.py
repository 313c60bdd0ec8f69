"""Follow an OpenQASM 3 program's statements, and collect its gates.

Qiskit's importer is not used: it binds a gate's arguments in alphabetical order, and knows no constants or loops over
qubits. The gates are Qiskit's, so that a circuit which it reads rightly comes out the same here.
"""

from collections import ChainMap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Delay, Gate, Measure, Operation, Reset
from qiskit.circuit.exceptions import CircuitError
from qiskit.circuit.library import GlobalPhaseGate

from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.logical import LogicalCircuit
from pytest_qbench.circuits.importing.openqasm.braket import pragma_gate
from pytest_qbench.circuits.importing.openqasm.expressions import DT_US, NoTickError, Unbound, evaluate, typed
from pytest_qbench.circuits.importing.openqasm.gates import OPENQASM_3, Known, gate_of, plain_steps
from pytest_qbench.circuits.importing.openqasm.operands import Bits, Qubits, broadcast, selected, values_of
from pytest_qbench.circuits.importing.openqasm.statement_syntax import statements_of
from pytest_qbench.circuits.importing.openqasm.tokens import LineError
from pytest_qbench.circuits.importing.unroll import (
    MAX_DECLARED_BITS,
    MAX_GATES,
    NO_LENGTH,
    UNBOUNDED,
    Instruction,
    NotUnitaryError,
    Unroller,
    UntimedError,
)
from pytest_qbench.errors import InputError

_MOST_CONTROLS, _WIDEST_POWER = 20, 6
_Names = ChainMap[str, Any]
_ONLY_PHASES = ("rz", "p", "phase", "phaseshift")
_DECLARATIONS = (ast.AliasStatement, ast.QubitDeclaration, ast.ClassicalDeclaration, ast.ConstantDeclaration)


@dataclass
class _Program:
    """`labels` name the declared wires. A physical qubit's wire is its number, so the two cannot be mixed."""

    choices: Choices
    labels: list[str] = field(default_factory=list)
    physical: int = 0
    from_braket: bool = False
    verbatim: bool = False
    gates: dict[str, Known] = field(default_factory=dict)
    work: int = 0
    parameters: dict[str, float] = field(default_factory=dict)
    untimed_at: dict[int, int] = field(default_factory=dict)  # the line of each wire's first delay in an unknown dt

    def __post_init__(self) -> None:
        self.mid_circuit = self.choices.mid_circuit
        self.unroller = Unroller(lambda wire: f"${wire}" if self.physical else self.labels[wire], self.choices)

    def run(self, statements: Iterable[Any], names: _Names, into: QuantumCircuit | None = None) -> None:
        """`into` is the definition of the gate that these statements are the body of, if they are."""
        self._count()
        outer, before, wires = self.verbatim, None, dict[int, tuple[Any, tuple[int, ...]]]()
        for statement in statements:
            try:
                self._count()
                if into is not None or not self._added_plainly(statement, names, wires):
                    self.verbatim |= isinstance(before, ast.Pragma) and before.command.split() == ["braket", "verbatim"]
                    self._follow(statement, names, into)
                    self.verbatim = outer
                    if isinstance(statement, _DECLARATIONS):
                        wires.clear()
            except LineError:
                raise
            except (InputError, CircuitError) as error:
                raise LineError(statement.span.start_line, str(error)) from None
            before = statement

    def _added_plainly(self, node: Any, names: _Names, seen: dict[int, tuple[Any, tuple[int, ...]]]) -> bool:
        """Take the commonest calls by a shorter way. `seen` has the operands met so far with their wires, by id."""
        if type(node) is not ast.QuantumGate or node.modifiers or (name := node.name.name) in self.gates:
            return False
        if id(node.qubits) not in seen:
            operands = [self._qubits(operand, names) for operand in node.qubits]
            plain = next(broadcast(operands)) if all(operand.single for operand in operands) else ()
            seen[id(node.qubits)] = node.qubits, plain
        wires = seen[id(node.qubits)][1]
        known = OPENQASM_3.get(name)
        if not known or (len(node.arguments), len(wires)) != (known.angles, known.qubits):
            return False
        steps = plain_steps(name, [evaluate(angle, names) for angle in node.arguments], wires)
        if steps and self.verbatim and len(wires) == 1 and name not in _ONLY_PHASES:
            steps.append(Instruction("barrier", wires))
        return bool(steps) and self.unroller.added_quickly(steps, wires)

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
                _define(names, node.identifier.name, self._value(node, names))
            case _:
                raise InputError("a box with a duration cannot be imported; use a delay")

    def _value(self, node: Any, names: _Names) -> Any:
        """That of a classical variable. An input that is an angle is a free parameter."""
        name, given = node.identifier.name, getattr(node, "init_expression", None)
        if isinstance(node.type, ast.StretchType):
            return Unbound(f"the stretch {name:.40} of line {node.span.start_line} {NO_LENGTH}")
        if given is not None:
            return typed(given, node.type, names)
        is_input = isinstance(node, ast.IODeclaration) and node.io_identifier.name == "input"
        if not (is_input and isinstance(node.type, ast.FloatType | ast.AngleType)):
            return Unbound(f"{name!r:.40} has no value; only an input of the type float or angle can be left free")
        self.parameters[name] = self.choices.value_of(name, len(self.parameters))
        return typed(ast.FloatLiteral(self.parameters[name]), node.type, names)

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
        wires = self._wires(node.qubits, names)
        try:
            delay = Delay(float(evaluate(node.duration, names)), "us")
        except NoTickError:  # which matters only if a gate uses one of these wires
            delay = Delay(1, "dt")
            self.untimed_at = dict.fromkeys(wires, node.span.start_line) | self.untimed_at
        if delay.duration and len(wires) > 1:  # they start together
            self._add(Barrier(1), wires, into)
        for wire in wires:
            self._add(delay, (wire,), into)

    def _each(self, operation: Operation, operands: Sequence[Any], names: _Names, into: QuantumCircuit | None) -> None:
        for wires in broadcast([self._qubits(operand, names) for operand in operands]):
            self._add(operation, wires, into)
            if (
                self.verbatim
                and into is None
                and isinstance(operation, Gate)
                and len(wires) == 1
                and operation.name not in _ONLY_PHASES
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


def read_program(text: str, choices: Choices) -> LogicalCircuit:
    """From text without comments. Raises LineError for a statement, and InputError for what holds for the whole."""
    found = _Program(choices)
    found.run(statements_of(text), ChainMap({DT_US: choices.dt_ns / 1000} if choices.dt_ns else {}))
    try:
        steps = found.unroller.result()
    except UntimedError as error:
        raise LineError(found.untimed_at.get(error.wire) or min(found.untimed_at.values()), str(error)) from None
    source = LogicalCircuit(steps, tuple(found.labels), None, found.parameters, found.unroller.identities)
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
