"""What the measuring side asks of whatever gets it counts: a device, a dry run, or another process."""

from collections.abc import Sequence
from typing import Protocol

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.errors import QbenchError
from pytest_qbench.storage.experiment import Experiment

WAIT_CUT_SHORT = "not run: an earlier test was stopped while it waited for the device"


class Executor(Protocol):
    def run(self, wanted: Experiment, also: Sequence[Experiment], test: str) -> Counts:
        """The counts of `wanted`, measured once however often it is asked for. `also` may share its jobs."""


class DryRunStop(QbenchError):
    """A dry run has noted the cost; there are no counts to go on with."""
