"""Links from one page to the others among the runs."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import quote

from markupsafe import Markup

from pytest_qbench.storage.run_folder import REPORT
from pytest_qbench.tracking.rows import RunRow

INDEX, HISTORY = "index.html", "history.html"


def home_of(page: Path | str | None, out: Path) -> str | None:
    """The index as seen from a page at this path; None if that is outside the folder of runs."""
    if page is None or not Path(page).absolute().is_relative_to(out.absolute()):
        return None
    return quote(Path(os.path.relpath(out.absolute() / INDEX, Path(page).absolute().parent)).as_posix())


def run_links(page: Path | None, out: Path, folders: Mapping[str, str]) -> dict[str, str]:
    """By run id: the address of each of these `folders` of `out` that has a page, as seen from `page`."""
    if (home := home_of(page, out)) is None:
        return {}
    return {
        run_id: f"{home.removesuffix(INDEX)}{quote(folder)}/{REPORT}"
        for run_id, folder in folders.items()
        if os.path.isfile(f"{out}/{folder}/{REPORT}")
    }


def folders_of(runs: Iterable[RunRow]) -> dict[str, str]:
    """By run id."""
    return {run.run_id: run.folder for run in runs}


def linked(text: object, links: Mapping[str, str]) -> Markup:
    """The text as HTML, in which each run id that has an address is a link."""
    pieces = re.split(r"([\w-]+)", str(text))
    anchor = Markup('<a href="{}">{}</a>')
    return Markup().join(anchor.format(links[piece], piece) if piece in links else piece for piece in pieces)
