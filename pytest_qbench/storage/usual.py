"""What the history gate stores: its findings in the result document, and the levels that a lab has accepted."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel, PositiveFloat


class Deviation(BaseModel):
    """One family's error that is unusual for the device, in one run.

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


class Alarm(BaseModel):
    """One fault, from the run in which it opened to that in which it recovered.

    Attributes:
        device: The device's name.
        emulated: Whether that is an emulator.
        family: That of the deviation with which it opened.
        qubits: The same; none for the chip as a whole.
        kind: The same.
        opened: The id of that run, which started at `opened_at`.
        worsened: The runs in which it got clearly worse.
        tripped: The runs that it fails under --qbench-alarms=new.
        recovered: The run with which it ended, which started at `recovered_at`; None while it is open.
        ended: How. It is "superseded" once the device has moved on to another chip, or other run options.
        peak: Its largest factor. None if no signal was left.
        deviations: What it consists of, as last measured while it was open.
    """

    format: int = 1
    device: str = ""
    emulated: bool = False
    family: str
    qubits: tuple[str, ...] = ()
    kind: Literal["shift", "stays", "slide"]
    opened: str
    opened_at: AwareDatetime
    worsened: list[str] = []
    tripped: list[str] = []
    recovered: str | None = None
    recovered_at: AwareDatetime | None = None
    ended: Literal["recovered", "accepted", "superseded"] | None = None
    peak: float | None = None
    deviations: list[Deviation] = []

    @property
    def message(self) -> str:
        return " ".join(one.message for one in self.deviations)


class HistoryCheck(BaseModel):
    """A run against the device's own past.

    Attributes:
        runs: How many earlier runs it was compared with.
        families: Those that had enough history to be judged.
        alarms: What is unusual in this run, the gravest first.
        events: The alarms that are open after it, or have ended with it.
        only_new: Whether only an alarm that opens or gets clearly worse fails the run.
        ordinary: The id of the newest earlier run in which nothing was.
    """

    runs: int
    families: list[str] = []
    alarms: list[Deviation] = []
    events: list[Alarm] = []
    only_new: bool = False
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
