"""A run's page while it is still going."""

import contextlib
import threading
import time
from datetime import UTC, datetime

from pytest_qbench.errors import QbenchError
from pytest_qbench.report.index import write_index
from pytest_qbench.report.rendering import home_of
from pytest_qbench.report.run_page import run_page
from pytest_qbench.runs.run import Run
from pytest_qbench.storage.run_folder import REPORT
from pytest_qbench.writing import write_atomically

_EVERY_S = 5.0
_MOST_SHARE_OF_TIME = 0.03


class LivePage:
    """Keeps the page of a run that has started up to date. A failure to write it never stops the run."""

    def __init__(self, run: Run) -> None:
        self._run, self.path = run, run.folder / REPORT
        self._line, self._due, self._lock = "No job has been sent yet", 0.0, threading.Lock()
        self._ended = False
        if run.settings.resume:  # it may yet be refused, and must then be left as it was
            return
        self.refresh()
        with contextlib.suppress(QbenchError), run.store.history.settled():
            write_index(run.store.history)

    def refresh(self, line: str | None = None) -> None:
        """Write it again, unless that was done a moment ago. `line` says how far the run has come."""
        with self._lock:
            self._line = line or self._line
            if self._ended or (started := time.monotonic()) < self._due:
                return
            progress = f"{self._line[0].upper()}{self._line[1:]}. Last written at {datetime.now(UTC):%H:%M:%S} UTC."
            home = home_of(self.path, self._run.settings.out)
            with contextlib.suppress(QbenchError):
                write_atomically(self.path, run_page(*self._run.so_far(), [], home, progress=progress))
            self._due = started + max(_EVERY_S, (time.monotonic() - started) / _MOST_SHARE_OF_TIME)

    def end(self) -> None:
        """Write it no more: the finished page takes its place."""
        with self._lock:
            self._ended = True
