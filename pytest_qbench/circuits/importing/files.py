"""Tell a circuit file's format by what it holds, and read it."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path, read_bytes, read_text

if TYPE_CHECKING:
    from pytest_qbench.circuits.importing.logical import LogicalCircuit

# Qiskit is imported inside the functions: runs without a circuit should not wait for it.

KNOWN = "qbench reads OpenQASM 2 and 3, QPY, and IQM's circuit JSON"
QPY_MARK = b"QISKIT"
_BINARY = {
    b"PK\x03\x04": "a ZIP archive",
    b"\x1f\x8b": "a gzip archive",
    b"\x80": "a Python pickle",
    b"\x93NUMPY": "a NumPy array",
}
_TEXTS = {
    r'"cirq_type"\s*:': "Cirq's JSON; export it with to_qasm()",
    r'"commands"\s*:': "pytket's JSON; export it with circuit_to_qasm()",
    r'"nbformat"\s*:': "a notebook",
    r"(?m)^(DECLARE|PRAGMA|MEASURE \d|CNOT \d)": "Quil or Stim",
    r"(?m)^(import \w|from [\w.]+ import )": "Python, which is never run",
}
_QASM = re.compile(r"\b(OPENQASM|qreg|qubit|include)\b|\$\d|\[\s*\d+\s*\]\s*;|\A\s*(//|/\*|gate\s|\Z)", re.IGNORECASE)


def circuit_text(path: Path, choices: Choices) -> str:
    """A file as text, which can be sent to another process and given to `read_circuit` with the same choices."""
    data, name = read_bytes(path), display_path(path)
    if data.startswith(QPY_MARK):
        from pytest_qbench.circuits.importing.qpy import as_text

        return as_text(name, data, choices)
    if kind := next((kind for mark, kind in _BINARY.items() if data.startswith(mark)), None):
        raise InputError(f"{name}: this is {kind}; {KNOWN}")
    try:
        return read_text(path)
    except InputError:
        raise InputError(f"{name}: this is a binary file of an unknown format; {KNOWN}") from None


def read_circuit(name: str, text: str, choices: Choices) -> "LogicalCircuit":
    """The circuit in the `text` of the file `name`. Raises InputError with the name and, if it is known, the line."""
    from pytest_qbench.circuits.importing import iqm_json, qpy
    from pytest_qbench.circuits.importing.openqasm.reading import read_qasm

    if text.startswith(qpy.TEXT_MARK):
        return qpy.from_text(text)
    is_json = text.lstrip().startswith(("{", "["))
    if is_json and is_iqm_json(text):
        return iqm_json.read_iqm_json(name, text, choices)
    kind = next((kind for pattern, kind in _TEXTS.items() if re.search(pattern, text)), None)
    if re.search(r"(?m)^\s*OPENQASM\b", text) and not (is_json or "Python" in (kind or "")):
        return read_qasm(name, text, choices)
    if kind or is_json or not _QASM.search(text):
        raise InputError(
            f"{name}: this is {kind or ('JSON' if is_json else 'text') + ' of an unknown format'}; {KNOWN}"
        )
    return read_qasm(name, text, choices)


def is_iqm_json(text: str) -> bool:
    """Whether JSON looks like one of IQM's circuits."""
    return bool(re.search(r'"instructions"\s*:', text))


def circuit_files(folder: Path) -> list[Path]:
    """Those in a folder. Of one circuit in several formats, the OpenQASM is taken."""
    files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    qasm = [file for file in files if file.suffix.lower() in (".qasm", ".qasm3")]
    others = [file for file in files if file.stem.lower() not in {one.stem.lower() for one in qasm}]
    found = qasm + [file for file in others if file.suffix.lower() == ".qpy" or _holds_iqm_json(file)]
    if not found:
        raise InputError(f"{display_path(folder)}: the folder holds no .qasm file, no .qpy file and no IQM circuit")
    return sorted(found)


def _holds_iqm_json(file: Path) -> bool:
    try:
        return file.suffix.lower() == ".json" and is_iqm_json(read_text(file))
    except InputError:  # such as a large file of results
        return False
