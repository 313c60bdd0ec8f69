"""Parse OpenQASM 3's expressions, types and operands into the reference syntax tree."""

from typing import Any

from openqasm3 import ast

from pytest_qbench.circuits.importing.openqasm.tokens import LineError, Tokens

_SIZED = {"int": ast.IntType, "uint": ast.UintType, "float": ast.FloatType, "angle": ast.AngleType, "bit": ast.BitType}
_PLAIN = {"bool": ast.BoolType, "duration": ast.DurationType, "stretch": ast.StretchType}
TYPES = frozenset({*_SIZED, *_PLAIN, "complex", "array"})
KEYWORDS = TYPES | {
    *("OPENQASM", "include", "defcalgrammar", "def", "cal", "defcal", "gate", "extern", "box", "let", "break"),
    *("continue", "if", "else", "end", "return", "for", "while", "in", "switch", "case", "default", "pragma"),
    *("input", "output", "const", "readonly", "mutable", "qreg", "qubit", "creg", "void", "gphase", "inv", "pow"),
    *("ctrl", "negctrl", "durationof", "delay", "reset", "measure", "barrier", "true", "false", "im", "nop"),
}
# From the loosest to the tightest. Signs come between the last two.
_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %", "**")
_BINDING = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols.split()}
_POWER = _BINDING["**"]
_LONGEST_NUMBER = 400


def expression(tokens: Tokens, loosest: int = 0) -> Any:
    """It ends before an operator that binds more loosely than the level `loosest`."""
    if tokens.text in ("-", "~", "!"):
        left = ast.UnaryExpression(ast.UnaryOperator[tokens.take()], expression(tokens, _POWER))
    else:
        left = _primary(tokens)
        while tokens.text == "[":
            left = ast.IndexExpression(left, _index(tokens))
    while (level := _BINDING.get(tokens.text, -1)) >= loosest:
        operator = ast.BinaryOperator[tokens.take()]
        left = ast.BinaryExpression(operator, left, expression(tokens, min(level + 1, _POWER)))
    return left


def _primary(tokens: Tokens) -> Any:
    if tokens.kind in ("number", "based"):
        return _number(tokens)
    if tokens.text == "(":
        return enclosed(tokens, "(", ")")
    if tokens.kind == "physical":
        return ast.Identifier(tokens.take())
    if tokens.kind == "string" and (bits := tokens.text[1:-1].replace("_", "")) and not bits.strip("01"):
        tokens.take()
        return ast.BitstringLiteral(int(bits, 2), len(bits))
    if tokens.text in ("true", "false"):
        return ast.BooleanLiteral(tokens.take() == "true")
    if tokens.text in TYPES:
        return ast.Cast(classical_type(tokens), enclosed(tokens, "(", ")"))
    if tokens.text == "durationof":
        raise LineError(tokens.line(tokens.start), "durationof depends on the device; give the duration in ns or us")
    name = ast.Identifier(tokens.take()) if tokens.text == "pow" else identifier(tokens)
    return ast.FunctionCall(name, arguments(tokens)) if tokens.text == "(" else name


def _number(tokens: Tokens) -> Any:
    text, unit, based = tokens.text.replace("_", ""), tokens.unit, tokens.kind == "based"
    if len(text) > _LONGEST_NUMBER or (based and len(text) == 2):
        tokens.refuse()
    tokens.take()
    if unit == "im":
        return ast.ImaginaryLiteral(float(text))
    if unit:
        return ast.DurationLiteral(float(text), ast.TimeUnit[unit.replace("µ", "u")])
    if based or text.isdigit():
        return ast.IntegerLiteral(int(text, 0 if based else 10))
    return ast.FloatLiteral(float(text))


def identifier(tokens: Tokens) -> Any:
    if tokens.kind != "name" or tokens.text in KEYWORDS:
        tokens.refuse()
    return ast.Identifier(tokens.take())


def enclosed(tokens: Tokens, opening: str, closing: str) -> Any:
    """One expression in brackets."""
    tokens.expect(opening)
    inner = expression(tokens)
    tokens.expect(closing)
    return inner


def designator(tokens: Tokens) -> Any:
    """A size or a duration in square brackets, or None."""
    return enclosed(tokens, "[", "]") if tokens.text == "[" else None


def arguments(tokens: Tokens) -> list[Any]:
    """Expressions in round brackets; none if no bracket follows."""
    if not tokens.skip("("):
        return []
    found = tokens.listed(expression, ")")
    tokens.expect(")")
    return found


def classical_type(tokens: Tokens) -> Any:
    if tokens.text not in TYPES:
        tokens.refuse("; expected a type")
    word = tokens.take()
    if word in _SIZED:
        return _SIZED[word](designator(tokens))
    if word in _PLAIN:
        return _PLAIN[word]()
    if word == "complex" and tokens.text != "[":
        return ast.ComplexType(None)
    tokens.expect("[")
    base = classical_type(tokens)
    sizes = tokens.listed(expression, "]") if word == "array" and tokens.skip(",") else []
    tokens.expect("]")
    return ast.ArrayType(base, sizes) if word == "array" else ast.ComplexType(base)


def operand(tokens: Tokens) -> Any:
    """A physical qubit, or a name with any indices."""
    if tokens.kind == "physical":
        return ast.Identifier(tokens.take())
    name, indices = identifier(tokens), []
    while tokens.text == "[":
        indices.append(_index(tokens))
    return ast.IndexedIdentifier(name, indices) if indices else name


def discrete_set(tokens: Tokens) -> Any:
    tokens.expect("{")
    values = tokens.listed(expression, "}")
    tokens.expect("}")
    return ast.DiscreteSet(values)


def range_or_value(tokens: Tokens) -> Any:
    """An expression, start:end or start:step:end. Either end may be left out."""
    parts = [None if tokens.text == ":" else expression(tokens)]
    while len(parts) < 3 and tokens.skip(":"):
        parts.append(None if tokens.text in (":", "]", ",") else expression(tokens))
    return parts[0] if len(parts) == 1 else ast.RangeDefinition(parts[0], parts[-1], parts[1] if parts[2:] else None)


def _index(tokens: Tokens) -> Any:
    tokens.expect("[")
    index = discrete_set(tokens) if tokens.text == "{" else tokens.listed(range_or_value, "]")
    if not index:
        tokens.refuse("; expected an index")
    tokens.expect("]")
    return index
