"""The documents of a comparison of two sides, A and B."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel

from pytest_qbench.acceptance.rule import Verdict
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.storage.record import Cost, Finite, Numbers, Subject

FOLDER, PLAN = "ab", "plan.json"
Answer = Literal["worse", "not worse", "undecided"]


class SidesPlan(BaseModel):
    """`plan.json`, written before the first job. `plan` must stay the same, and `runs` are the ids so far, in order."""

    format: int = 1
    id: str
    created: AwareDatetime
    seed: int
    plan: dict[str, str]
    max_shots: int | None = None
    runs: list[str] = []


class Side(BaseModel):
    """One side's `name`, and the ids of its `runs`, of which so many were `accepted` by the limits."""

    name: str
    runs: list[str] = []
    accepted: int = 0


class Difference(Subject):
    """One metric on one place or, without qubits, its mean over the chip. All sizes are in the metric's unit.

    Attributes:
        name: The metric's.
        a: Its mean on side A.
        b: Its mean on side B.
        worsening: By how much B is worse, with its interval; negative if it is better.
        tolerance: The worsening that is allowed.
        answer: "not worse" means by no more than that.
        problem: Why there is no interval, or it cannot pass.
    """

    name: str
    a: Finite = None
    b: Finite = None
    worsening: Numbers = Numbers()
    tolerance: float
    answer: Answer
    problem: str | None = None


class MovedKnob(BaseModel):
    """A parameter of the error model that differs between the sides. `kind` and `unit` are those of a cause."""

    kind: str
    qubits: tuple[str, ...]
    a: float
    b: float
    unit: str
    message: str


class SidesResult(BaseModel):
    """`result.json` of `qbench ab`, and what `qbench compare` finds for two groups of runs.

    `verdict` is "fail" if anything is worse, "pass" if nothing is by more than its tolerance, and else "inconclusive".
    `tolerance` is the share that the differences' tolerances come from. `rounds` is 0 for groups that are not paired.
    `device` is B's.
    """

    format: int = 1
    id: str = ""
    verdict: Verdict = "error"
    answer: Answer = "undecided"
    accepted: bool = False
    complete: bool = False
    partial: bool = True
    emulated: bool = False
    created: AwareDatetime | None = None
    seed: int | None = None
    level: str = ""
    rounds: int = 0
    tolerance: float = 0.0
    device: DeviceInfo | None = None
    a: Side
    b: Side
    differences: list[Difference] = []
    knobs: list[MovedKnob] = []
    cost: Cost = Cost()
    errors: list[str] = []
    shortfalls: list[str] = []
    notes: list[str] = []

    def having(self, answer: Answer) -> list[Difference]:
        """The differences with this answer."""
        return [difference for difference in self.differences if difference.answer == answer]
