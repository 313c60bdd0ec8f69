"""Parse OpenQASM 3's statements into the reference syntax tree.

The reference parser takes milliseconds for each statement, and Qiskit's own reads neither expressions nor delays. The
tests hold this one against the reference. It refuses at once what `program` could not follow.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from openqasm3 import ast

from pytest_qbench.circuits.importing.openqasm import expression_syntax as syntax
from pytest_qbench.circuits.importing.openqasm.tokens import LineError, Tokens

# Nearly all of a large file is of this form: a gate's name, its angles and its operands.
_PLAIN_CALL = re.compile(r"\s*+([^\W\d]\w*+)\s*+(?:\(([^;{}()]*+)\)\s*+)?((?:[^\W\d]|\$)[\w$\[\], \t]*+);")
_PLAIN_FLOAT = re.compile(r"\s*-?[0-9]+\.[0-9]+(?:e[-+]?[0-9]+)?")
_MODIFIERS = ("inv", "pow", "ctrl", "negctrl")
_NOT_IMPORTED = {
    "def": "subroutine definition", "extern": "extern declaration", "return": "return statement",
    "cal": "calibration statement", "defcal": "calibration definition", "defcalgrammar": "calibration grammar",
    "break": "break statement", "continue": "continue statement", "end": "end statement", "nop": "nop",
    "{": "compound statement",
}  # fmt: skip
_ONLY_GLOBAL = ("include", "gate", "qubit", "qreg", "input", "output", "pragma", "#pragma")
_NOT_IN_GATES = {*syntax.TYPES, "measure", "reset", "creg"}


def statements_of(source: str) -> Iterator[Any]:
    """Those of a program without comments, one by one. Raises LineError at the first that is wrong."""
    tokens = Tokens(source)
    if tokens.skip("OPENQASM"):
        if not re.fullmatch(r"3(\.\d+)?", tokens.text):
            tokens.refuse("; expected the version 2.0 or 3.0")
        tokens.take()
        tokens.expect(";")
    return _Parser(tokens).statements("")


class _Parser:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._depth, self._in_gate = tokens, 0, False
        # Equal text gets the same nodes, by which `program` knows what it has worked out before.
        self._angles: dict[str | None, list[Any] | None] = {None: []}
        self._operands: dict[str, list[Any] | None] = {}

    def statements(self, end: str) -> Iterator[Any]:
        """Up to the token `end`, which is left."""
        while self._tokens.text != end:
            yield from self._plain_calls()
            if self._tokens.text != end:
                yield self._statement()

    def _plain_calls(self) -> Iterator[Any]:
        tokens, at = self._tokens, self._tokens.start
        while (found := _PLAIN_CALL.match(tokens.source, at)) and found[1] not in syntax.KEYWORDS:
            name, angles, operands = found.groups()
            if angles not in self._angles:
                self._angles[angles] = _plain_floats(angles) or _list_in(angles, syntax.expression)
            if operands not in self._operands:
                self._operands[operands] = _list_in(operands, syntax.operand)
            if self._angles[angles] is None or self._operands[operands] is None:
                break
            call = ast.QuantumGate([], ast.Identifier(name), self._angles[angles], self._operands[operands])
            yield _on_line(call, tokens.line(found.start(1)))
            at = found.end()
        tokens.seek(at)

    def _statement(self) -> Any:
        tokens = self._tokens
        while tokens.text == "@":  # an annotation
            tokens.rest_of_line()
        word, line = tokens.text, tokens.line(tokens.start)
        if word in _NOT_IMPORTED:
            _not_imported(line, _NOT_IMPORTED[word])
        if (self._depth and word in _ONLY_GLOBAL) or (self._in_gate and word in _NOT_IN_GATES):
            raise LineError(line, f"{word!r} cannot stand inside {'a gate' if self._in_gate else 'a block'}")
        if word in ("pragma", "#pragma"):
            return _on_line(ast.Pragma(tokens.rest_of_line()), line)
        if word in ("gate", "for", "if", "while", "switch", "box"):
            return _on_line(self._with_block(tokens.take()), line)
        node = self._declaration() or self._operation(line)
        tokens.expect(";")
        return _on_line(node, line)

    def _with_block(self, word: str) -> Any:
        tokens = self._tokens
        if word == "gate":
            name, angles = syntax.identifier(tokens), []
            if tokens.skip("("):
                angles = tokens.listed(syntax.identifier, ")")
                tokens.expect(")")
            qubits = tokens.listed(syntax.identifier, "{") or tokens.refuse("; expected a qubit's name")
            self._in_gate = True
            body, self._in_gate = self._block(braces=True), False
            return ast.QuantumGateDefinition(name, angles, qubits, body)
        if word == "for":
            kind, name = syntax.classical_type(tokens), syntax.identifier(tokens)
            tokens.expect("in")
            return ast.ForInLoop(kind, name, self._loop_values(), self._block())
        if word == "box":
            return ast.Box(syntax.designator(tokens), self._block(braces=True))
        condition = syntax.enclosed(tokens, "(", ")")
        if word == "if":
            return ast.BranchingStatement(condition, self._block(), self._block() if tokens.skip("else") else [])
        if word == "while":
            return ast.WhileLoop(condition, self._block())
        # A switch is refused as a while loop is, so its cases need not be read.
        tokens.expect("{")
        depth = 1
        while depth and tokens.kind != "end":
            depth += {"{": 1, "}": -1}.get(tokens.take(), 0)
        return ast.SwitchStatement(condition, [], None)

    def _loop_values(self) -> Any:
        tokens = self._tokens
        if not tokens.skip("["):
            return syntax.discrete_set(tokens) if tokens.text == "{" else syntax.expression(tokens)
        values = syntax.range_or_value(tokens)
        tokens.expect("]")
        return values

    def _block(self, *, braces: bool = False) -> list[Any]:
        self._depth += 1
        if braces or self._tokens.text == "{":
            self._tokens.expect("{")
            body = list(self.statements("}"))
            self._tokens.take()
        else:
            body = [self._statement()]
        self._depth -= 1
        return body

    def _declaration(self) -> Any:
        tokens = self._tokens
        if tokens.skip("include"):
            return ast.Include(tokens.take()[1:-1] if tokens.kind == "string" else tokens.refuse())
        if tokens.skip("qubit"):
            size = syntax.designator(tokens)
            return ast.QubitDeclaration(syntax.identifier(tokens), size)
        if tokens.text in ("qreg", "creg"):
            word, name, size = tokens.take(), syntax.identifier(tokens), syntax.designator(tokens)
            is_quantum = word == "qreg"
            return ast.QubitDeclaration(name, size) if is_quantum else ast.ClassicalDeclaration(ast.BitType(size), name)
        if tokens.skip("let"):
            name = syntax.identifier(tokens)
            tokens.expect("=")
            value = syntax.expression(tokens)
            return ast.AliasStatement(name, self._joined(value))
        if tokens.text in ("input", "output"):
            return ast.IODeclaration(
                ast.IOKeyword[tokens.take()], syntax.classical_type(tokens), syntax.identifier(tokens)
            )
        if (is_constant := tokens.skip("const")) or tokens.text in syntax.TYPES:
            kind, name = syntax.classical_type(tokens), syntax.identifier(tokens)
            if not (is_constant or tokens.text == "="):
                return ast.ClassicalDeclaration(kind, name)
            tokens.expect("=")
            value = self._measurement() or (syntax.discrete_set if tokens.text == "{" else syntax.expression)(tokens)
            return (ast.ConstantDeclaration if is_constant else ast.ClassicalDeclaration)(kind, name, value)
        return None

    def _joined(self, first: Any) -> Any:
        if not self._tokens.skip("++"):
            return first
        return ast.Concatenation(first, self._joined(syntax.expression(self._tokens)))

    def _measurement(self) -> Any:
        return ast.QuantumMeasurement(syntax.operand(self._tokens)) if self._tokens.skip("measure") else None

    def _operation(self, line: int) -> Any:
        tokens = self._tokens
        if measurement := self._measurement():
            return ast.QuantumMeasurementStatement(measurement, syntax.operand(tokens) if tokens.skip("->") else None)
        if tokens.skip("reset"):
            return ast.QuantumReset(syntax.operand(tokens))
        if tokens.skip("barrier"):
            return ast.QuantumBarrier(tokens.listed(syntax.operand, ";"))
        if tokens.skip("delay"):
            return ast.DelayInstruction(syntax.enclosed(tokens, "[", "]"), tokens.listed(syntax.operand, ";"))
        start = tokens.start
        if tokens.text not in (*_MODIFIERS, "gphase"):
            target = syntax.operand(tokens)
            if tokens.text.endswith("="):
                if tokens.skip("=") and not self._in_gate and (measurement := self._measurement()):
                    return ast.QuantumMeasurementStatement(measurement, target)
                _not_imported(line, "classical assignment")
            tokens.seek(start)
        return self._call()

    def _call(self) -> Any:
        tokens, modifiers = self._tokens, []
        while tokens.text in _MODIFIERS:
            kind = tokens.take()
            has_argument = kind == "pow" or (kind != "inv" and tokens.text == "(")
            argument = syntax.enclosed(tokens, "(", ")") if has_argument else None
            modifiers.append(ast.QuantumGateModifier(ast.GateModifierName[kind], argument))
            tokens.expect("@")
        if tokens.skip("gphase"):
            return ast.QuantumPhase(modifiers, syntax.enclosed(tokens, "(", ")"), tokens.listed(syntax.operand, ";"))
        name, angles, duration = syntax.identifier(tokens), syntax.arguments(tokens), syntax.designator(tokens)
        operands = tokens.listed(syntax.operand, ";") or tokens.refuse("; expected a qubit")
        return ast.QuantumGate(modifiers, name, angles, operands, duration)


def _plain_floats(text: str) -> list[Any] | None:
    nodes = []
    for part in text.split(","):
        if not (found := _PLAIN_FLOAT.fullmatch(part)):
            return None
        nodes.append(ast.FloatLiteral(float(found[0])))
    return nodes


def _list_in(text: str, item: Callable[[Tokens], Any]) -> list[Any] | None:
    """None if the text is no such list. Its statement is then read token by token, which tells why."""
    tokens = Tokens(text)
    try:
        items = tokens.listed(item, "")
    except LineError:
        return None
    return items if tokens.kind == "end" else None


def _on_line(node: Any, line: int) -> Any:
    node.span = ast.Span(line, 0, line, 0)
    return node


def _not_imported(line: int, kind: str) -> NoReturn:
    article = "an" if kind[0] in "aeiou" else "a"
    raise LineError(line, f"{article} {kind} cannot be imported; use constants, gates, loops, barriers and delays")
