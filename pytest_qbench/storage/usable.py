"""The usable part of a chip, and the limits on the chip as a whole, in the result document."""

from pydantic import BaseModel

from pytest_qbench.acceptance.rule import Verdict


class PartOut(BaseModel):
    """A qubit or coupler that is not usable. Couplers that are out only with their qubit are not listed."""

    qubits: tuple[str, ...]
    reason: str


class Usable(BaseModel):
    """The parts that passed all their own checks, and those that are `out`. A part that nothing checked is neither."""

    qubits: list[str] = []
    couplers: list[tuple[str, str]] = []
    out: list[PartOut] = []


class ChipCheck(BaseModel):
    """One limit of the threshold file's `[chip]` table. `low` and `high` are the ends of the value's interval."""

    name: str
    value: float | None
    low: float | None
    high: float | None
    min: float | None = None
    max: float | None = None
    verdict: Verdict
    message: str
