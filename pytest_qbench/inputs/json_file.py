"""Read a JSON file that a user saved."""

import json
from pathlib import Path
from typing import Any

from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path, read_text

MAX_BYTES = 256 * 2**20


def load_json(path: Path, complaint: str = "not valid JSON") -> Any:
    """The file's value. `complaint` introduces the cause of a syntax error."""
    return parse_json(read_text(path, MAX_BYTES), display_path(path), complaint)


def parse_json(text: str, name: str, complaint: str) -> Any:
    """The same for the text of the file `name`."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}:{error.lineno}: {complaint}: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: {complaint}: nested too deeply, or a number is too long") from None
