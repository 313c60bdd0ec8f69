"""A part that is known to be bad: a file in `known/`, and an entry of each result that it held for."""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field

from pytest_qbench.circuits.parts import Place


class Ending(BaseModel):
    """`run_id` is that of the run which found it, and reported it."""

    why: Literal["recovered", "expired", "removed"]
    at: AwareDatetime
    run_id: str | None = None


class KnownIssue(BaseModel):
    """It holds to the end of the day `until`, in UTC, unless it has `ended` before."""

    format: int = 1
    id: str
    device: str
    emulated: bool
    chip: str | None = None
    qubits: tuple[str, ...] = Field(min_length=1, max_length=2)
    reason: str
    created: AwareDatetime
    until: date | None = None
    ended: Ending | None = None

    def holds_at(self, time: datetime) -> bool:
        return not self.ended and (self.until is None or time.astimezone(UTC).date() <= self.until)


def uses_any(qubits: Iterable[str], parts: Iterable[Place]) -> bool:
    """Whether what is measured on these qubits may use one of the parts."""
    return any(map(set(qubits).issuperset, parts))
