"""What `qbench ab` stores before it measures."""

from pydantic import AwareDatetime, BaseModel

FOLDER, PLAN, PLAN_COPY = "ab", "plan.json", "plan-copy.json"


class SidesPlan(BaseModel):
    """`plan.json`, written before the first job. `plan` must stay the same, and `runs` are the ids so far, in order.

    `calibrations` are those that A and B are held to, if it compares calibration sets.
    """

    format: int = 1
    id: str
    created: AwareDatetime
    seed: int
    plan: dict[str, str]
    max_shots: int | None = None
    runs: list[str] = []
    calibrations: list[str | None] = []


class LeftState(BaseModel):
    """A file in `ab/` that exists while a `device` may be in another state than its `usual` one."""

    format: int = 1
    device: str
    state: str
    usual: str
    comparison: str
