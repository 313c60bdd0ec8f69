"""The record of one job, `jobs/NNNNNN.json`."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

# "submitting" outlives a crash or a lost answer: such a job may have run, and is paid for.
State = Literal["submitting", "submitted", "done", "failed", "refused", "cancelled"]


class Slice(BaseModel):
    """Circuits `start:stop` of an experiment, which had `shots_before` shots each already.

    `delay_us` is the total of their delays.
    """

    experiment: Annotated[str, Field(pattern=r"^\w+$")]
    start: int
    stop: int
    shots_before: int = 0
    delay_us: float = 0.0


class JobEntry(BaseModel):
    """One job, as the journal stores it.

    Attributes:
        format: The version of this file's layout.
        number: Its place among the run's jobs, from 1; 0 until the journal has it.
        slices: Its circuits.
        shots: Shots per circuit.
        state: How far it has come.
        job_id: The device's id for it, once that is known.
        reason: Why it failed, was refused or was cancelled.
        notes: What the device said of it, for the report.
        seconds: How long it ran, if the server says so.
    """

    format: int = 1
    number: int = 0
    slices: list[Slice]
    shots: int
    state: State = "submitting"
    job_id: str | None = None
    reason: str = ""
    notes: tuple[str, ...] = ()
    seconds: float | None = None

    @property
    def circuits(self) -> int:
        """The number of circuits in all slices."""
        return sum(part.stop - part.start for part in self.slices)

    @property
    def total_shots(self) -> int:
        """The shots of all its circuits together."""
        return self.circuits * self.shots

    @property
    def charged(self) -> bool:
        """Whether it counts as paid for, as any job does that ran or may have run."""
        return self.state not in ("refused", "cancelled")
