"""Load the object that a user names as `module:attribute`."""

import importlib
import re
import sys
from functools import reduce
from pathlib import Path
from typing import Any

from pytest_qbench.errors import InputError


def is_reference(text: str) -> bool:
    """Whether the text has the form `module:attribute`, and is not the path of a TOML file."""
    return re.fullmatch(r"[A-Za-z_][\w.]*:[A-Za-z_][\w.]*", text) is not None and not text.endswith(".toml")


def load_object(reference: str, root: Path) -> Any:
    """The named object. Modules in the project's folder are found too."""
    if not is_reference(reference):
        raise InputError(f"{reference!r} is not of the form module:attribute")
    module, attribute = reference.split(":")
    if str(root) not in sys.path:
        sys.path.append(str(root))
    try:
        return reduce(getattr, attribute.split("."), importlib.import_module(module))
    except Exception as error:  # the user's module may raise anything
        raise InputError(f"{reference}: cannot be loaded: {type(error).__name__}: {error}") from None
