"""What all pages share: the templates, and writing a page only if it is out of date."""

import contextlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pytest_qbench.protocols.interface.plan import fingerprint
from pytest_qbench.report import alarm_words, causes, comparison_words, overview, repairs, scope
from pytest_qbench.report.links import linked
from pytest_qbench.report.units import unit_of
from pytest_qbench.writing import write_atomically


def rendered(template: str, home: str | None, **values: Any) -> str:
    """A page that needs no network. `home` is the address of the index, if the page lies among the runs."""
    return _templates().get_template(template).render(home=home, **values)


def stamp_of(sources: list[str]) -> str:
    """The last line of a page that shows these sources."""
    return f"<!-- {fingerprint(sources)} -->"


def write_if_stale(path: Path, stamp: str, page: Callable[[], str]) -> None:
    """Write the page with its stamp, unless the file already ends with that."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        file.seek(-len(stamp), os.SEEK_END)
        if file.read() == stamp.encode():
            return
    write_atomically(path, page() + stamp)


def _css_string(text: str) -> Markup:
    """Every character is an escape, so that a user's text can close neither the string nor the style sheet."""
    return Markup('"{}"').format("".join(f"\\{ord(character):06x}" for character in text))


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("pytest_qbench.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(alarm_words=alarm_words, causes=causes, overview=overview, repairs=repairs, scope=scope)
    environment.globals.update(symbols=overview.SYMBOLS, unit_of=unit_of, words=comparison_words)
    environment.filters.update(word=comparison_words.word, linked=linked, css_string=_css_string)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment
