"""The lab's own command that puts a device into a state, such as by flashing firmware."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

from pytest_qbench.errors import DeviceError, InputError

_STANDARD_ERROR = 2


class Switch:
    """Runs `command STATE` in the folder `root`, without a shell, for at most `timeout` seconds.

    The command may hold a secret, so neither it nor its output is stored. `state` is None while it is not known.
    """

    def __init__(self, command: str, root: Path, timeout: float) -> None:
        try:
            self._words = shlex.split(command, posix=os.name != "nt")
        except ValueError as error:
            raise InputError(f"--switch: {error}") from None
        if not self._words:
            raise InputError("--switch: is empty")
        program = self._words[0]
        if not shutil.which(str(root / program) if os.path.dirname(program) else program):
            raise InputError(f"--switch: {program[:100]!r} is not a program that can be run from the project's folder")
        self._root, self._timeout = root, timeout
        self.state: str | None = None

    def to(self, state: str) -> None:
        """Unless the device is known to be in that state already. Raises DeviceError if the command fails."""
        if state == self.state:
            return
        self.state, failure = None, f"the switch to {state} failed: its command"
        try:
            status = subprocess.run(
                [*self._words, state],
                cwd=self._root,
                stdin=subprocess.DEVNULL,
                stdout=_STANDARD_ERROR,
                timeout=self._timeout,
                check=False,
            ).returncode
        except subprocess.TimeoutExpired:
            raise DeviceError(f"{failure} took more than {self._timeout:g} s (--switch-timeout)") from None
        except OSError as error:
            raise DeviceError(f"{failure} could not start: {error.strerror}") from None
        if status:
            raise DeviceError(f"{failure} exited with status {status}")
        self.state = state
