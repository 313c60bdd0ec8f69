"""The pages in the folder of a `qbench ab`: its own while it is going, and those of its runs."""

import contextlib
from pathlib import Path

from pytest_qbench.errors import QbenchError
from pytest_qbench.report.index import write_index
from pytest_qbench.report.links import home_of
from pytest_qbench.report.live import LiveFile
from pytest_qbench.report.rendering import rendered
from pytest_qbench.report.run_page import run_page
from pytest_qbench.runs.alternating import Alternation
from pytest_qbench.storage.comparison import Comparison
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import REPORT, RESULT, read_figures
from pytest_qbench.tracking.history import History
from pytest_qbench.writing import write_atomically


class RoundsPages:
    """Of a comparison among the runs in `out`. No failure to write them stops it, or changes its verdict."""

    def __init__(self, out: Path) -> None:
        self._out, self._step = out, ""
        self._file: LiveFile | None = None

    def start(self, alternation: Alternation) -> Path:
        """Once its folder exists. Returns the path of its page."""
        path, device = alternation.folder.path / REPORT, alternation.surveys[0].device
        shown = {"comparison": alternation.unjudged(), "device": device, "usual_state": alternation.usual_state}
        home = home_of(path, self._out)
        self._file = LiveFile(path, lambda line: rendered("unfinished.html", home, progress=line, **shown), "Starting")
        self._file.start()
        with contextlib.suppress(QbenchError):
            write_index(History(self._out))
        return path

    def step(self, line: str) -> None:
        """Such as the round and the side."""
        if self._file:
            self._step = self._file.line = line

    def progress(self, line: str) -> None:
        """How the jobs of that step stand."""
        if self._file:
            self._file.line = f"{self._step}. {line[0].upper()}{line[1:]}"

    def end(self) -> None:
        """The finished page takes its place."""
        if self._file:
            self._file.stop()

    def write_runs(self, comparison: Comparison, folder: Path) -> None:
        """The page of each of its runs, for the comparison's to link to."""
        for own in (folder / run_id for run_id in (*comparison.a.runs, *comparison.b.runs)):
            with contextlib.suppress(QbenchError):
                record, home = read_model(own / RESULT, RunRecord), home_of(own / REPORT, self._out)
                write_atomically(own / REPORT, run_page(record, read_figures(own), [], home))
