"""`waiting.json`: the mark of a run that has no result yet, since someone must bring its counts."""

from pydantic import BaseModel

WAITING = "waiting.json"


class Waiting(BaseModel):
    """The `jobs` whose counts are awaited in `folder`, out of `total`. `problems` say why some counts were not used."""

    format: int = 1
    folder: str
    jobs: list[str]
    total: int
    problems: list[str] = []
