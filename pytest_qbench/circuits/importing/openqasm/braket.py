"""Amazon Braket's pragmas. Some of them are gates, so none may be passed over unread."""

import re
from typing import Any

import numpy as np
from openqasm3 import ast
from qiskit.circuit.library import UnitaryGate

from pytest_qbench.circuits.importing.matrix_gates import MAX_QUBITS
from pytest_qbench.errors import InputError

_OPERAND = re.compile(r"\s*(\$?\w+)\s*(?:\[\s*(\d{1,9})\s*\])?\s*")


def pragma_gate(command: str) -> tuple[UnitaryGate, list[Any]] | None:
    """The gate that a pragma stands for, with its operands; None if it changes no state."""
    words = re.match(r"\s*braket\s+(\w+)", command)
    if not words or words[1] in ("verbatim", "result"):
        return None
    found = re.fullmatch(r"\s*braket\s+unitary\s*\(\s*\[(.*)\]\s*\)(.*)", command)
    if not found:
        raise InputError(f"the pragma braket {words[1]:.40} cannot be run on a device")
    operands = [_OPERAND.fullmatch(operand) for operand in found[2].split(",")]
    if not all(operands) or len(operands) > MAX_QUBITS:
        raise InputError(f"a braket unitary takes from 1 to {MAX_QUBITS} qubits, such as q[0], q[1]")
    try:
        rows = re.findall(r"\[([^\[\]]*)\]", found[1])
        matrix = np.array(
            [[complex(entry.replace(" ", "").replace("im", "j")) for entry in row.split(",")] for row in rows]
        )
        gate = UnitaryGate(matrix, num_qubits=len(operands))
    except ValueError:
        raise InputError("the matrix of this braket unitary cannot be read, or is not unitary") from None
    if len(matrix) != 2 ** len(operands):
        raise InputError(f"the matrix of this braket unitary is not one for {len(operands)} qubit(s)")
    nodes = [
        ast.IndexedIdentifier(ast.Identifier(one[1]), [[ast.IntegerLiteral(int(one[2]))]])
        if one[2]
        else ast.Identifier(one[1])
        for one in filter(None, operands)
    ]
    return gate, nodes[::-1]  # Braket's first qubit is the most significant, and Qiskit's the least
