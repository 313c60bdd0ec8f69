"""The figures that a machine is sold by, in the result document."""

from pydantic import BaseModel

from pytest_qbench.acceptance.rule import Verdict


class SoldFigure(BaseModel):
    """One figure, by its key in a `[datasheet]` table. `measured` and `guaranteed` are in words, and may be empty.

    Its `verdict` is "unchecked" if nothing is guaranteed, or if the run was not meant to measure all of it.
    """

    name: str
    title: str
    value: float | None = None
    measured: str = ""
    guaranteed: str = ""
    verdict: Verdict = "unchecked"

    @property
    def status(self) -> str:
        """Such as "met"; empty if nothing is guaranteed."""
        words = {"pass": "met", "fail": "not met", "inconclusive": "undecided"}
        return (
            ""
            if not self.guaranteed
            else words.get(self.verdict, "not fully measured")
            if self.measured
            else "not measured"
        )


class JobTime(BaseModel):
    """A job that is done, with the `shots` of all its circuits together. `seconds` is None if the server gave none."""

    circuits: int
    shots: int
    seconds: float | None


class Rate(BaseModel):
    """The jobs that the server gave times for, their shots, and how long they ran, without queues and compiling.

    `times` has every job that is done, in the order of their submission. Earlier releases did not store it.
    """

    jobs: int
    shots: int
    seconds: float
    times: list[JobTime] = []
