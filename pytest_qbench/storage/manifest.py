"""What a run set out to do, `run.json`."""

from typing import Any

from pydantic import AwareDatetime, BaseModel


class Manifest(BaseModel):
    """`run.json`, written before the first job. `plan` holds what decides the circuits and their counts."""

    format: int = 1
    run_id: str
    created: AwareDatetime
    seed: int
    plan: dict[str, str]
    labels: dict[str, str] = {}
    gate: dict[str, Any] = {}
    tests: list[str] | None = None
