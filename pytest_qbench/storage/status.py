"""`status.json`: what each device's users want to know. Fields may be added; none may go or change meaning."""

from pydantic import AwareDatetime, BaseModel

from pytest_qbench.acceptance.rule import Verdict
from pytest_qbench.storage.known import KnownIssue
from pytest_qbench.storage.usual import Alarm

STATUS = "status.json"


class PartStatus(BaseModel):
    """A qubit or coupler. `figures` are by quantity, as fractions or in seconds, hertz and radians.

    One that is out has the `reason`. It is `undecided` if none of its checks has failed, and one was too close to call.
    """

    name: str
    qubits: tuple[str, ...]
    figures: dict[str, float] = {}
    reason: str | None = None
    undecided: bool = False


class DeviceStatus(BaseModel):
    """One device, as of the run whose verdict stands.

    Attributes:
        device: Its name.
        emulated: Whether it is an emulator.
        run_id: That run's id.
        time: When it started.
        verdict: Its verdict.
        accepted: Whether it was accepted.
        outage: Whether the device or its server failed in it.
        partial: Whether it left out a case of its level.
        scope: How much it covered, in words, unless that is everything.
        level: Its level.
        calibration_id: The calibration that it ran under.
        report: Its page, from the folder of runs.
        last_run_id: The id of the newest run, which may be a narrower one.
        last_run_time: When that started.
        qubits: How many the chip has.
        couplers: The same.
        usable_qubits: Those that passed all their checks, and have no known issue.
        usable_couplers: The same.
        out: The parts that are unusable, or undecided.
        known: The known issues that hold.
        alarms: Those that are open.
        problem: Why the stored files leave its state in doubt, if they do. The verdict is then an error.
    """

    device: str
    emulated: bool
    run_id: str
    time: AwareDatetime
    verdict: Verdict
    accepted: bool
    outage: bool = False
    partial: bool = True
    scope: str = ""
    level: str = ""
    calibration_id: str | None = None
    report: str = ""
    last_run_id: str
    last_run_time: AwareDatetime
    qubits: int = 0
    couplers: int = 0
    usable_qubits: list[PartStatus] = []
    usable_couplers: list[PartStatus] = []
    out: list[PartStatus] = []
    known: list[KnownIssue] = []
    alarms: list[Alarm] = []
    problem: str | None = None


class Status(BaseModel):
    """All `devices`, the one with the newest run first. `problems` name the stored files that could not be read."""

    format: int = 1
    written: AwareDatetime
    devices: list[DeviceStatus] = []
    problems: list[str] = []
