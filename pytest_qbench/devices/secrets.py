"""Keep credentials out of messages, even when a server echoes them."""

import contextlib
import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_MAX_LENGTH = 400
_VARIABLES = re.compile(r"(IQM|QISKIT|IONQ|AQT|AWS).*(TOKEN|API_KEY|SECRET_ACCESS_KEY)")
_SECRET_NAME = re.compile(r"(?i)token|secret|passw|credential|auth(?!or$)|cookie|(api|access|private|\b|_)key$")


def scrub(message: object, also: Iterable[str] = ()) -> str:
    """One short line without tokens or passwords. `also` are secrets that the environment does not hold."""
    return " ".join(_masked(str(message), also).split())[:_MAX_LENGTH]


def secrets_in(options: Any, *, secret: bool = False) -> list[str]:
    """The texts, at any depth of a table of options, that stand under a name such as `token` or `api_key`."""
    if isinstance(options, dict):
        return [
            found
            for name, value in options.items()
            for found in secrets_in(value, secret=secret or bool(_SECRET_NAME.search(name)))
        ]
    if isinstance(options, list):
        return [found for value in options for found in secrets_in(value, secret=secret)]
    return [options] if secret and isinstance(options, str) else []


def without_secrets(options: dict[str, Any]) -> dict[str, Any]:
    """Options as they may be stored: plain JSON, sorted by name, and the same whichever credentials they held."""
    secrets = secrets_in(options)

    def cleaned(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: cleaned(value[name]) for name in sorted(value) if not _SECRET_NAME.search(name)}
        if isinstance(value, list):
            return [cleaned(item) for item in value]
        if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
            return value
        return _masked(str(value), secrets)

    return cleaned(options)


def _masked(text: str, also: Iterable[str]) -> str:
    secrets = [*also, *(value.strip() for name, value in os.environ.items() if _VARIABLES.fullmatch(name))]
    if tokens_file := os.environ.get("IQM_TOKENS_FILE"):
        with contextlib.suppress(OSError, ValueError):
            secrets += re.findall(r'token"\s*:\s*"([^"]+)"', Path(tokens_file).read_text())
    for secret in filter(None, secrets):
        text = text.replace(secret, "***")
    text = re.sub(r"(?i)(bearer\s+)\S+", r"\1***", text)
    text = re.sub(r"://[^/\s]+@", "://***@", text)
    return re.sub(r"(?i)([?&]\w*(?:token|key)=)[^&\s]+", r"\1***", text)
