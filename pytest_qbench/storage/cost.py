"""What a run or a comparison took."""

from pydantic import BaseModel


class Cost(BaseModel):
    """`shots` includes `unconfirmed_shots`: those of jobs that failed, or whose submit got no answer."""

    jobs: int = 0
    circuits: int = 0
    shots: int = 0
    unconfirmed_shots: int = 0
    estimated_seconds: float = 0.0
