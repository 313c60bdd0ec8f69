"""A command in a process group of its own, so that all it has started can be stopped, and nothing else stops it."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import psutil

from pytest_qbench.errors import InputError

_POLL_SECONDS, _LAST_SECONDS = 0.05, 5.0
_HAS_GROUPS = os.name == "posix"
# All its processes inherit this variable, also those that detach themselves.
_MARK = "QBENCH_SWITCH_ID"


def words_of(command: str, root: Path, option: str) -> list[str]:
    """What was typed for an option, to be run without a shell in the folder `root`; or InputError."""
    try:
        words = shlex.split(command, posix=os.name != "nt")
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if not words:
        raise InputError(f"{option}: is empty")
    if not shutil.which(str(root / words[0]) if os.path.dirname(words[0]) else words[0]):
        raise InputError(f"{option}: {words[0][:100]!r} is not a program that can be run from the project's folder")
    return words


class ProcessGroup:
    """Starts `words` in the folder `root`. Use it in a `with`. Raises OSError if it cannot start.

    It finds `given` on its input. Its output is passed on to our standard error through a file, so that a closed pipe
    does not kill it.
    """

    def __init__(self, words: Sequence[str], root: Path, given: bytes = b"") -> None:
        self._held = contextlib.ExitStack()
        self._output = self._held.enter_context(tempfile.TemporaryFile("a+b", buffering=0))  # noqa: SIM115
        source = self._held.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        source.write(given)
        source.seek(0)
        self._read, self._mark = 0, uuid.uuid4().hex
        self._seen: set[psutil.Process] = set()
        self._process = subprocess.Popen(
            words,
            cwd=root,
            env=os.environ | {_MARK: self._mark},
            stdin=source,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            process_group=0 if _HAS_GROUPS else None,
        )

    def __enter__(self) -> "ProcessGroup":
        return self

    def __exit__(self, *_: object) -> None:
        with self._held:
            self._pass_on_output()

    def wait(self, seconds: float) -> int | None:
        """The command's exit status; None if it is still running after so long."""
        self._until(lambda: self._process.poll() is not None, seconds)
        return self._process.returncode

    def stop(self, first: signal.Signals, grace: float) -> bool:
        """Send all its processes the `first` signal, and give them `grace` seconds to clean up before they are killed.

        Returns whether they are all gone.
        """
        steps = [(first, grace), (signal.SIGTERM, min(grace, _LAST_SECONDS))][: 1 if first == signal.SIGTERM else 2]
        for number, seconds in [*steps, (getattr(signal, "SIGKILL", signal.SIGTERM), _LAST_SECONDS)]:
            for member in self._members():
                with contextlib.suppress(psutil.Error, ValueError):
                    member.send_signal(number)
                    member.resume()
            if self._until(lambda: not self._members(), seconds):
                return True
        return False

    def _until(self, is_done: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not is_done():
            if time.monotonic() >= deadline:
                return False
            time.sleep(_POLL_SECONDS)
            self._pass_on_output()
            if any(_status(member) == psutil.STATUS_STOPPED for member in self._descendants()):
                self._lend_terminal()
        return True

    def _descendants(self) -> list[psutil.Process]:
        """Those that still run. They are remembered, since one may leave the group, and then lose its parent."""
        with contextlib.suppress(psutil.Error):
            if self._process.poll() is None:
                leader = psutil.Process(self._process.pid)
                self._seen |= {leader, *leader.children(recursive=True)}
        self._seen = {one for one in self._seen if _status(one) not in (psutil.STATUS_ZOMBIE, psutil.STATUS_DEAD)}
        return list(self._seen)

    def _members(self) -> list[psutil.Process]:
        """The oldest first, so that a script hears of the signal before it sees its child end."""
        for process in psutil.process_iter() if _HAS_GROUPS else ():
            with contextlib.suppress(OSError, psutil.Error):
                if os.getpgid(process.pid) == self._process.pid or process.environ().get(_MARK) == self._mark:
                    self._seen.add(process)
        return sorted(self._descendants(), key=lambda one: one.pid)

    def _pass_on_output(self) -> None:
        self._output.seek(self._read)
        if data := self._output.read():
            self._read += len(data)
            encoding = sys.stderr.encoding or "utf-8"
            sys.stderr.write(data.decode(encoding, "backslashreplace"))
            sys.stderr.flush()

    def _lend_terminal(self) -> None:
        """A process that asks for a password is stopped until its group has the terminal."""
        with contextlib.suppress(OSError, AttributeError), open("/dev/tty", "rb", buffering=0) as terminal:
            if os.tcgetpgrp(terminal.fileno()) == os.getpgrp():
                self._held.enter_context(_foreground(os.dup(terminal.fileno()), self._process.pid))
                os.killpg(self._process.pid, signal.SIGCONT)


def _status(process: psutil.Process) -> str:
    try:
        return process.status() if process.is_running() else psutil.STATUS_DEAD
    except psutil.NoSuchProcess:
        return psutil.STATUS_DEAD
    except psutil.AccessDenied:
        return psutil.STATUS_RUNNING


@contextlib.contextmanager
def _foreground(terminal: int, group: int) -> Iterator[None]:
    before = signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # or we could not take it back
    try:
        os.tcsetpgrp(terminal, group)
        yield
    finally:
        with contextlib.suppress(OSError):
            os.tcsetpgrp(terminal, os.getpgrp())
        os.close(terminal)
        signal.signal(signal.SIGTTOU, before)
