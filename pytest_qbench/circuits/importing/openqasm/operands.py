"""The qubits that an OpenQASM 3 operand stands for, and the values that a loop runs through."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from openqasm3 import ast

from pytest_qbench.circuits.importing.openqasm.expressions import Number, evaluate, typed
from pytest_qbench.circuits.importing.unroll import MAX_DECLARED_BITS, MAX_GATES
from pytest_qbench.errors import InputError


@dataclass(frozen=True)
class Qubits:
    """A register's wires, or a `single` qubit's."""

    wires: tuple[int, ...]
    single: bool = False


@dataclass(frozen=True)
class Bits:
    """A place for results, which are not kept."""


def selected(node: Any, names: Mapping[str, Any], qubits_of: Callable[[Any, Any], Qubits]) -> Qubits:
    """A name, a part of one, or several joined. `qubits_of(node, names)` works out the parts."""
    match node:
        case ast.Identifier():
            if not isinstance(found := names.get(node.name), Qubits):
                raise InputError(f"{node.name!r:.40} is not {'declared' if found is None else 'a qubit'}")
            return found
        case ast.IndexedIdentifier():
            found = qubits_of(node.name, names)
            for index in node.indices:
                found = _indexed(found, index, names)
            return found
        case ast.IndexExpression():
            return _indexed(qubits_of(node.collection, names), node.index, names)
        case ast.Concatenation():
            wires = qubits_of(node.lhs, names).wires + qubits_of(node.rhs, names).wires
            if len(wires) <= MAX_DECLARED_BITS:
                return Qubits(wires)
    raise InputError("expected qubits")


def _indexed(register: Qubits, index: Any, names: Mapping[str, Any]) -> Qubits:
    size = len(register.wires)
    if register.single or (isinstance(index, list) and len(index) != 1):
        raise InputError("only a register can have an index, and only one")
    part = index[0] if isinstance(index, list) else index
    if isinstance(part, ast.RangeDefinition):
        step = _whole(part.step, 1, names)
        ends = (0, size - 1) if step > 0 else (size - 1, 0)
        start, end = (
            _position(_whole(given, default, names), size)
            for given, default in zip((part.start, part.end), ends, strict=True)
        )
        return Qubits(tuple(register.wires[position] for position in _range(start, step, end)))
    several = isinstance(part, ast.DiscreteSet)
    positions = [_position(_whole(one, 0, names), size) for one in (part.values if several else [part])]
    return Qubits(tuple(register.wires[position] for position in positions), single=not several)


def _position(index: int, size: int) -> int:
    if not -size <= index < size:
        raise InputError(f"the index {index} is outside a register of {size} qubits")
    return index % size


def _whole(node: Any, default: int, names: Mapping[str, Any]) -> int:
    return default if node is None else int(evaluate(node, names, whole=True))


def _range(start: int, step: int, end: int) -> range:
    """Both ends are included."""
    if not step:
        raise InputError("a range's step cannot be 0")
    return range(start, end + (1 if step > 0 else -1), step)


def values_of(node: Any, kind: Any, names: Mapping[str, Any]) -> Sequence[Number]:
    """Those of a loop's variable of the type `kind`."""
    if isinstance(node, ast.DiscreteSet):
        return [typed(value, kind, names) for value in node.values]
    if not isinstance(node, ast.RangeDefinition) or node.start is None or node.end is None:
        raise InputError("a loop must run through a range such as [0:3], or a set such as {1, 4}")
    values = _range(_whole(node.start, 0, names), _whole(node.step, 1, names), _whole(node.end, 0, names))
    if values[MAX_GATES:]:  # len() would overflow on a huge range
        raise InputError(f"a loop runs more often than the limit of {MAX_GATES:,}")
    return [float(value) for value in values] if isinstance(kind, ast.FloatType) else values


def broadcast(operands: Sequence[Qubits]) -> Iterator[tuple[int, ...]]:
    """A gate on registers acts once on each of their positions."""
    sizes = {len(operand.wires) for operand in operands if not operand.single}
    if len(sizes) > 1:
        raise InputError("a gate's registers must be equally long")
    for position in range(max(sizes, default=1)):
        wires = tuple(operand.wires[0 if operand.single else position] for operand in operands)
        if len(set(wires)) < len(wires):
            raise InputError("a gate has the same qubit twice")
        yield wires
