"""What all pages share: the templates, and the link back to the index."""

import os
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from pytest_qbench.report import alarm_words, causes, comparison_words, overview, scope

INDEX = "index.html"


def rendered(template: str, home: str | None, **values: Any) -> str:
    """A page that needs no network. `home` is the address of the index, if the page lies among the runs."""
    return _templates().get_template(template).render(home=home, **values)


def home_of(page: Path | str | None, out: Path) -> str | None:
    """The index as seen from a page at this path; None if that is outside the folder of runs."""
    if page is None or not Path(page).absolute().is_relative_to(out.absolute()):
        return None
    return quote(Path(os.path.relpath(out.absolute() / INDEX, Path(page).absolute().parent)).as_posix())


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("pytest_qbench.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        alarm_words=alarm_words, causes=causes, overview=overview, scope=scope, symbols=overview.SYMBOLS
    )
    environment.globals["words"], environment.filters["word"] = comparison_words, comparison_words.word
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment
