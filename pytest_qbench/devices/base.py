"""The interface that every device has."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Protocol

from pydantic import BaseModel

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.mid_circuit import MidCircuit
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.lengths import Lengths
from pytest_qbench.devices.run_options import IqmRunOptions
from pytest_qbench.errors import DeviceError


class DeviceInfo(BaseModel):
    """What a run records about its device. `positions` are (x, y) for drawing the chip.

    `uncalibrated` lists the qubits and couplers that the chip has but does not offer today.

    `run_options` are those that every job is sent with. `aliases` maps each numbered name (Q0) of a Qiskit backend
    to the provider's own (QB1), where it has one. `idle` says what an idle gate is, unless that is a Qiskit
    backend's `id` or else the profile's delay. Idle gates are compared only if it is equal.

    `prx_ns` and `cz_ns` are the durations of a layer of pulses and of an idle gate: the vendor's, else the profile's.
    `lengths` has the gates that take another time; it is None in a run that did not record them. Unless the device is
    `timed`, neither states a pulse's duration, and `prx_ns` is a guess.

    `pulses` says in which of a Qiskit backend's gates a pulse is played, where that depends on its angle. Figures that
    circuits define are compared only if it is equal.
    """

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
    run_options: dict[str, Any] = {}
    aliases: dict[str, str] = {}
    idle: str = ""
    prx_ns: float = 40.0
    cz_ns: float = 60.0
    lengths: Lengths | None = None
    timed: bool = True
    pulses: str = ""
    can_wait: bool = True
    can_idle: bool = True
    mid_circuit: MidCircuit = MidCircuit()

    @property
    def unusual_options(self) -> str:
        """The run options that are not at their default, as text. Runs are compared only if these are equal."""
        usual = IqmRunOptions().model_dump()
        chosen = {name: value for name, value in self.run_options.items() if (name, value) not in usual.items()}
        return ", ".join(f"{name}={chosen[name]}" for name in sorted(chosen))

    @cached_property
    def topology(self) -> Topology:
        """The whole chip, uncalibrated parts included, with its aliases."""
        return replace(Topology.of(self.qubits, self.couplers), aliases=tuple(self.aliases.items()))

    @property
    def durations(self) -> Durations:
        """Of its gates, as it plays them."""
        return (self.lengths or Lengths()).durations(self.prx_ns, self.cz_ns)

    @cached_property
    def numbered(self) -> dict[str, str]:
        """The reverse of `aliases`."""
        return {name: alias for alias, name in self.aliases.items()}


@dataclass(frozen=True)
class JobPart:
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
        """Only this part's circuits, cut from `batch`."""
        return self.batch.window(self.start, self.stop)


@dataclass(frozen=True)
class Job:
    """What one request to a device runs: the circuits of all `parts`, each `shots` times."""

    parts: tuple[JobPart, ...]
    shots: int


@dataclass(frozen=True)
class Status:
    """How a job stands. Once it is done, `counts` has each part's, of its whole batch's `measurements`.

    `notes` are for the report. A "failed" job is paid for, and worth another try. A "cancelled" one is paid for
    only if it had `started`. `seconds` is how long a job that is done ran, if the server says so.
    """

    state: Literal["queued", "running", "done", "failed", "cancelled"]
    counts: tuple[Counts, ...] = ()
    reason: str = ""
    notes: tuple[str, ...] = ()
    started: bool = False
    queue_position: int | None = None
    seconds: float | None = None


class Device(Protocol):
    """What qbench needs of anything that runs circuits.

    `claimed` are the vendor's figures, and `notes` what a user should know of the connection.

    `max_circuits` is the most circuits in one job, if the device states that. Both `submit` and `poll` may raise
    the errors below: some servers take a job first, and apply their rules to it later.
    """

    info: DeviceInfo
    claimed: tuple[Claim, ...]
    max_circuits: int | None

    @property
    def notes(self) -> tuple[str, ...]:
        """More may be added while a run lasts."""

    def submit(self, job: Job) -> str:
        """Start a job and return its id."""

    def poll(self, job_id: str, job: Job) -> Status:
        """Works for jobs that another process submitted, too; a job that is not known counts as failed."""

    def cancel(self, job_id: str) -> None:
        """Withdraw a job that is still queued."""

    def close(self) -> None:
        """No more jobs will be submitted. Those that are queued stay so."""

    def current_calibration(self) -> str | None:
        """The calibration that a new run would pin."""


class TransientError(DeviceError):
    """Worth another try. If it interrupts a submit, `may_have_run` says whether the job could exist."""

    def __init__(self, message: str, *, may_have_run: bool) -> None:
        super().__init__(message)
        self.may_have_run = may_have_run


class BusyError(TransientError):
    """A rate limit, which ends by itself. Nothing has run."""

    def __init__(self, message: str) -> None:
        super().__init__(message, may_have_run=False)


class QueueFullError(BusyError):
    """The server holds no more jobs of ours until some have ended."""


class RejectedError(DeviceError):
    """The server turned the request away, as it will any other. Nothing has run."""


class RefusedError(DeviceError):
    """The device will not run this job, however often it is sent, though it may run others. Nothing has run."""


class TooLargeError(RefusedError):
    """A smaller job may be accepted. `limits` are those that the refusal names, by their keys in `[jobs]`."""

    def __init__(self, message: str, limits: dict[str, int] | None = None) -> None:
        super().__init__(message)
        self.limits = limits or {}
