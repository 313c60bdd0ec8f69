"""Work out the numbers in an OpenQASM 3 program, from its syntax tree."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from openqasm3 import ast

from pytest_qbench.errors import InputError

Number = int | float
CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
_FUNCTIONS: dict[str, Callable[..., Number]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor", "pow")},
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "ln": math.log,
    "ceiling": math.ceil,
    "mod": operator.mod,
}
_OPERATORS: dict[str, Callable[[Number, Number], Number]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "%": math.fmod,
}
_MICROSECONDS = {"ns": 1e-3, "us": 1.0, "ms": 1e3, "s": 1e6}
# The key of the device's dt among a program's names. No identifier can be spelt so.
DT_US = "1 dt"
_LARGEST_INTEGER = 2**63


@dataclass(frozen=True)
class Unbound:
    """A variable that has no value. The `cause` is the message for whoever uses it."""

    cause: str


class NoTickError(InputError):
    """A duration is in dt, and the device states none."""

    def __init__(self) -> None:
        super().__init__("a duration in dt needs a device that states its dt; give it in ns or us")


def evaluate(node: Any, names: Mapping[str, Any], *, whole: bool = False) -> Number:
    """An expression's value; a duration's is in µs. Integers may leave a remainder only if a `whole` one is due."""
    try:
        value = _value(node, names, whole)
    except InputError:
        raise
    except (ArithmeticError, ValueError, TypeError, RecursionError) as error:
        raise InputError(f"a number cannot be worked out: {error}") from None
    if not math.isfinite(value):
        raise InputError("an angle is not a finite number")
    if whole and value != int(value):
        raise InputError(f"expected a whole number, found {value:g}")
    return int(value) if whole else value


def typed(node: Any, kind: Any, names: Mapping[str, Any]) -> Number:
    """An expression's value as a variable of that type holds it."""
    if isinstance(kind, ast.IntType | ast.UintType):
        return evaluate(node, names, whole=True)
    if not isinstance(kind, ast.FloatType | ast.AngleType | ast.DurationType):
        raise InputError("only int, uint, float, angle and duration can hold a value here")
    value = float(evaluate(node, names))
    return value % math.tau if isinstance(kind, ast.AngleType) else value


def _value(node: Any, names: Mapping[str, Any], whole: bool) -> Number:
    match node:
        case ast.IntegerLiteral() | ast.FloatLiteral():
            return _bounded(node.value)
        case ast.DurationLiteral():
            unit_us = _MICROSECONDS.get(node.unit.name) or names.get(DT_US)
            if unit_us is None and node.value:
                raise NoTickError
            return float(node.value * (unit_us or 0))
        case ast.Identifier():
            return _named(node.name, names)
        case ast.UnaryExpression() if node.op.name == "-":
            return -_value(node.expression, names, whole)
        case ast.BinaryExpression():
            return _bounded(
                _binary(node.op.name, _value(node.lhs, names, whole), _value(node.rhs, names, whole), whole)
            )
        case ast.FunctionCall() if node.name.name in _FUNCTIONS:
            return _bounded(_FUNCTIONS[node.name.name](*(_value(one, names, False) for one in node.arguments)))
        case ast.FunctionCall():
            raise InputError(f"the function {node.name.name!r:.40} is not known")
        case ast.Cast() if isinstance(node.type, ast.IntType | ast.UintType):
            return _bounded(int(_value(node.argument, names, True)))
        case ast.Cast():
            return typed(node.argument, node.type, names)
    raise InputError("expected a number, made of constants, + - * / % ** and functions such as sqrt")


def _named(name: str, names: Mapping[str, Any]) -> Number:
    value = names.get(name, CONSTANTS.get(name))
    if isinstance(value, Unbound):
        raise InputError(value.cause)
    if not isinstance(value, int | float):
        raise InputError(f"{name!r:.40} is not {'declared' if value is None else 'a number'}")
    return value


def _binary(symbol: str, left: Number, right: Number, whole: bool) -> Number:
    integers = isinstance(left, int) and isinstance(right, int)
    if symbol == "/" and integers:
        if left % right and not whole:
            raise InputError(
                f"{left}/{right} divides integers, which gives {int(left / right)} in OpenQASM 3; "
                f"write {left}.0/{right}"
            )
        return int(left / right)
    if symbol == "/":
        return left / right
    if symbol == "**":
        power = math.pow(left, right)
        return round(power) if integers and right >= 0 else power
    if symbol not in _OPERATORS:
        advice = "; a power is written **" if symbol == "^" else ""
        raise InputError(f"the operator {symbol} cannot be used here{advice}")
    value = _OPERATORS[symbol](left, right)
    return int(value) if integers else value


def _bounded(value: Number) -> Number:
    if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
        raise InputError("an integer has more than 64 bits")
    return value
