"""What the measuring side asks of whatever gets it counts: a device, a dry run, or another process."""

from collections.abc import Sequence
from typing import Protocol

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.errors import QbenchError
from pytest_qbench.storage.experiment import Experiment

WAIT_CUT_SHORT = "not run: an earlier test was stopped while it waited for the device"


class Executor(Protocol):
    """Anything that turns an experiment into its counts."""

    def run(self, wanted: Experiment, also: Sequence[Experiment], test: str) -> Counts:
        """Return the counts of an experiment, which is measured once however often it is asked for.

        Args:
            wanted: The experiment.
            also: Others that will be wanted later. They may be submitted now, and share its jobs.
            test: The test that asks.
        """


class DryRunStop(QbenchError):
    """A dry run has noted the cost; there are no counts to go on with."""
