"""Read OpenQASM 2 and 3, after checks that need no parser."""

import re
from collections.abc import Iterator
from itertools import accumulate

from qiskit import QuantumCircuit, qasm2
from qiskit.exceptions import QiskitError

from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.logical import LogicalCircuit
from pytest_qbench.circuits.importing.openqasm.gates import HQSLIB
from pytest_qbench.circuits.importing.openqasm.program import read_program
from pytest_qbench.circuits.importing.openqasm.tokens import LineError
from pytest_qbench.circuits.importing.unroll import MAX_DECLARED_BITS, MAX_GATES, MAX_NESTING, StatementError
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import UNDECODED

_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{([^{}]*)\}")
_REGISTER = re.compile(r"\b(?:[qc]reg\s+\w+|qubit|bit)\s*\[\s*([0-9]+)\s*\]")
# Neither version needs its header.
_ONLY_QASM3, _LIKE_QASM2 = re.compile(r"stdgates\.inc|\bqubit\b|\$\d"), re.compile(r"\b(qreg|include)\b")
_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")


def read_qasm(name: str, text: str, choices: Choices) -> LogicalCircuit:
    """The circuit in the `text` of the file `name`. Raises InputError with that name and, if it is known, the line."""
    # Blanking comments keeps the line numbers, and makes their encoding irrelevant.
    source = _COMMENT.sub(_blanked, text)
    if not source.strip():
        raise InputError(f"{name}: the file is empty")
    if excess := next(_excesses(source), None):
        offset, cause = excess
        raise InputError(f"{name}:{_line(source, offset)}: {cause}")
    version = re.match(r"\s*OPENQASM\s+(\d)", source)
    is_qasm3 = version[1] == "3" if version else _ONLY_QASM3.search(source) or not _LIKE_QASM2.search(source)
    try:
        return read_program(source, choices) if is_qasm3 else LogicalCircuit.of(_parse_qasm2(source), choices)
    except LineError as error:
        raise InputError(f"{name}:{error.line}: {error}") from None
    except InputError as error:
        found = re.search(error.statement, source) if isinstance(error, StatementError) else None
        location = f"{name}:{_line(source, found.start())}" if found else name
        raise InputError(f"{location}: {error}") from None
    except (ArithmeticError, ValueError, QiskitError) as error:  # angles inside a definition are worked out late
        raise InputError(f"{name}: a gate cannot be worked out: {error}") from None
    except RecursionError:
        raise InputError(
            f"{name}: its definitions or expressions nest deeper than the limit of {MAX_NESTING}"
        ) from None


def _blanked(found: re.Match[str]) -> str:
    return " " + "\n" * found[0].count("\n")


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
    if huge := re.search(r"(?:\[|==|OPENQASM)\s*[0-9]{19,}(?![\w.])", source):  # Qiskit's parser would crash
        yield huge.start(), "a whole number here is too large; the limit is 18 digits"
    declared = 0
    for register in _REGISTER.finditer(source):
        declared += int(register[1][:12])
        if declared > MAX_DECLARED_BITS:
            yield register.start(), f"more qubits and bits than the limit of {MAX_DECLARED_BITS:,}"
    for include in re.finditer(r'\binclude\s+"([^"]*)"', source):
        if include[1] not in _INCLUDES:
            yield include.start(), f"only {', '.join(_INCLUDES[:3])} can be included; paste in {include[1]!r:.60}"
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


def _parse_qasm2(source: str) -> QuantumCircuit:
    """Without those gates that the file defines itself: Qiskit would silently use its own in their place."""
    own = {*re.findall(r"\b(?:gate|[qc]reg)\s+(\w+)", source)}
    if "gphase" not in own:  # PennyLane's, which no modifier can turn into a gate here
        source = re.sub(r"(?<!opaque )\bgphase\s*\([^;]*;", _blanked, source)
    source, hqslib = re.subn(r'\binclude\s+"hqslib1(_dev)?\.inc"\s*;', _blanked, source)
    included = '"qelib1.inc"' in source
    # Declaring one of Qiskit's own as opaque would shift the gates that are defined after it by one.
    legacy = "|".join(one.name for one in qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    opaque = re.compile(rf"\bopaque\s+({legacy})\b[^;]*;")
    declared, source = set(opaque.findall(source)), opaque.sub(_blanked, source)
    gates = [
        qasm2.CustomInstruction(
            one.name,
            one.num_params,
            one.num_qubits,
            one.constructor,
            builtin=one.builtin or not included or one.name in declared,
        )
        for one in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        if one.name not in own
    ]
    for name, gate in HQSLIB.items() if hqslib else ():
        source = re.sub(rf"\b{name}\b", f"hqs_{name}", source)  # Qiskit's parser takes no capital at the start
        if name not in own:
            gates.append(qasm2.CustomInstruction(f"hqs_{name}", gate.angles, gate.qubits, gate.make, builtin=True))
    try:
        return qasm2.loads(source, include_path=(), custom_instructions=gates)
    except Exception as error:  # it raises many kinds, some without a message
        message = str(getattr(error, "message", error)).strip("'\"")
        if found := re.search(r"(?:<input>:|^)(\d+),\d+:? (.*)", message):
            raise LineError(int(found[1]), found[2][:200]) from None
        raise InputError(f"not valid OpenQASM: {message[:200] or type(error).__name__}") from None
