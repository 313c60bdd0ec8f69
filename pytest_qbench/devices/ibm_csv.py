"""The figures in a calibration file as IBM's site exports it."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology, natural_order
from pytest_qbench.devices.claims import Claim
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path, read_text
from pytest_qbench.inputs.values import number

# By a column's heading, in lower case and with only its ASCII letters and digits. Of two, the first counts.
_OF_QUBITS = {
    **dict.fromkeys(("t1us", "t1s"), "t1_us"),
    **dict.fromkeys(("t2us", "t2s"), "t2_echo_us"),
    "readoutassignmenterror": "readout_error",
    "probmeas1prep0": "readout_error_0",
    "probmeas0prep1": "readout_error_1",
    "xsxerror": "prx_infidelity",
    "singlequbitgatelengthns": "prx_duration_ns",
}
_OF_PAIRS = {
    **dict.fromkeys(("czerror", "ecrerror", "cnoterror", "cxerror"), "cz_infidelity"),
    **dict.fromkeys(("gatelengthns", "gatetimens"), "cz_duration_ns"),
}
_ENTRY = re.compile(r"(?:[a-z]*(\d{1,5})_)?(\d{1,5})\s*:(.*)", re.IGNORECASE)


@dataclass
class Calibration:
    """The `claims` about a `chip`. Parts that are `out` have an error of 1, or are not operational."""

    claims: list[Claim] = field(default_factory=list)
    chip: Topology = Topology((), ())  # noqa: RUF009
    out: list[Place] = field(default_factory=list)


def read_ibm_csv(path: Path) -> Calibration:
    """Raises InputError with the line and the column of what cannot be read."""
    name, lines = display_path(path), read_text(path).strip().split("\n")
    delimiter = max(",;\t", key=lines[0].count)
    try:
        headings, *rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    except (csv.Error, ValueError) as error:
        raise InputError(f"{name}: not a table of calibrations: {error}") from None
    keys = [re.sub(r"[^a-z0-9]", "", heading.lower()) for heading in headings]
    if "qubit" not in keys or not set(keys) & {*_OF_QUBITS, *_OF_PAIRS}:
        raise InputError(
            f'{name}:1: not one of IBM\'s calibration files, which have columns such as "Qubit" and "T1 (us)"'
        )
    values: dict[tuple[str, Place], float] = {}
    qubits, out = list[str](), set[Place]()
    for line, row in ((line, row) for line, row in enumerate(rows, 2) if "".join(row).strip()):
        cells, column = dict(zip(keys, map(str.strip, row), strict=False)), "qubit"
        try:
            if not (index := re.fullmatch(r"q?(\d{1,5})", cells.get("qubit", ""), re.IGNORECASE)):
                raise ValueError(f"expected its number, found {cells.get('qubit', '')!r:.40}")
            if (qubit := f"Q{int(index[1])}") in qubits:
                raise ValueError(f"{qubit} has a second row")
            qubits.append(qubit)
            out |= {(qubit,)} if cells.get("operational", "").lower() in ("false", "no", "0") else set()
            for column, cell in cells.items():
                for claim, place, value in _figures(
                    qubit, column, cell if delimiter == "," else cell.replace(",", ".")
                ):
                    values.setdefault((claim, place), value)
        except ValueError as error:
            raise InputError(f"{name}:{line}: {headings[keys.index(column)].strip()}: {error}") from None
    pairs = [place for claim, place in values if len(place) == 2]
    if strangers := {qubit for pair in pairs for qubit in pair} - set(qubits):
        raise InputError(f"{name}: {min(strangers)} is in a pair, and has no row; the file may be cut short")
    chip = Topology.of(sorted(qubits, key=natural_order), pairs)
    out |= {place for (claim, place), value in values.items() if claim.endswith("infidelity") and value == 1}
    claims = [
        Claim(name=claim, qubits=place, value=value) for (claim, place), value in values.items() if place not in out
    ]
    return Calibration(claims, chip, [place for place in (*zip(chip.qubits), *chip.couplers) if place in out])


def _figures(qubit: str, column: str, cell: str) -> Iterator[tuple[str, Place, float]]:
    """A cell of pairs holds entries such as "0_1:0.003" or, for the row's qubit and another, "1:0.003"."""
    if column in _OF_QUBITS and cell:
        yield _OF_QUBITS[column], (qubit,), _value(_OF_QUBITS[column], cell)
    for entry in filter(None, map(str.strip, re.split(r"[;,]", cell))) if column in _OF_PAIRS else ():
        if not (found := _ENTRY.fullmatch(entry)):
            raise ValueError(f'expected entries such as "0_1:0.003", found {entry!r:.40}')
        first, second = f"Q{int(found[1])}" if found[1] else qubit, f"Q{int(found[2])}"
        if first == second:
            raise ValueError(f"{first} is paired with itself")
        yield _OF_PAIRS[column], tuple(sorted((first, second), key=natural_order)), _value(_OF_PAIRS[column], found[3])


def _value(claim: str, text: str) -> float:
    value, is_time = number(text), claim.endswith(("_us", "_ns"))
    if not (value > 0 if is_time else 0 <= value <= 1):
        raise ValueError(f"{value:g} is not {'above 0' if is_time else 'from 0 to 1'}")
    return value
