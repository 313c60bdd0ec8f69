"""Read OpenQASM 2 (with Qiskit's legacy gates) and OpenQASM 3."""

import contextlib
import io
import re
from collections.abc import Iterator
from itertools import accumulate

from qiskit import QuantumCircuit, qasm2, qasm3

from pytest_qbench.circuits.importing.unroll import MAX_GATES, MAX_NESTING, Instruction, NotUnitaryError, unroll
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import UNDECODED

MAX_DECLARED_BITS = 10_000

_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{([^{}]*)\}")
_REGISTER = re.compile(r"\b(?:[qc]reg\s+\w+|qubit|bit)\s*\[([^\]]*)\]")


def read_qasm(name: str, text: str) -> tuple[QuantumCircuit, list[Instruction]]:
    """Parse the `text` of the file `name` into a circuit and its unrolled steps.

    Raises:
        InputError: With the file's name and, where it is known, the line.
    """
    # Blanking comments keeps the line numbers, and makes their encoding irrelevant.
    source = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    if not source.strip():
        raise InputError(f"{name}: the file is empty")
    if excess := next(_excesses(source), None):
        offset, cause = excess
        raise InputError(f"{name}:{_line(source, offset)}: {cause}")
    circuit = _parse(name, source)
    try:
        return circuit, unroll(circuit)
    except InputError as error:
        found = re.search(error.statement, source) if isinstance(error, NotUnitaryError) else None
        location = f"{name}:{_line(source, found.start())}" if found else name
        raise InputError(f"{location}: {error}") from None
    except (
        ArithmeticError,
        ValueError,
        qasm2.QASM2Error,
    ) as error:  # angles inside a gate definition are worked out late
        raise InputError(f"{name}: an angle cannot be worked out: {error}") from None


def _line(source: str, offset: int) -> int:
    return source.count("\n", 0, offset) + 1


def _excesses(source: str) -> Iterator[tuple[int, str]]:
    """(offset in `source`, cause) for what would exhaust or baffle a parser, found without one.

    Take only the first: each check relies on those before it having passed.
    """
    if UNDECODED in source:
        yield source.index(UNDECODED), "a character here is not UTF-8; save the file as UTF-8"
    brackets = list(re.finditer(r"[(){}]", source))
    for bracket, depth in zip(brackets, accumulate(1 if found[0] in "({" else -1 for found in brackets), strict=True):
        if depth > MAX_NESTING:
            yield bracket.start(), f"brackets nest deeper than the limit of {MAX_NESTING}"
    if source.count(";") > MAX_GATES:
        yield 0, f"more statements than the limit of {MAX_GATES:,}"
    declared = 0
    for register in _REGISTER.finditer(source):
        size = register[1].strip()
        if not re.fullmatch(r"[0-9]+", size):
            yield register.start(), "a register's size must be a plain number"
        declared += int(size[:12])
        if declared > MAX_DECLARED_BITS:
            yield register.start(), f"more qubits and bits than the limit of {MAX_DECLARED_BITS:,}"
    for include in re.finditer(r'\binclude\s+"([^"]*)"', source):
        if include[1] not in ("qelib1.inc", "stdgates.inc"):
            yield include.start(), f"only qelib1.inc and stdgates.inc can be included; paste in {include[1]!r:.60}"
    variables = set(re.findall(r"\bfor\s+(?:\w+(?:\[\w*\])?\s+)?(\w+)\s+in\b", source))
    if variables:
        cause = "Qiskit cannot import a qubit that is indexed by a loop's variable; write the loop out"
        for index in re.finditer(r"\w\[([^\]\[]*)\]", source):
            if variables.intersection(re.findall(r"\w+", index[1])):
                yield index.start(), cause
    sizes: dict[str, tuple[int, int]] = {}  # each defined gate's (expanded size, nesting depth)
    for definition in _DEFINITION.finditer(source):
        calls = [re.match(r"\s*(\w*)", call.rpartition("@")[2]) for call in definition[2].split(";")[:-1]]
        parts = [sizes.get(call[1], (1, 0)) for call in calls if call]
        size = 1 + sum(part_size for part_size, _ in parts)
        depth = 1 + max((part_depth for _, part_depth in parts), default=0)
        sizes[definition[1]] = size, depth
        if size > MAX_GATES or depth > MAX_NESTING:
            limits = f"{MAX_GATES:,} gates or {MAX_NESTING} levels"
            yield definition.start(), f"the gate {definition[1]!r} expands beyond the limits of {limits}"


def _parse(name: str, source: str) -> QuantumCircuit:
    version = re.match(r"\s*OPENQASM\s+(\d)", source)
    is_qasm3 = version[1] == "3" if version else re.search(r"stdgates\.inc|\bqubit\b", source)
    complaints = io.StringIO()
    try:
        if not is_qasm3:
            return qasm2.loads(source, include_path=(), custom_instructions=_legacy_gates(source))
        with contextlib.redirect_stderr(complaints):  # the OpenQASM 3 lexer prints its errors
            return qasm3.loads(source)
    except Exception as error:  # the parsers raise many kinds, some without a message
        raise InputError(name + _located(error, complaints.getvalue())) from None


def _legacy_gates(source: str) -> list[qasm2.CustomInstruction]:
    """Without those that the file defines itself: Qiskit would silently use its own in their place."""
    own = {definition[1] for definition in _DEFINITION.finditer(source)}
    return [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in own]


def _located(error: BaseException, complaints: str) -> str:
    """`:line: cause`, or `: cause`."""
    message = str(getattr(error, "message", error)) or complaints
    if found := re.search(r"(?:<input>:|^L|^line |^)(\d+)[,:]C?\d+:? (.*)", message.strip("'\"")):
        return f":{found[1]}: {found[2][:200]}"
    cause = error.__cause__.args[0] if error.__cause__ and error.__cause__.args else None
    if token := getattr(cause, "offendingToken", None):
        return f":{token.line}: syntax error at {token.text!r:.40}"
    return f": not valid OpenQASM: {message[:200] or type(error).__name__}"
