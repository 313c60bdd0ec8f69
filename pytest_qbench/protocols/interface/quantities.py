"""What a metric is: its unit, its loss, and the quantity that it measures."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from pytest_qbench.protocols.interface.budget import MID_CIRCUIT_LINES

# Each unit as a multiple of the first of its kind. The empty one is that of a fraction.
_UNITS = (
    {"": 1.0, "%": 0.01},
    {"µs": 1.0, "μs": 1.0, "us": 1.0, "ns": 1e-3, "ms": 1e3, "s": 1e6},
    {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
    {"rad": 1.0, "mrad": 1e-3},
)
# No fidelity comes near this, noisy or not, unless it is in percent.
_BEYOND_FIDELITIES, _PERCENT = 2.0, 100.0


def unit_factor(unit: str, wanted: str) -> float | None:
    """What turns a number in `unit` into one in the `wanted` unit; None if they are not of one kind."""
    if unit == wanted:
        return 1.0
    return next((kind[unit] / kind[wanted] for kind in _UNITS if unit in kind and wanted in kind), None)


def base_unit(unit: str) -> str:
    """The one of its kind that other programs expect: a fraction, seconds, hertz or radians."""
    return next((base for base in ("", "s", "Hz", "rad") if unit_factor(unit, base)), unit)


class Loss(StrEnum):
    """How bad a metric's value is. A loss is 0 on a perfect chip, and grows with its errors."""

    VALUE = "value"  # an error rate
    SIZE = "size"  # a knob that may be off to either side
    COMPLEMENT = "complement"  # a fidelity, whose loss is 1 − value
    INVERSE = "inverse"  # a lifetime, whose loss is 1 / value
    UNSTATED = "unstated"  # one of the last two, and its benchmark does not say which

    @staticmethod
    def usual(better: str | None, *, signed: bool, unit: str = "", most: float = 1.0) -> "Loss | None":
        """That of a metric which declares none, and whose values reach up to `most`."""
        if better == "higher":
            return Loss.INVERSE if most > _PERCENT or unit not in _UNITS[0] else Loss.UNSTATED
        return None if better is None else Loss.SIZE if signed else Loss.VALUE

    @property
    def better(self) -> Literal["higher", "lower"]:
        return "lower" if self in (Loss.VALUE, Loss.SIZE) else "higher"

    def near(self, value: float) -> "Loss":
        """The likelier reading of an unstated loss, for a metric with values like this. Not for verdicts."""
        if self is not Loss.UNSTATED:
            return self
        return Loss.INVERSE if value > _BEYOND_FIDELITIES else Loss.COMPLEMENT

    def of(self, value: float) -> float:
        """The loss at this value."""
        if self.better == "lower":
            return abs(value) if self is Loss.SIZE else value
        return 1 / max(value, 1e-9) if self.near(value) is Loss.INVERSE else 1 - value

    def error_at(self, value: float) -> float:
        """What tolerances are a share of, in the metric's unit: 0.02 for a fidelity of 0.98, and 20 for a T1 of 20.

        An unstated loss gets the smallest of its readings, a fidelity in percent included. So no guess loosens a gate.
        """
        if self is Loss.UNSTATED:
            return min(abs(value), abs(1 - value), abs(_PERCENT - value))
        return abs(1 - value) if self is Loss.COMPLEMENT else abs(value)

    def shortfall(self, value: float, least: float) -> float:
        """How far a value lies below a minimum, in units of the error that this allows. Negative if it is above."""
        allowed = Loss.UNSTATED.error_at(least) if self is Loss.UNSTATED else min(abs(least), abs(1 - least))
        linear = (least - value) / allowed if allowed else math.copysign(math.inf, least - value)
        inverse = least / value - 1 if value > 0 else math.inf
        if self is Loss.INVERSE:
            return inverse
        return max(linear, inverse) if self is Loss.UNSTATED and least > 0 else linear


@dataclass(frozen=True)
class Quantity:
    """Something about a chip that any benchmark may measure.

    Attributes:
        width: 1 if every qubit has one, 2 if every coupler has, and 0 if it is of several parts together.
        unit: The one that it is handed on in.
        loss: How bad a value is.
        gate: The gate that it is of, if any. It may change with that gate's length.
        physical: Whether it is the same whichever circuits measure it. If not, they define it.
        on_top_of: The quantity that it adds to in some circuits, and whose own measurement does not hold it.
    """

    width: int
    unit: str = ""
    loss: Loss = Loss.VALUE
    gate: str = ""
    physical: bool = True
    on_top_of: str = ""


