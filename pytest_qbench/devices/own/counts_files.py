"""Find and read the counts that a lab's script has saved for a job, in one file or in parts."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.own.exchange import Table, WrongReply, table_of
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.json_file import MAX_BYTES
from pytest_qbench.inputs.text import display_path, read_text

_WRAPPERS = ("counts", "results")
# MATLAB puts an x before a field name that starts with a digit. Qiskit puts spaces between registers.
_KEY = re.compile(r"(?:0b|x)?([01][01 _]*)")


def files_of(folder: Path, name: str) -> list[Path]:
    """`NAME.counts.json`, its parts such as `NAME.2.counts.json`, and any copies of them; in their numbers' order."""
    pattern = re.compile(rf"{re.escape(name)}(?![0-9a-z]).*counts.*\.json(\.txt)?", re.IGNORECASE)
    found = [path for path in folder.iterdir() if pattern.fullmatch(path.name.strip()) and path.is_file()]
    return sorted(found, key=lambda path: ([int(n) for n in re.findall(r"\d+", path.name)], len(path.name), path.name))


def read_tables(path: Path) -> list[Table | None]:
    """Each circuit's counts; None for one that this file leaves to another. Raises InputError with the place."""
    name, entries = display_path(path), _entries(path)
    tables = []
    for number, entry in enumerate(entries, 1):
        try:
            tables.append(None if entry is None else table_of(_plain(_unwrapped(entry))))
        except WrongReply as error:
            raise InputError(f"{name}: circuit {number}: {error}") from None
    return tables


def joined(parts: dict[Path, list[Table | None]], circuits: int, shots: int) -> list[Table]:
    """The counts of a job of so many circuits, each of so many shots. Raises WrongReply if the parts do not add up.

    Parts that list every circuit add their shots. Shorter ones follow each other. A copy of a part counts once.
    """
    distinct: dict[Path, list[Table | None]] = {}
    for path, tables in parts.items():
        if not any(tables == other and _is_copy(path, earlier, tables, shots) for earlier, other in distinct.items()):
            distinct[path] = tables
    lists = list(distinct.values())
    if all(len(tables) == circuits for tables in lists):
        totals = [sum(map(Counter, filter(None, own)), Counter[str]()) for own in zip(*lists, strict=True)]
        if len(lists) > 1 and any(total.total() > shots for total in totals):
            raise WrongReply("these answer the same circuits with different counts; keep only the right one")
        return [dict(total) for total in totals]
    if len(lists) > 1 and len({_part_number(path) for path in distinct}) < len(lists):
        raise WrongReply("parts that hold only some circuits need a number each, as in NAME.2.counts.json")
    return [table or {} for tables in lists for table in tables]


def require_all_parts(name: str, paths: list[Path], counts: Sequence[Counts], shots: int) -> None:
    """Where shots may be dropped, their number does not tell whether more parts are to come. Raises WrongReply."""
    is_in_parts = any(re.match(r"\W*\d+\W+counts", path.name[len(name) :], re.IGNORECASE) for path in paths)
    kept = float(np.concatenate([one.shots for one in counts]).mean()) / shots
    if is_in_parts and kept < 1 and len(paths) / (len(paths) + 1) >= kept:
        advice = f"if no further part is to come, add them up into one {name}.counts.json"
        raise WrongReply(f"these hold {kept:.0%} of the shots, which leaves room for another part; {advice}")


def is_telling(tables: list[Table | None]) -> bool:
    """Whether shot noise makes it all but impossible that another measurement gives just these counts."""
    return sum(count >= 8 for table in tables if table for count in sorted(table.values())[:-1]) >= 12


def _is_copy(path: Path, other: Path, tables: list[Table | None], shots: int) -> bool:
    """Parts of a noiseless simulator can be equal without being copies."""
    return is_telling(tables) or _part_number(path) == _part_number(other)


def _part_number(path: Path) -> tuple[int, ...]:
    """Without what file managers add to a copy's name, such as " (2)" and " - Copy 2"."""
    return tuple(map(int, re.findall(r"\d+", re.sub(r"\(\d+\)|copy.*", "", path.name, flags=re.IGNORECASE))))


def _entries(path: Path) -> list[Any]:
    """A list, or one value on each line. Python's own way to print them is read too, but never evaluated."""
    name, text = display_path(path), read_text(path, MAX_BYTES).strip()
    if '"' not in text:
        text = re.sub(r"(?:np|numpy)\.\w+\(([^()]*)\)", r"\1", text)
        text = re.sub(r"Counter\(([^()]*)\)", r"\1", text).replace("'", '"').replace("None", "null")
    decoder, values, at = json.JSONDecoder(object_pairs_hook=_without_repeats), [], 0
    try:
        while at < len(text):
            value, at = decoder.raw_decode(text, at)
            values.append(value)
            at += len(text[at : at + 100]) - len(text[at : at + 100].lstrip())
    except json.JSONDecodeError as error:
        raise InputError(f"{name}:{error.lineno}: not valid JSON, or cut short: {error.msg}") from None
    except WrongReply as error:
        raise InputError(f"{name}: {error}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: not valid JSON: nested too deeply, or a number is too long") from None
    if not values:
        raise InputError(f"{name}: it is empty")
    whole = _unwrapped(values[0])
    return whole if len(values) == 1 and isinstance(whole, list) else values


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(table := dict(pairs)) < len(pairs):
        raise WrongReply(f"the key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r:.40} is twice in one dict")
    return table


def _unwrapped(value: Any) -> Any:
    keys = [key for key in value if key.strip().lower() in _WRAPPERS] if isinstance(value, dict) else []
    return value[keys[0]] if len(keys) == 1 else value


def _plain(counts: Any) -> Any:
    """With keys and numbers as they should be, where it is clear what they mean."""
    if not isinstance(counts, dict):
        return counts
    pairs = []
    for key, count in counts.items():
        bits = _KEY.fullmatch(key.strip())
        is_digits = isinstance(count, str) and re.fullmatch(r"\s*[0-9]{1,9}\s*", count)
        pairs.append((re.sub("[ _]", "", bits[1]) if bits else key, int(count) if is_digits else count))
    return _without_repeats(pairs)
