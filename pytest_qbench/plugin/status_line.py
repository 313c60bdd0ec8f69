"""Progress in the terminal: one line below pytest's own that is written over, or plain occasional lines in a log."""

import contextlib
import os
import threading
import time
from collections.abc import Generator

import pytest

from pytest_qbench.inputs.text import printable
from pytest_qbench.report.terminal import Ticker

_REDRAW_S, _LOG_EVERY_S = 0.2, 30.0
_CLEAR, _UP = "\x1b[2K", "\x1b[A"


class StatusLine:
    """Call it with each line of progress, from any thread."""

    def __init__(self, config: pytest.Config) -> None:
        self._plugins, self._lock = config.pluginmanager, threading.RLock()
        self._shown, self._drawn_at = False, 0.0
        self.log = Ticker(self._write_line, _LOG_EVERY_S)

    def __call__(self, line: str) -> None:
        reporter = self._plugins.get_plugin("terminalreporter")
        if not reporter:
            return
        if not reporter.isatty() or os.environ.get("TERM") == "dumb" or os.environ.get("CI"):
            self.log(line)
        elif time.monotonic() - self._drawn_at > _REDRAW_S:
            self._drawn_at = time.monotonic()
            self._below(printable(f"qbench: {line}")[: reporter._tw.fullwidth - 1])

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_logreport(self) -> Generator[None, None, None]:
        with self._cleared():
            return (yield)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_logstart(self) -> Generator[None, None, None]:
        with self._cleared():
            return (yield)

    @pytest.hookimpl(tryfirst=True)
    def pytest_keyboard_interrupt(self) -> None:
        with self._cleared():
            pass

    @pytest.hookimpl(tryfirst=True)
    def pytest_report_header(self) -> None:
        """Connecting may have left a line."""
        with self._cleared():
            pass

    @contextlib.contextmanager
    def _cleared(self) -> Generator[None, None, None]:
        """While pytest writes."""
        with self._lock:
            if self._shown:
                self._below("")
            yield

    def _below(self, text: str) -> None:
        """Write on the next line, and go back to where pytest was."""
        writer = self._plugins.get_plugin("terminalreporter")._tw  # type: ignore[union-attr]
        with self._lock, self._uncaptured():
            writer._file.write(f"\n{_CLEAR}{text}{_UP}\x1b[{writer.width_of_current_line + 1}G")
            writer._file.flush()
            self._shown = bool(text)

    def _write_line(self, line: str) -> None:
        reporter = self._plugins.get_plugin("terminalreporter")
        assert reporter
        with self._lock, self._uncaptured():
            reporter.currentfspath = None  # so that pytest names its file again before further dots
            fresh_line = "\n" if reporter._tw.width_of_current_line else ""
            reporter.write(f"{fresh_line}{printable(line)}\n", flush=True)

    def _uncaptured(self) -> contextlib.AbstractContextManager[None]:
        capture = self._plugins.get_plugin("capturemanager")
        inside_test = capture and threading.current_thread() is threading.main_thread()
        return capture.global_and_fixture_disabled() if capture and inside_test else contextlib.nullcontext()