QUANTITIES = {
    "prx_infidelity": Quantity(1, gate="prx"),
    "idle_infidelity": Quantity(1, gate="idle"),
    "cz_infidelity": Quantity(2, gate="cz"),
    "move_infidelity": Quantity(1, gate="move"),
    "move_noise": Quantity(1, gate="move"),
    "pairs_infidelity": Quantity(0, physical=False),
    "readout_error": Quantity(1),
    "readout_error_0": Quantity(1),
    "readout_error_1": Quantity(1),
    "t1": Quantity(1, "µs", Loss.INVERSE),
    "t2_echo": Quantity(1, "µs", Loss.INVERSE),
    "t2_star": Quantity(1, "µs", Loss.INVERSE),
    "amplitude_error": Quantity(1, "", Loss.SIZE, "prx"),
    "detuning": Quantity(1, "Hz", Loss.SIZE),
    "conditional_phase": Quantity(2, "rad", Loss.SIZE, "cz"),
    "swap": Quantity(2, "rad", gate="cz"),
    "cz_leakage": Quantity(2, gate="cz"),
    "static_zz": Quantity(2, "Hz", Loss.SIZE),
    "pulse_phase": Quantity(1, "rad", Loss.SIZE, "prx"),
    "pulse_noise": Quantity(1, gate="prx"),
    "pulse_leakage": Quantity(1, gate="prx"),
    "idle_noise": Quantity(1, gate="idle"),
    "cz_z": Quantity(2, "rad", gate="cz"),
    "cz_z_first": Quantity(2, "rad", Loss.SIZE, "cz"),
    "cz_z_second": Quantity(2, "rad", Loss.SIZE, "cz"),
    "cz_noise": Quantity(2, gate="cz"),
    "added_prx_infidelity": Quantity(1, gate="prx"),
    "axis": Quantity(1, "rad", gate="prx"),
    "iq_gain": Quantity(1, "", Loss.SIZE, "prx"),
    "compression": Quantity(1, "", Loss.SIZE, "prx"),
    "angle_nonlinearity": Quantity(1, "rad", Loss.SIZE, "prx"),
    "drag": Quantity(1, "rad", Loss.SIZE, "prx"),
    "early_infidelity": Quantity(1, gate="prx"),
    "reset": Quantity(1),
    "added_cz_infidelity": Quantity(2, gate="cz", on_top_of="cz_infidelity"),
    "overlap_infidelity": Quantity(2, gate="cz", on_top_of="prx_infidelity"),
    "cz_memory": Quantity(2, "rad", gate="cz"),
    "spectator_phase": Quantity(2, "rad", gate="cz"),
    "pulse_overlap": Quantity(2, "", Loss.SIZE, "cz"),
    **dict.fromkeys((*MID_CIRCUIT_LINES, "preparation_error"), Quantity(1)),
    "results_order": Quantity(0),
    "spoilt_shots": Quantity(0),
    "repeated_shots": Quantity(0, loss=Loss.SIZE),
    "truncated": Quantity(0),
    "recompiled": Quantity(0, loss=Loss.COMPLEMENT),
    "delays": Quantity(0, loss=Loss.SIZE),
    "cycle_error": Quantity(2, gate="cz", physical=False),
    "idle_cycle_error": Quantity(1, gate="idle", physical=False),
    "error_per_layered_gate": Quantity(0, physical=False),
    "ghz_fidelity": Quantity(0, loss=Loss.COMPLEMENT, physical=False),
    "raw_ghz_fidelity": Quantity(0, loss=Loss.COMPLEMENT, physical=False),
    "heavy_output": Quantity(0, loss=Loss.COMPLEMENT, physical=False),
}
GATE_ERRORS = ("prx_infidelity", "idle_infidelity", "cz_infidelity")


def is_physical(quantity: str) -> bool:
    """Whether metrics of this quantity stay comparable, whatever measured them. A lab's own quantities all are."""
    return QUANTITIES[quantity].physical if quantity in QUANTITIES else bool(quantity)
