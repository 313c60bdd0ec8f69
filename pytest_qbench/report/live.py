"""The page of a run, or of `qbench ab`, while it is still going."""

import contextlib
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from markupsafe import Markup

from pytest_qbench.errors import QbenchError
from pytest_qbench.protocols.interface.case import WIDE
from pytest_qbench.report.index import write_index
from pytest_qbench.report.links import home_of
from pytest_qbench.report.run_page import run_page
from pytest_qbench.runs.run import Run
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import REPORT
from pytest_qbench.writing import write_atomically

# News is written after a tick, and new results are drawn every few. Without either, the page is written at each beat:
# `live.js` takes a much longer silence for the end of the process.
_TICK_S, _EVERY_S, _BEAT_S = 1.0, 5.0, 20.0
_MOST_SHARE_OF_TIME = 0.03
_NEWS = Markup('{}. Last written at <time datetime="{}">{}</time> UTC.')


class LiveFile:
    """A page that a thread keeps up to date, also while the work waits. A failure to write it never stops the work.

    `draw` makes the page, with the text that it is given in the place of the `line` that says how far the work is.
    A large page is drawn so many times `slower`.
    """

    def __init__(self, path: Path, draw: Callable[[str], str], line: str, slower: float = 1.0) -> None:
        self.path, self._draw, self.line, self._slower = path, draw, line, slower
        self.has_new_results = True
        self._slot, self._page, self._written_line = uuid.uuid4().hex, "", ""
        self._next_drawing = self._next_writing = self._next_beat = 0.0
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._stopped.set()

    def start(self) -> None:
        """Write it now, and from now on."""
        if not self._stopped.is_set():  # without the lock, so that the work never waits for a drawing
            return
        with self._lock:
            self._stopped.set()  # another thread may have started it meanwhile
            self._stopped, self._next_writing = threading.Event(), 0.0
        self.update()
        # The thread must not keep a forgotten session, and so its device's lock, alive.
        threading.Thread(target=_keep_updating, args=(weakref.ref(self), self._stopped), daemon=True).start()

    def stop(self) -> None:
        """Once this returns, nothing more is written."""
        with self._lock:
            self._stopped.set()

    def update(self) -> None:
        """Do what is due."""
        with self._lock, contextlib.suppress(QbenchError):
            now = time.monotonic()
            if self._stopped.is_set() or now < self._next_writing or not self.path.parent.is_dir():
                return
            if self.has_new_results and now >= self._next_drawing:
                self.has_new_results, is_first, began = False, not self._page, time.thread_time()
                self._page, self._next_beat = self._draw(self._slot), now
                # The first drawing also loads the templates, which says nothing of the next.
                pause = 0 if is_first else (time.thread_time() - began) / _MOST_SHARE_OF_TIME
                self._next_drawing = now + max(self._slower * _EVERY_S, pause)
            if self._page and (self.line != self._written_line or now >= self._next_beat):
                self._write(now)

    def _write(self, now: float) -> None:
        line, clock, began = self.line, datetime.now(UTC), time.thread_time()
        news = _NEWS.format(line[0].upper() + line[1:], clock.isoformat(timespec="seconds"), f"{clock:%H:%M:%S}")
        write_atomically(self.path, self._page.replace(self._slot, news))
        self._written_line, self._next_beat = line, now + _BEAT_S
        self._next_writing = now + (time.thread_time() - began) / _MOST_SHARE_OF_TIME


def _keep_updating(reference: "weakref.ref[LiveFile]", stopped: threading.Event) -> None:
    while not stopped.wait(_TICK_S) and (file := reference()):
        file.update()
        del file


class LivePage:
    """The page of a run that has started."""

    def __init__(self, run: Run) -> None:
        self._run, self.path, self._ended = run, run.folder / REPORT, False
        self._judged: RunRecord | None = None
        self._file = LiveFile(self.path, self._draw, "No job has ended yet", max(1.0, len(run.info.qubits) / WIDE))
        if run.settings.resume:  # it may yet be refused, and must then be left as it was
            return
        self._file.start()
        with contextlib.suppress(QbenchError), run.store.history.settled():
            write_index(run.store.history)

    def refresh(self, line: str | None = None) -> None:
        """The run may have new results. `line` says how far it has come."""
        if not self._ended:
            self._file.line, self._file.has_new_results = line or self._file.line, True
            self._file.start()

    def end(self) -> None:
        """Write it no more: the finished page takes its place."""
        self._ended = True
        self._file.stop()

    @contextlib.contextmanager
    def finishing(self) -> Iterator[None]:
        """Around `Run.finish`. It rests until the result is stored, and lives on while that is diagnosed."""
        tell = self._run.on_verdict

        def on_verdict(record: RunRecord) -> None:
            tell(record)
            self._judged = record
            self._file.line, self._file.has_new_results = "All is measured. Now looking for causes", True
            self._file.start()

        self.end()
        self._run.on_verdict = on_verdict
        try:
            yield
        finally:
            self.end()

    def _draw(self, line: str) -> str:
        run = self._run
        record, figures = (self._judged, run.collector.figures()) if self._judged else run.so_far()
        return run_page(record, figures, [], home_of(self.path, run.settings.out), progress=line)
