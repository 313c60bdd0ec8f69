"""The document that `qbench corrections --json` writes."""

from typing import Literal

from pydantic import BaseModel

Knob = Literal["amplitude", "drive_frequency", "pulse_phase", "conditional_phase", "cz_z"]


class Setting(BaseModel):
    """A value of the machine's calibration, under its own `name`. `new` is None where no rule gives it."""

    name: str
    value: float
    new: float | None = None


class Correction(BaseModel):
    """How to turn one knob.

    Attributes:
        knob: Which.
        qubits: Its qubit or coupler.
        on: The qubit that it acts on, if it is a CZ's Z rotation.
        operation: Whether to "add" the change to the knob, or to "multiply" by it.
        change: In `unit`, with the 95% interval from `low` to `high`.
        error: What was measured, in the same unit. An amplitude's is the share by which it is too large.
        convention: What the signs mean.
        needed: Whether it is a cause of something that did not pass.
        settings: The machine's own values behind the knob, if it has told them.
    """

    knob: Knob
    qubits: tuple[str, ...]
    on: str | None = None
    operation: Literal["add", "multiply"]
    change: float
    low: float
    high: float
    unit: Literal["", "Hz", "rad"]
    error: float
    convention: str
    needed: bool
    settings: list[Setting] = []


class Corrections(BaseModel):
    """Of one run, the needed ones first. They hold for its `calibration_id` alone. `notes` say what else to know."""

    format: int = 1
    run_id: str
    device: str
    emulated: bool
    calibration_id: str | None
    corrections: list[Correction]
    notes: list[str]
