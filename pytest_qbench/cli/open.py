"""`qbench open`: show the index, or a run's page, in a browser."""

import os
import sys
import webbrowser
from argparse import Namespace
from pathlib import Path

from pytest_qbench.cli.common import project, show
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.report.index import write_index
from pytest_qbench.report.publish import render
from pytest_qbench.storage.run_folder import MANIFEST, REPORT, RESULT
from pytest_qbench.tracking.store import Store
from pytest_qbench.writing import write_atomically


def open_page(args: Namespace) -> None:
    """The pages that it opens are brought up to date first."""
    store = Store(project(args, "out")[1].out)
    if not store.out.is_dir():
        raise InputError(f"{display_path(store.out)} holds no run yet")
    page = _run_page(store, args.run.strip()) if args.run else None
    index = write_index(store.history)
    address = (page or index).absolute().as_uri()
    # Without a screen, Python would start a text browser in this terminal.
    has_screen = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    show([f"Opened {address}" if has_screen and webbrowser.open(address) else f"Open this in a browser: {address}"])


def _run_page(store: Store, reference: str) -> Path:
    if reference.lower() == "latest":  # which may be one that is still going
        started = sorted(store.out.glob(f"*/{MANIFEST}"))
        if started and not started[-1].with_name(RESULT).exists():
            reference = started[-1].parent.name
    if not (store.out / reference / RESULT).exists() and (store.out / reference / REPORT).is_file():
        return store.out / reference / REPORT
    page = store.folder(reference) / REPORT
    write_atomically(page, render(store.load(reference), page.parent, store, page))
    return page
