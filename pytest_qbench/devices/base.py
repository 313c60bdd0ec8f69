"""The interface that every device has."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.info import DeviceInfo


@dataclass(frozen=True)
class JobPart:
    """Circuits `start:stop` of an experiment.

    `stream` is the same whenever a seeded run asks for these shots, however they are packed into jobs.
    """

    batch: CircuitBatch
    start: int
    stop: int
    stream: tuple[int, ...] = (0,)

    @cached_property
    def circuits(self) -> CircuitBatch:
        """Only this part's circuits, cut from `batch`."""
        return self.batch.window(self.start, self.stop)


@dataclass(frozen=True)
class Job:
    """What one request to a device runs: the circuits of all `parts`, each `shots` times. Its `name` is unique."""

    parts: tuple[JobPart, ...]
    shots: int
    name: str = "job"


@dataclass(frozen=True)
class JobStatus:
    """How a job stands. Once it is done, `counts` has each part's, of its whole batch's `measurements`.

    `notes` are for the report. A "failed" job is paid for, and its `remedy` says what is worth trying. A "cancelled"
    one is paid for only if it had `started`. One that is "waiting" needs a person, so the run does not stay for it.
    `seconds` is how long a job that is done ran, if the server says so.
    """

    state: Literal["queued", "running", "waiting", "done", "failed", "cancelled"]
    counts: tuple[Counts, ...] = ()
    reason: str = ""
    notes: tuple[str, ...] = ()
    started: bool = False
    remedy: Literal["again", "smaller", "none"] = "again"
    queue_position: int | None = None
    seconds: float | None = None


class Driver(Protocol):
    """What qbench needs of anything that runs circuits.

    `claimed` are the vendor's figures, and `notes` what a user should know of the connection.

    `limits` are those that the device states, by their keys in `[jobs]`. Both `submit` and `poll` may raise those of
    `devices.errors`: some servers take a job first, and apply their rules to it later.
    """

    info: DeviceInfo
    claimed: tuple[Claim, ...]

    @property
    def limits(self) -> Mapping[str, int]: ...

    @property
    def notes(self) -> tuple[str, ...]:
        """More may be added while a run lasts."""

    def submit(self, job: Job) -> str:
        """Start a job and return its id."""

    def poll(self, job_id: str, job: Job) -> JobStatus:
        """Works for jobs that another process submitted, too; a job that is not known counts as failed."""

    def cancel(self, job_id: str) -> None:
        """Withdraw a job that is still queued."""

    def close(self) -> None:
        """No more jobs will be submitted. Those that are queued stay so."""

    def current_calibration(self) -> str | None:
        """The calibration that a new run would pin."""
