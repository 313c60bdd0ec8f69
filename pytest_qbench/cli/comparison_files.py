"""The files in which `qbench ab` and `qbench compare` tell their verdict."""

import contextlib
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pytest_qbench.cli.common import refresh_index, show
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.measuring.comparison_verdict import conclude_comparison
from pytest_qbench.report import comparison as report
from pytest_qbench.report.links import home_of
from pytest_qbench.report.publish import append_text
from pytest_qbench.runs import ending, signals
from pytest_qbench.runs.outputs import require_writable
from pytest_qbench.storage.comparison import Comparison, Method
from pytest_qbench.storage.files import write_model
from pytest_qbench.writing import write_atomically

_OPTIONS = ("json", "junitxml", "html", "markdown")


class ComparisonFiles:
    """Those that the command line names. Making this voids them, so that no gate can find an earlier pass there."""

    def __init__(self, args: Namespace, method: Method) -> None:
        self._named = {option: Path(path) for option in _OPTIONS if (path := getattr(args, option)) is not None}
        self._void = Comparison(method=method, complete=False, errors=["The comparison has not finished."])
        self._out: Path | None = None
        self._own: dict[str, Path] = {}
        refusals = []
        for option, path in self._named.items():
            try:
                require_writable(f"--{option}", path)
            except InputError as error:
                refusals.append(error)
            else:
                self._write_void(option, path)
        if refusals:
            raise refusals[0]
        if len({path.resolve() for path in self._named.values()}) < len(self._named):
            raise InputError(f"--{', --'.join(self._named)}: each needs a file of its own")

    def store_in(self, out: Path, document: Path | None, page: Path | None, *, void: bool) -> None:
        """The comparison's own place among the runs in `out`, where it may `void` what an earlier one left."""
        self._out = out
        self._own = {kind: path for kind, path in (("json", document), ("html", page)) if path}
        for kind, path in self._own.items():
            if void and path.is_file():
                self._write_void(kind, path)

    def deliver(self, comparison: Comparison) -> int:
        """Store and tell the verdict, and return the exit status. If a file fails, all the others say so instead."""
        signals.hold()
        try:
            for write in self._writers(comparison):
                write()
        except Exception as error:
            comparison.complete = False
            comparison.errors.append(ending.reported(error))
            conclude_comparison(comparison)
            for write in self._writers(comparison):
                with contextlib.suppress(Exception):
                    write()
        page = (self._own | self._named).get("html")
        show(report.summary(comparison, display_path(page) if page and page.is_file() else ""))
        return ending.status_of(comparison)

    def _writers(self, comparison: Comparison) -> list[Callable[[], object]]:
        """Markdown comes last, as it is appended and cannot be taken back."""
        files = [*self._own.items(), *self._named.items()]
        writers: list[Callable[[], object]] = [partial(self._write, kind, path, comparison) for kind, path in files]
        if self._out and any(home_of(path, self._out) for kind, path in files if kind == "html"):
            writers.insert(len(files) - ("markdown" in self._named), partial(refresh_index, self._out))
        return writers

    def _write_void(self, kind: str, path: Path) -> None:
        if kind != "markdown":
            self._write(kind, path, self._void)

    def _write(self, kind: str, path: Path, comparison: Comparison) -> None:
        if kind == "json":
            write_model(path, comparison)
        elif kind == "junitxml":
            write_atomically(path, report.junit(comparison))
        elif kind == "html":
            write_atomically(path, report.page(comparison, path, self._out))
        else:
            append_text(report.markdown(comparison), path)
