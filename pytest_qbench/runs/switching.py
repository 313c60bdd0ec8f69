"""The lab's own command that puts a device into a state, such as by flashing firmware."""

import contextlib
import signal
from pathlib import Path

from pytest_qbench.errors import DeviceError
from pytest_qbench.runs import signals
from pytest_qbench.runs.process_group import ProcessGroup, words_of

GRACE = 30.0


class Switch:
    """Runs `command STATE` in the folder `root`, without a shell, for at most `timeout` seconds.

    If it has to be stopped, all its processes get `grace` seconds to clean up.
    The command may hold a secret, so neither it nor its output is stored. `state` is None while it is not known.
    """

    def __init__(self, command: str, root: Path, timeout: float, grace: float = GRACE) -> None:
        self._words = words_of(command, root, "--switch")
        self._root, self._timeout, self._grace = root, timeout, grace
        self.state: str | None = None
        self._is_stuck = False

    def to(self, state: str, *, whatever_comes: bool = False) -> None:
        """Unless the device is known to be in that state already. Raises DeviceError if the command fails.

        A signal stops the command, unless it is to run `whatever_comes`. If it did not succeed, none of its processes
        is left when this returns.
        """
        if state == self.state:
            return
        self.state, failure = None, f"the switch to {state} failed: its command"
        if self._is_stuck:
            raise DeviceError(f"the switch to {state} was not tried: the one before it is still running")
        with signals.held():
            try:
                group = ProcessGroup([*self._words, state], self._root)
            except OSError as error:
                raise DeviceError(f"{failure} could not start: {error.strerror}") from None
            status = None
            with group:
                try:
                    with contextlib.nullcontext() if whatever_comes else signals.interruptible():
                        status = group.wait(self._timeout)
                finally:
                    if status != 0:
                        first = signal.SIGINT if signals.received() == signal.SIGINT else signal.SIGTERM
                        self._is_stuck = not group.stop(first, self._grace)
            self.state = state if status == 0 else None
        if status is None:
            raise DeviceError(f"{failure} took more than {self._timeout:g} s (--switch-timeout)")
        if status:
            raise DeviceError(f"{failure} exited with status {status}")
