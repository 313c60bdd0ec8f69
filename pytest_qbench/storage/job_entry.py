"""The record of one job, `jobs/NNNNNN.json`."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

# "submitting" outlives a crash or a lost answer: such a job may have run, and is paid for.
State = Literal["submitting", "submitted", "done", "failed", "refused", "cancelled"]


class Slice(BaseModel):
    """Circuits `start:stop` of an experiment, which had `shots_before` shots each already."""

    experiment: Annotated[str, Field(pattern=r"^\w+$")]
    start: int
    stop: int
    shots_before: int = 0


class JobEntry(BaseModel):
    format: int = 1
    number: int = 0
    slices: list[Slice]
    shots: int
    state: State = "submitting"
    job_id: str | None = None
    reason: str = ""
    notes: tuple[str, ...] = ()

    @property
    def circuits(self) -> int:
        return sum(part.stop - part.start for part in self.slices)

    @property
    def total_shots(self) -> int:
        return self.circuits * self.shots

    @property
    def charged(self) -> bool:
        return self.state not in ("refused", "cancelled")
