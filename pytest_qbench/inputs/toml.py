"""Read TOML, and remember each key's line so that errors can point at it."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import plain_key
from pytest_qbench.inputs.text import UNDECODED, display_path, read_text
from pytest_qbench.inputs.values import UnknownKeyError

MAX_NESTING = 16

Model = TypeVar("Model", bound=BaseModel)
Keys = Sequence[str | int]
_Path = tuple[str, ...]

_STRING = r'"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\[^\n]|[^"\\\n])*"?|\'[^\'\n]*\'?'
_TOKEN = re.compile(rf"{_STRING}|#[^\n]*|[\[\]{{}}\n.=,{UNDECODED}]", re.DOTALL)
_SLIPS = (
    (r"=\s*[-+]?\d+,\d", "write decimals with a point, and no thousands separator"),
    (r"=\s*[-+]?[\d.]+\s*%", 'put a percentage in quotes, as in "99%"'),
    (r"=\s*[-+]?\.\d", "write a zero before the point"),
    ("[\u201c\u201d\u2018\u2019]", 'use straight quotes (")'),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r'^\s*\[[^"\']*[*?]', 'put a wildcard in quotes, as in [readout."*"]'),
    (r'=\s*"[^"]*\\', "write a path with / or in 'single quotes'"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
)


class _Lines:
    """Where keys stand. That takes as long to find as the file takes to parse, so a table is searched on demand."""

    def __init__(self, statements: Sequence[tuple[int, str]]) -> None:
        self._first: dict[_Path, int] = {}
        self._unread: dict[_Path, list[tuple[int, str]]] = {}
        table: _Path = ()
        for line, statement in statements:
            if statement.lstrip().startswith("["):
                table = self._read(line, statement, ())[-1]
            else:
                self._unread.setdefault(table, []).append((line, statement))

    def first(self, path: _Path) -> int | None:
        """The line, from 1, where a path of keys in `plain_key` form first appears."""
        for table in (path[:depth] for depth in range(len(path))):
            for line, statement in self._unread.pop(table, ()):
                self._read(line, statement, table)
        return self._first.get(path)

    def _read(self, line: int, statement: str, table: _Path) -> list[_Path]:
        paths = [table + path for path in _paths(tomllib.loads(statement))]
        for path in paths:
            self._first[path] = min(line, self._first.get(path, line))
        return paths


@dataclass(frozen=True)
class Document:
    """A TOML file that has been parsed.

    Attributes:
        name: What messages call the file.
        text: Its source.
        data: Its values, as `tomllib` gives them.
        lines: Where its keys stand.
    """

    name: str
    text: str
    data: dict[str, Any]
    lines: _Lines = field(compare=False)

    def location(self, keys: Keys) -> str:
        """`file:line` of a key, or of the nearest table around it."""
        path = tuple(plain_key(key) for key in keys if isinstance(key, str))
        while path and not self.lines.first(path):
            path = path[:-1]
        return f"{self.name}:{self.lines.first(path)}" if path else self.name

    def error(self, keys: Keys, cause: str) -> InputError:
        """An error to raise, reading "file:line: key.path: cause", for the value at `keys`."""
        path = ".".join(key for key in keys if isinstance(key, str))
        return InputError(f"{self.location(keys)}: {path + ': ' if path else ''}{cause}")

    def validate(self, model: type[Model], data: Any, keys: Keys = ()) -> Model:
        """`data`, which stands at `keys` in this file, as a `model`."""
        try:
            return model.model_validate(data)
        except ValidationError as error:
            inner, cause = first_complaint(error)
            raise self.error([*keys, *inner], cause) from None

    def body(self, newest_format: int) -> dict[str, Any]:
        """Everything but the `format` key, once that is known to be one we read."""
        body = dict(self.data)
        key = next((key for key in body if plain_key(key) == "format"), None)
        if key is None:
            raise self.error([], f"the line `format = {newest_format}` is missing from the top of the file")
        version = str(body.pop(key)).strip()
        if not re.fullmatch(r"[1-9]\d{0,5}", version):
            raise self.error([key], f"expected {newest_format}, found {version:.20}")
        if int(version) > newest_format:
            raise self.error([key], f"{version} is newer than this release reads; upgrade pytest-qbench")
        return body


def first_complaint(error: ValidationError) -> tuple[list[str | int], str]:
    """The keys and the plain cause of a validation error."""
    problem = error.errors()[0]
    keys, cause = list(problem["loc"]), problem.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKeyError):
        return [*keys, cause.key], str(cause)
    if cause is not None:
        return keys, str(cause)
    if problem["type"] == "missing":
        return keys, "is missing"
    expected = "expected a table" if problem["type"] in ("model_type", "dict_type") else problem["msg"]
    expected = expected.replace("Input should be", "expected").replace("a valid tuple", "a list")
    return keys, f"{expected}, found {problem['input']!r:.60}"


def load(path: Path) -> Document:
    """Read and parse a TOML file. Raises InputError with the file's name and, for a syntax error, the line."""
    return parse(read_text(path), display_path(path))


def parse(text: str, name: str) -> Document:
    """Parse TOML `text`, which messages call `name`. A syntax error raises InputError with its line and advice."""
    statements = list(_statements(text, name))
    try:
        data = tomllib.loads(text)
    except ValueError as error:
        raise _syntax_error(text, name, str(error)) from None
    return Document(name, text, data, _Lines(statements))


def _statements(text: str, name: str) -> Iterator[tuple[int, str]]:
    """Each top-level statement with its first line. Refuses what would exhaust the parser."""
    start, first, line, depth, dots = 0, 1, 1, 0, 0
    for match in _TOKEN.finditer(text + "\n"):
        token = match.group()
        if UNDECODED in token and not token.startswith("#"):
            raise InputError(f"{name}:{line}: a character here is not UTF-8; save the file as UTF-8")
        line += token.count("\n")
        if token in ("[", "{"):
            depth += 1
        elif token in ("]", "}"):
            depth -= 1
        elif token == ".":
            dots += 1
        elif token in ("=", ",", "\n"):
            dots = 0
        if max(depth, dots) > MAX_NESTING:
            raise InputError(f"{name}:{line}: nested deeper than the limit of {MAX_NESTING} levels")
        if token == "\n" and depth <= 0:
            yield first, text[start : match.end()]
            start, first = match.end(), line


def _paths(data: dict[str, Any]) -> Iterator[_Path]:
    for key, value in data.items():
        yield (plain_key(key),)
        if isinstance(value, dict):
            yield from ((plain_key(key), *path) for path in _paths(value))


def _syntax_error(text: str, name: str, message: str) -> InputError:
    rows = text.rstrip("\n").split("\n")
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    line = min(int(found.group(1)), len(rows)) if found and found.group(1) else len(rows)
    row = rows[line - 1].strip()[:200]
    cause = message[: found.start()] if found else message[:100]
    if not cause.startswith("Cannot"):  # those are about repeated keys, not typing
        cause = next((advice for slip, advice in _SLIPS if re.search(slip, row.split("#")[0])), cause)
    return InputError(f"{name}:{line}: not valid TOML: {cause}: {row:.100}")
