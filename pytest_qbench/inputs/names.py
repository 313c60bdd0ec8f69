"""Match names as people type them, and suggest the one they meant."""

import difflib
import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import permutations

# [tool.qbench], or by the package's own name.
SETTINGS_TABLE = re.compile(r"tool\s*\.\s*[\"']?(pytest[-_])?qbench", re.IGNORECASE)
_DASHES = re.compile("[-\u2010-\u2015\u2212]")


def split_place(place: str) -> list[str]:
    """The parts of a place such as `QB1-QB3`."""
    return [part.strip() for part in _DASHES.split(place)]


@lru_cache(maxsize=1024)  # a file repeats a few keys many times
def plain_key(key: str) -> str:
    """A setting's name, whatever its letter case and word separator."""
    return re.sub(r"[\s-]+", "_", key.strip()).lower()


def place_key(place: str) -> tuple[str, ...]:
    """Equal for two spellings of one place."""
    return tuple(sorted(part.lower() for part in split_place(place)))


def matches(pattern: str, place: str) -> bool:
    """Whether a pattern such as `*`, `QB3-*` or `qb3-qb1` names the place. Parts match in any order."""
    if pattern.strip() == "*":
        return True
    wanted, parts = place_key(pattern), list(place_key(place))
    if len(wanted) != len(parts):
        return False
    globs = []
    for part in wanted:
        if part in parts:
            parts.remove(part)
        elif not is_pattern(part):
            return False
        elif part != "*":
            globs.append(part)
    if not all(any(fnmatchcase(part, glob) for part in parts) for glob in globs):
        return False
    return any(all(map(fnmatchcase, order, globs)) for order in permutations(parts, len(globs)))


def respelt(text: str, names: Mapping[str, str]) -> str:
    """A place or case with the qubits that `names` holds renamed, whatever their letter case: idle-Q0 as idle-QB1."""
    if not names:
        return text
    by_lower = {old.lower(): new for old, new in names.items()}
    return re.sub(r"[\w*?]+", lambda word: by_lower.get(word[0].lower(), word[0]), text)


def spelt_alike(pattern: str, case: str, aliases: Mapping[str, str]) -> tuple[str, str]:
    """A pattern and a case in the same qubit names. `aliases` maps numbered names (Q0) to a provider's (QB1).

    A pattern is read in numbered names, unless it shows the provider's: so `Q1?` and `QB1?` both keep their meaning.
    """
    prefixes = {name.rstrip("0123456789").lower() for name in aliases.values()}
    if any(prefix in pattern.lower() for prefix in prefixes):
        return respelt(pattern, aliases), respelt(case, aliases)
    return pattern, respelt(case, {name: alias for alias, name in aliases.items()})


def is_pattern(place: str) -> bool:
    """Whether the name holds a wildcard, `*` or `?`."""
    return "*" in place or "?" in place


def specificity(pattern: str) -> tuple[bool, int, int]:
    """Sorts patterns from the most general to an exact name."""
    return not is_pattern(pattern), len(re.sub(r"[-*?\s]", "", pattern)), len(split_place(pattern))


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a `name` that is not among `known`, with a suggestion. `kind` is a noun such as "qubit"."""
    choices = {choice.lower(): choice for choice in known}
    message = f"unknown {kind} {name[:80]!r}"
    close = difflib.get_close_matches(name.lower()[:80], choices, n=2, cutoff=0.7)
    if close and (len(close) == 1 or len(choices) > 12):
        return f"{message}; did you mean {choices[close[0]]!r}?"
    if not choices:
        return message
    listed = list(choices.values())
    return f"{message}; choose from {', '.join(listed[:16])}{', …' if len(listed) > 16 else ''}"


def plural(count: int, noun: str) -> str:
    """Such as "1 run" or "2 runs"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
