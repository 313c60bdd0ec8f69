"""pyGSTi's text format for circuits with their counts."""

import math
import re
from collections.abc import Iterator

from pytest_qbench.circuits.importing.experiments import NumberedGate, Played
from pytest_qbench.errors import InputError

MAX_GATES, MAX_ALL_GATES, MAX_NESTING = 200_000, 50_000_000, 16
_HALF = math.pi / 2
_TURNS = {"": _HALF, "pi2": _HALF, "mpi2": -_HALF, "pi": math.pi, "pi4": _HALF / 2}
_TOKEN = re.compile(r"(G[a-z0-9_]+)((?::\w+?(?=G[a-z]|\W|$))*)|\^(\d{1,9})|(\{\}|\[\]|[()\[\]*]|rho\d*|Mdefault)")
# The older names of two outcomes, of which "plus" is 1.
_OUTCOMES = {"plus": "1", "minus": "0"}
_COLUMNS = re.compile(r"##\s*Columns\s*=(.*)", re.IGNORECASE)


def read_pygsti(name: str, text: str) -> tuple[list[Played], list[str]]:
    """The circuits in the `text` of the file `name`, and the label of each numbered qubit.

    Raises InputError with the name and the line.
    """
    columns, rows, gates = ["0", "1"], [], 0
    labels: dict[str, int] = {}
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        try:
            if header := _COLUMNS.match(line):
                columns = [_column(title) for title in header[1].split(",")]
            elif line and not line.startswith("#"):
                circuit, *numbers = line.split()
                circuit, _, lines = circuit.partition("@")
                read = [labels.setdefault(label, len(labels)) for label in re.findall(r"\w+", lines)]
                operations, unknown = _operations(circuit, labels, read)
                if (gates := gates + len(operations)) > MAX_ALL_GATES:
                    raise ValueError(f"the file has more than the limit of {MAX_ALL_GATES:,} gates")
                rows.append((number, operations, read, _counts(numbers, columns), unknown))
        except ValueError as error:
            raise InputError(f"{name}:{number}: {error}") from None
    if not rows:
        raise InputError(f"{name}: it holds no circuit")
    labels = labels or {"0": 0}
    every = [labels[label] for label in sorted(labels, key=lambda label: (len(label), label))]
    played = []
    for number, operations, read, counts, unknown in rows:
        if any(len(outcome) != len(read or every) for outcome in counts):
            raise InputError(
                f"{name}:{number}: its outcomes do not have one digit for each of {len(read or every)} qubit(s)"
            )
        played.append(Played(operations, tuple(read or every), counts, unknown and f"the model has no gate {unknown}"))
    return played, list(labels)


def _column(title: str) -> str:
    """An outcome, "total", or "" for one that holds no counts."""
    words = title.lower().split()
    if words == ["count", "total"]:
        return "total"
    outcome = _OUTCOMES.get(words[0], words[0].replace(":", "")) if words else ""
    if words[1:] == ["count"]:
        return outcome
    if outcome.isdigit() and words[1:] not in (["frequency"], ["probability"]):
        raise ValueError(f"expected a column such as '{outcome[:8]} count', and found {title.strip()[:40]!r}")
    return ""


def _counts(numbers: list[str], columns: list[str]) -> dict[str, int]:
    if numbers and all(":" in one for one in numbers):
        pairs = [(_OUTCOMES.get(key, key), value) for key, _, value in (one.rpartition(":") for one in numbers)]
    elif len(numbers) < len([column for column in columns if column]):
        raise ValueError(f"expected a circuit and {len(columns)} numbers, as the line '## Columns = …' says")
    else:
        pairs = [(column, number) for column, number in zip(columns, numbers, strict=False) if column]
    counts = {column: _count(number) for column, number in pairs}
    total = counts.pop("total", None)
    if not counts or not all(re.fullmatch("[012]+", outcome) for outcome in counts):
        raise ValueError("expected columns such as '0 count, 1 count', whose outcomes are made of 0, 1 and 2")
    if total is not None:
        if len(counts) == 1 and (other := {"0": "1", "1": "0"}.get(next(iter(counts)))):
            counts[other] = max(total - sum(counts.values()), 0)
        if total != sum(counts.values()):
            raise ValueError(f"its counts do not add up to its total of {total}")
    return counts


def _count(text: str) -> int:
    try:
        value = 0.0 if text == "--" else float(text)
    except ValueError:
        value = math.nan
    if not (0 <= value < 2**31 and value == round(value)):
        raise ValueError(f"{text[:40]!r} is no whole number of shots")
    return round(value)


def _operations(circuit: str, labels: dict[str, int], read: list[int]) -> tuple[list[NumberedGate], str]:
    """In order, and the name of a gate that is not known, if there is one."""
    groups: list[list[NumberedGate]] = [[]]
    last: list[NumberedGate] = []
    unknown = ""
    for gate, targets, power, mark in _tokens(circuit):
        if gate:
            named = [labels.setdefault(label, len(labels)) for label in targets.split(":")[1:]]
            known = _gate(gate, named or read or [labels.setdefault("0", 0)])
            unknown, last = unknown or ("" if known is not None else gate), known or []
            groups[-1] += last
        elif power:
            if len(last) * int(power) > MAX_GATES:
                raise ValueError(f"the circuit has more than the limit of {MAX_GATES:,} gates")
            groups[-1][len(groups[-1]) - len(last) :] = last = last * int(power)
        elif mark == "[]":
            last = [NumberedGate("idle", (qubit,)) for qubit in read or [labels.setdefault("0", 0)]]
            groups[-1] += last
        elif mark in ("(", "["):
            groups.append([])
        elif mark in (")", "]"):
            if len(groups) == 1:
                raise ValueError("a bracket is closed that was not opened")
            last = groups.pop()
            groups[-1] += last
        if len(groups) > MAX_NESTING or len(groups[-1]) > MAX_GATES:
            raise ValueError(f"the circuit is beyond the limits of {MAX_GATES:,} gates and {MAX_NESTING} brackets deep")
    if len(groups) > 1:
        raise ValueError("a bracket is not closed")
    return groups[0], unknown


def _tokens(circuit: str) -> Iterator[tuple[str, ...]]:
    at = 0
    while at < len(circuit):
        if not (token := _TOKEN.match(circuit, at)):
            raise ValueError(f"expected a gate such as Gxpi2:0 or Gx, and found {circuit[at : at + 20]!r}")
        at = token.end()
        yield token.groups("")


def _gate(name: str, qubits: list[int]) -> list[NumberedGate] | None:
    if name in ("Gi", "Gii", "Gidle"):
        return [NumberedGate("idle", (qubit,)) for qubit in qubits]
    if len(qubits) == 2 == len(set(qubits)) and name in ("Gcz", "Gcphase"):
        return [NumberedGate("cz", tuple(qubits))]
    if len(qubits) > 1 or name[1] not in "xyz" or (angle := _TURNS.get(name[2:])) is None:
        return None
    if name[1] == "z":
        return [NumberedGate("z", tuple(qubits), angle)]
    return [NumberedGate("pulse", tuple(qubits), abs(angle), _HALF * (name[1] == "y") + math.pi * (angle < 0))]
