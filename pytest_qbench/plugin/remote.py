"""pytest-xdist: workers design and judge; the controller alone talks to the device and to the disk.

All they need travels over xdist's own connection, so a worker may be on another machine.
"""

import contextlib
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pytest

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.config.setup import Project, RunSetup
from pytest_qbench.errors import DeviceError, InputError, QbenchError, ShotLimitError, StorageError, WaitingError
from pytest_qbench.execution.executor import WAIT_CUT_SHORT, DryRunStop, Executor
from pytest_qbench.plugin.measuring import start_measuring
from pytest_qbench.storage.experiment import Experiment, counts_from_bytes, counts_to_bytes

_ERRORS = {
    error.__name__: error for error in (DryRunStop, WaitingError, ShotLimitError, StorageError, InputError, DeviceError)
}


def serve(node: Any, setup: RunSetup, executor: Executor) -> None:
    """Send a worker `node` the run's setup, and answer its requests for counts from a thread."""
    channel = node.gateway.newchannel()
    node.workerinput["qbench"] = setup.model_dump_json(), channel
    threading.Thread(target=_answer, args=(channel, executor), daemon=True).start()


def _answer(channel: Any, executor: Executor) -> None:
    with contextlib.suppress(OSError, EOFError):  # the worker has gone; xdist reports that
        for test, packed in channel:
            try:
                wanted, *also = map(Experiment.from_bytes, packed)
                reply: tuple[str, Any] = "", counts_to_bytes([executor.run(wanted, also, test)])
            except QbenchError as error:
                reply = next((name for name, kind in _ERRORS.items() if isinstance(error, kind)), "?"), str(error)
            except Exception as error:  # unanswered, the worker would wait for ever
                reply = "?", f"the controller failed: {type(error).__name__}: {error}"
            channel.send(reply)


def join(config: pytest.Config, root: Path) -> list[str]:
    """Set up a worker. Returns the names of the project's own benchmarks."""
    text, channel = vars(config)["workerinput"]["qbench"]
    setup = RunSetup.model_validate_json(text)
    start_measuring(config, Project(setup, root), _RemoteExecutor(channel), root)
    return list(setup.benchmarks)


class _RemoteExecutor:
    def __init__(self, channel: Any) -> None:
        self._channel = channel
        self._unanswered = False

    def run(self, wanted: Experiment, also: Sequence[Experiment], test: str) -> Counts:
        if self._unanswered:  # the next answer would be to that request, and not to this one
            raise DeviceError(WAIT_CUT_SHORT)
        self._unanswered = True
        self._channel.send((test, [experiment.packed for experiment in (wanted, *also)]))
        error, answer = self._channel.receive()
        self._unanswered = False
        if error:
            raise _ERRORS.get(error, QbenchError)(answer)
        return counts_from_bytes(answer)[0]
