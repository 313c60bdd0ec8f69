"""Decode text files the way editors really save them."""

import codecs
import os
from pathlib import Path

from pytest_qbench.errors import InputError

MAX_BYTES = 4 * 2**20

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODED = "\ufffd"
_ODD = {"\r\n": "\n", "\r": "\n", "\u00a0": " ", "\u2007": " ", "\u202f": " ", "\u200b": "", "\ufeff": ""}


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text with plain line ends and spaces.

    Bytes of a legacy code page become `UNDECODED`. They are harmless in a comment;
    anywhere else the caller refuses them, since the code page cannot be known.
    """
    data = read_bytes(path, max_bytes)
    text = data.decode(_encoding(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{display_path(path)}: not a text file; save it as UTF-8")
    for odd, plain in _ODD.items():  # `translate` takes a hundred times as long
        text = text.replace(odd, plain)
    return text.rstrip("\x1a")


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The whole file. Raises InputError if it cannot be read, or is too large."""
    try:
        with path.open("rb") as file:
            # A read sets aside as much memory as it is asked for, so a file of known size is asked for no more.
            data = file.read(min(os.fstat(file.fileno()).st_size or max_bytes, max_bytes) + 1)
    except OSError as error:
        raise InputError(f"{display_path(path)}: cannot be read: {error.strerror or error}") from None
    if len(data) > max_bytes:
        raise InputError(f"{display_path(path)}: larger than the limit of {max_bytes // 2**20} MiB")
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in every other byte.
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return "utf-8"


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def readable(text: str) -> str:
    """Text that can be stored: a file name's bytes that are not UTF-8 become escapes such as \\xe9."""
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def typed_path(path: Path) -> str:
    """The path as a user would type it from the current folder."""
    try:
        return path.absolute().relative_to(Path.cwd()).as_posix()
    except ValueError:
        return str(path)


def display_path(path: Path) -> str:
    """The same for messages and stored runs."""
    return readable(typed_path(path))
