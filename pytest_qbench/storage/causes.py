"""What a diagnosis adds to the result document."""

from typing import Literal

from pydantic import BaseModel, Field

CauseKind = Literal[
    "amplitude",
    "angle_nonlinearity",
    "detuning",
    "relaxation",
    "dephasing",
    "pulse_noise",
    "readout",
    "conditional_phase",
    "cz_z",
    "cz_noise",
    "leakage",
    "swap",
    "static_zz",
    "readout_swap",
    "dead",
    "uncalibrated",
    "unexplained",
    "bad_job",
    "axis",
    "iq_gain",
    "compression",
    "drag",
    "pulse_leakage",
    "reset",
    "cz_memory",
    "pulse_overlap",
    "spectator_phase",
    "measurement",
    "feedback",
    "measurement_crosstalk",
    "move",
    "delays",
    "truncated",
    "results_order",
    "repeated_shots",
    "recompiled",
]
Unit = Literal["fraction", "Hz", "rad", "µs", ""]
# By place and by parameter: the fitted value and its standard error.
StoredModel = dict[str, dict[str, tuple[float, float]]]


class Cause(BaseModel):
    """One thing that is wrong with the device.

    Attributes:
        kind: What it is, such as "detuning".
        qubits: Where: a qubit, a pair, a pair and its neighbour, or all that share it. None for a job or the run.
        value: Its size in `unit`, if it has one. For a bad job, it is the job's number.
        low: The lower end of the size's 95% interval.
        high: The upper end.
        unit: "fraction", "Hz", "rad" or "µs".
        target: The size that it would have once it is put right.
        finding: What is wrong, as a sentence.
        advice: What to do about it.
        outlook: What that would gain.
        cost: The infidelity that it adds to all gates together, or to the readout.
        alternatives: Other kinds that would explain the data as well.
        explains: The tests that did not pass because of it.
        rotated: For `cz_z`, the qubit that gets the rotation. It is not stored.
    """

    kind: CauseKind
    qubits: tuple[str, ...] = ()
    value: float | None = None
    low: float | None = None
    high: float | None = None
    unit: Unit = ""
    target: float | None = None
    finding: str
    advice: str
    outlook: str = ""
    cost: float | None = None
    alternatives: list[CauseKind] = []
    explains: list[str] = []
    rotated: str | None = Field(default=None, exclude=True)

    def __str__(self) -> str:
        return f"{self.finding} {self.advice}"
