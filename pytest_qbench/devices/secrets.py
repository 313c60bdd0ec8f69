"""Keep credentials out of messages, even when a server echoes them."""

import contextlib
import os
import re
from pathlib import Path

_MAX_LENGTH = 400


def scrub(message: object) -> str:
    """One short line without tokens or passwords."""
    secrets = [value.strip() for name, value in os.environ.items() if re.fullmatch(r"(IQM|QISKIT).*TOKEN", name)]
    if tokens_file := os.environ.get("IQM_TOKENS_FILE"):
        with contextlib.suppress(OSError, ValueError):
            secrets += re.findall(r'token"\s*:\s*"([^"]+)"', Path(tokens_file).read_text())
    text = str(message)
    for secret in filter(None, secrets):
        text = text.replace(secret, "***")
    text = re.sub(r"(?i)(bearer\s+)\S+", r"\1***", text)
    text = re.sub(r"://[^/\s]+@", "://***@", text)
    text = re.sub(r"(?i)([?&]\w*(?:token|key)=)[^&\s]+", r"\1***", text)
    return " ".join(text.split())[:_MAX_LENGTH]
