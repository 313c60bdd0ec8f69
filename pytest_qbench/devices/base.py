"""The interface that every device has."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

from pydantic import BaseModel

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import DeviceError


class DeviceInfo(BaseModel):
    """`uncalibrated` lists the qubits and couplers that the chip has but does not offer today."""

    name: str
    emulated: bool
    calibration_id: str | None = None
    chip: str | None = None
    address: str | None = None
    qubits: tuple[str, ...] = ()
    couplers: tuple[tuple[str, str], ...] = ()
    uncalibrated: tuple[tuple[str, ...], ...] = ()
    positions: dict[str, tuple[float, float]] = {}
    faults: tuple[str, ...] = ()

    @cached_property
    def topology(self) -> Topology:
        return Topology.of(self.qubits, self.couplers)


@dataclass(frozen=True)
class Part:
    """Circuits `start:stop` of an experiment.

    An emulator draws each circuit's shots from `stream` and the circuit's place in the whole
    batch, so that its counts do not depend on how experiments are packed into jobs.
    """

    batch: CircuitBatch
    start: int
    stop: int
    stream: tuple[int, ...] = (0,)

    @cached_property
    def circuits(self) -> CircuitBatch:
        return self.batch.window(self.start, self.stop)


@dataclass(frozen=True)
class Job:
    parts: tuple[Part, ...]
    shots: int


@dataclass(frozen=True)
class Status:
    """`counts` has one entry per part once the job is done. `notes` are for the report."""

    state: Literal["queued", "running", "done", "failed"]
    counts: tuple[Counts, ...] = ()
    reason: str = ""
    notes: tuple[str, ...] = ()


class Device(Protocol):
    info: DeviceInfo

    def submit(self, job: Job) -> str:
        """Start a job and return its id."""

    def poll(self, job_id: str, job: Job) -> Status:
        """Works for jobs that another process submitted, too; a job that is not known counts as failed."""

    def cancel(self, job_id: str) -> None: ...

    def current_calibration(self) -> str | None:
        """The calibration that a new run would pin."""


class TransientError(DeviceError):
    """Worth another try. If it interrupts a submit, `may_have_run` says whether the job could exist."""

    def __init__(self, message: str, *, may_have_run: bool) -> None:
        super().__init__(message)
        self.may_have_run = may_have_run


class RejectedError(DeviceError):
    """The server turned the request away, as it will any other. Nothing has run."""


class RefusedError(DeviceError):
    """The device will not run this job, though it may run others."""


class TooLargeError(RefusedError):
    """A smaller job may be accepted."""
