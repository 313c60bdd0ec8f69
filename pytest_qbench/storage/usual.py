"""What the history gate stores: its findings in the result document, and the levels that a lab has accepted."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel, PositiveFloat


class Alarm(BaseModel):
    """Something that is unusual for the device.

    Attributes:
        family: "cz", "prx" or "readout".
        qubits: The place; none if it is the chip as a whole.
        kind: A "shift" of the chip, a place that "stays" bad, a slow "slide", or a place to "watch". That last one
            does not fail the run.
        factor: By how much the error is above its usual level or, for a slide, its first. None if no signal is left.
        runs: For how many runs in a row a place has been bad.
        message: All this as a sentence.
    """

    family: str
    qubits: tuple[str, ...] = ()
    kind: Literal["shift", "stays", "slide", "watch"]
    factor: float | None
    runs: int = 1
    message: str


class HistoryCheck(BaseModel):
    """A run against the device's own past.

    Attributes:
        runs: How many earlier runs it was compared with.
        families: Those that had enough history to be judged.
        alarms: What is unusual, the gravest first.
        ordinary: The id of the newest earlier run in which nothing was.
    """

    runs: int
    families: list[str] = []
    alarms: list[Alarm] = []
    ordinary: str | None = None


class AcceptedLevels(BaseModel):
    """A file in `accepted/`. It holds for the runs that started after `since`.

    `levels` are errors by "benchmark.metric" and by place, such as "QB1-QB3". The history of the `restarted` families
    could not judge that run, and starts anew.
    """

    format: int = 1
    device: str
    emulated: bool
    chip: str | None = None
    run_options: str = ""
    run_id: str
    since: AwareDatetime
    created: AwareDatetime
    reason: str
    levels: dict[str, dict[str, PositiveFloat]]
    restarted: list[str] = []
