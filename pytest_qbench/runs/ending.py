"""How a command ends: its exit status, whatever befalls it on the way. The statuses are pytest's."""

import contextlib
import errno
import os
import sys
import traceback
from collections.abc import Callable
from typing import IO, Any, Protocol

from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import InputError, QbenchError, StorageError
from pytest_qbench.runs import signals

ACCEPTED, NOT_ACCEPTED, INTERRUPTED, ERROR, WRONG_USAGE = range(5)


class Judged(Protocol):
    """A run's record, or a comparison's."""

    @property
    def accepted(self) -> bool: ...

    @property
    def verdict(self) -> str: ...


def status_of(stored: Judged) -> int:
    """The exit status for a record that has been stored. No gate reaches 0 in any other way."""
    return ACCEPTED if stored.accepted else ERROR if stored.verdict == "error" else NOT_ACCEPTED


def run_to_end(command: Callable[[], int]) -> int:
    """Run a command, and return its exit status. A signal, an error or a crash never gives 0."""
    with (
        signals.caught(),
        contextlib.redirect_stdout(Outlasting(sys.stdout)),
        contextlib.redirect_stderr(Outlasting(sys.stderr)),
    ):
        try:
            status = command()
            signals.hold()
            sys.stdout.flush()
        except KeyboardInterrupt:
            signals.hold()
            print("qbench: interrupted", file=sys.stderr)
            return INTERRUPTED
        except BaseException as error:  # a plugin's sys.exit(0) is no pass either
            signals.hold()
            print(f"qbench: {reported(error)}", file=sys.stderr)
            return WRONG_USAGE if isinstance(error, InputError) else ERROR
        return status


def reported(error: BaseException) -> str:
    """An error as a sentence. Of one that was not raised on purpose, the traceback is printed too."""
    if isinstance(error, QbenchError):
        return str(error)
    for frame in traceback.format_tb(error.__traceback__):
        print(f"  {scrub(frame)}", file=sys.stderr)
    return scrub(f"an unexpected {type(error).__name__} stopped it: {error}").removesuffix(": ")


def require_output() -> None:
    """For a command whose output is its result. Raises StorageError if that was lost, unless its reader has left."""
    sys.stdout.flush()
    if failures := getattr(sys.stdout, "failures", None):
        raise StorageError(f"the output cannot be written: {failures[0].strerror}")


class Outlasting:
    """A stream that outlasts its reader. Once it cannot be written, it discards what it gets.

    `failures` are the errors other than a closed pipe or terminal, such as a full disk.
    """

    def __init__(self, stream: IO[Any] | None, failures: list[OSError] | None = None) -> None:
        self._stream = stream or open(os.devnull, "w")  # noqa: SIM115
        self.failures = [] if failures is None else failures

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._stream, name)
        return Outlasting(value, self.failures) if name == "buffer" else value

    def write(self, data: Any) -> int:
        self._unless_gone(lambda: self._stream.write(data))
        return len(data)

    def flush(self) -> None:
        self._unless_gone(self._stream.flush)

    def _unless_gone(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EIO, errno.ECONNRESET):
                self.failures.append(error)
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            self._stream.flush()  # or Python would try again as it exits, and change the status
