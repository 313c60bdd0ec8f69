"""What a run set out to do, `run.json`."""

from typing import Any

from pydantic import AwareDatetime, BaseModel

from pytest_qbench.protocols.interface.tuning import Tuning


class Manifest(BaseModel):
    """`run.json`, written before the first job. `plan` holds what decides the circuits and their counts.

    A resumed run takes its `tuning` from here, and under --qbench-time its `pace`: the µs of a shot and the s of a job.
    """

    format: int = 1
    run_id: str
    created: AwareDatetime
    seed: int
    plan: dict[str, str]
    labels: dict[str, str] = {}
    gate: dict[str, Any] = {}
    tests: list[str] | None = None
    tuning: Tuning = Tuning()
    pace: tuple[float, float] | None = None
