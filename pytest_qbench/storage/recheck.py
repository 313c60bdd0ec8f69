"""What a recheck adds to the result document."""

from typing import Literal

from pydantic import BaseModel

from pytest_qbench.storage.metrics import Numbers, Subject

Progress = Literal["mended", "better", "unchanged", "worse", "not measured"]


class Rechecked(Subject):
    """A metric that did not pass, `before` and `after`. `reason` says why it was not measured again, or where."""

    name: str
    before: Numbers
    after: Numbers = Numbers()
    outcome: Progress = "not measured"
    reason: str = ""


class Recheck(BaseModel):
    """`of` is the run that did not pass. The `rows` include those that the rechecks it comes `after` found mended.

    `beyond` says what else kept that run from being accepted, and only a new one can show. `knobs` are sentences on
    the knobs that were turned, and `doubled` has the quantities of those that were turned the wrong way.
    """

    of: str
    after: list[str] = []
    rows: list[Rechecked] = []
    beyond: list[str] = []
    knobs: list[str] = []
    doubled: list[str] = []

    @property
    def shortfalls(self) -> list[str]:
        """Why it cannot be accepted, whatever it has measured."""
        missed = [row for row in self.rows if row.outcome == "not measured"]
        return [
            *self.beyond,
            *([f"{len(missed)} of the metrics that did not pass were not measured again."] if missed else []),
        ]
