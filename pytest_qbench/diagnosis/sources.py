"""Each source of error that the model can name: its parameters, its size in a lab's units, and its knob."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pytest_qbench.circuits.parts import Place
from pytest_qbench.diagnosis.figures import ramsey_rate
from pytest_qbench.model.infidelity import NOISES
from pytest_qbench.model.parameters import ParameterLayout, Parameters
from pytest_qbench.model.qubit_steps import RADIANS_PER_HZ_US
from pytest_qbench.storage.causes import CauseKind, Unit

# A time that stands for "no decay was seen", in µs.
_LONGEST_US = 1e4
# By a source's first parameter, where the two names differ.
_QUANTITY_OF = {
    "amplitude": "amplitude_error",
    "relaxation": "t1",
    "dephasing": "t2_echo",
    "slow_dephasing": "t2_star",
    "readout_0": "readout_error",
    "leakage_first": "cz_leakage",
}


def _as_it_is(value: float, chip: Parameters, place: Place) -> float:
    return value


@dataclass(frozen=True, eq=False)
class ErrorSource:
    """One thing that can be wrong with a qubit or a coupler.

    Attributes:
        kind: The cause that it is reported as.
        title: Its name, which may use {first} and {second}.
        weights: Its strength is this weighted sum of the place's parameters.
        unit: That of its size.
        finding: What is wrong. It may use {place}, {first}, {second} and {size}.
        advice: What to do about it.
        nature: A "knob" is right at zero. "tunable" noise could be tuned away in principle, and "decay" could not.
        size: `size(strength, chip, place)` in `unit`.
        halves: For a phase of |11⟩, the kinds of parameter that may hold minus half of it for each qubit. They do
            if it is a pure ZZ rotation, and then come right with it.
        smallest: A strength below this is not named, because no probe measures it well enough.
    """

    kind: CauseKind
    title: str
    weights: dict[str, float]
    unit: Unit
    finding: str
    advice: str
    nature: Literal["knob", "tunable", "decay"] = "knob"
    size: Callable[[float, Parameters, Place], float] = _as_it_is
    halves: tuple[str, ...] = ()
    smallest: float = 0.0

    @property
    def quantity(self) -> str:
        """That of the metric which measures it."""
        first = next(iter(self.weights))
        return _QUANTITY_OF.get(first, first)


def _time(rate: float) -> float:
    return 1 / max(rate, 1 / _LONGEST_US)


def _echo_rate(chip: Parameters, place: Place) -> float:
    return chip["relaxation", place] / 2 + chip["dephasing", place]


def _while_driven(phase: float, chip: Parameters, place: Place) -> float:
    """The shift in Hz that would give this phase in the time of a pulse."""
    return -phase / (RADIANS_PER_HZ_US * max(chip.durations.of_pulse(place[0]), 1e-3))


AMPLITUDE = ErrorSource(
    "amplitude",
    "amplitude error",
    {"amplitude": 1},
    "fraction",
    "{place}'s pulse amplitude is off by {size}.",
    "Recalibrate it: a positive error turns too far.",
)
NONLINEARITY = ErrorSource(
    "angle_nonlinearity",
    "angle nonlinearity",
    {"nonlinearity": 1},
    "rad",
    "{place}'s pulses are right at π/2 and π, and off by {size} at π/4.",
    "Recalibrate the drive's curve of angle against amplitude; at 3π/4 the error has the other sign.",
)
DETUNING = ErrorSource(
    "detuning",
    "detuning",
    {"detuning": 1},
    "Hz",
    "{place} is detuned by {size}.",
    "Recalibrate its frequency: a positive detuning puts the qubit above its drive.",
)
RELAXATION = ErrorSource(
    "relaxation",
    "T1",
    {"relaxation": 1},
    "µs",
    "{place}'s T1 is {size}.",
    "Look for a defect near its frequency, and move the qubit away from it if it is tunable.",
    "decay",
    lambda rate, chip, place: _time(rate),
)
READOUT = ErrorSource(
    "readout",
    "readout error",
    {"readout_0": 0.5, "readout_1": 0.5, "thermal": 1},
    "fraction",
    "{place} is misread in {size} of its shots.",
    "Recalibrate its readout, and check its reset: two-state readout cannot tell a warm qubit from a misread one.",
    "decay",
)
QUBIT_SOURCES = (
    AMPLITUDE,
    DETUNING,
    ErrorSource(
        "detuning",
        "detuning while driven",
        {"pulse_phase": 1},
        "Hz",
        "{place} is detuned by {size} while it is driven.",
        "Recalibrate its pulses' phase correction (Stark shift or DRAG): positive puts the qubit above its drive.",
        size=_while_driven,
    ),
    RELAXATION,
    ErrorSource(
        "dephasing",
        "T2 with an echo",
        {"dephasing": 1},
        "µs",
        "{place} dephases: its T2 with an echo is {size}.",
        "Check its flux bias against the sweet spot, and look for stray photons in its resonator.",
        "decay",
        lambda rate, chip, place: _time(chip["relaxation", place] / 2 + rate),
    ),
    ErrorSource(
        "dephasing",
        "T2*",
        {"slow_dephasing": 1},
        "µs",
        "{place}'s frequency wanders from shot to shot: its T2* is {size}.",
        "Check its flux bias against the sweet spot, and look for slow noise on its flux line.",
        "decay",
        lambda slow, chip, place: _time(ramsey_rate(_echo_rate(chip, place), slow)),
    ),
    ErrorSource(
        "pulse_noise",
        "pulse noise",
        NOISES["pulse_noise"],
        "fraction",
        "{place}'s pulses add an infidelity of {size} beyond T1 and T2.",
        "Check its drive line for noise.",
        "tunable",
    ),
    ErrorSource(
        "pulse_leakage",
        "leakage in pulses",
        {"pulse_leakage": 1},
        "fraction",
        "{place}'s pulses leak {size} each to |2⟩.",
        "Check their DRAG coefficient, their length, and the waveform's edges and sample rate.",
        "tunable",
    ),
    ErrorSource(
        "unexplained",
        "idle noise",
        NOISES["idle_noise"],
        "fraction",
        "{place}'s idle gates add an infidelity of {size} beyond T1, T2 and detuning.",
        "Look at what else is played while it idles.",
        "tunable",
    ),
    READOUT,
    ErrorSource(
        "move",
        "MOVE noise",
        NOISES["move_noise"],
        "fraction",
        "{place}'s MOVE into the resonator and back adds an infidelity of {size} beyond the qubit's T1 and T2.",
        "Recalibrate that MOVE's flux pulse. Every CZ in which this qubit moves has this error.",
        "tunable",
    ),
)
CZ_NOISE = ErrorSource(
    "cz_noise",
    "CZ noise",
    NOISES["cz_noise"],
    "fraction",
    "CZ on {place} adds an infidelity of {size} beyond T1, T2 and its phases.",
    "Retune its flux pulse, and look for a defect that the qubits or the coupler pass on the way.",
    "tunable",
)
COUPLER_SOURCES = (
    ErrorSource(
        "conditional_phase",
        "conditional phase",
        {"conditional_phase": 1},
        "rad",
        "CZ on {place} has a conditional phase that is off by {size}.",
        "Recalibrate it, and then its two Z corrections: positive gives |11⟩ too much phase.",
        halves=("cz_z",),
    ),
    *(
        ErrorSource(
            "cz_z",
            f"Z rotation of {{{which}}} in CZ",
            {f"cz_z_{which}": 1},
            "rad",
            f"CZ on {{place}} leaves a Z rotation of {{size}} on {{{which}}}.",
            "Recalibrate that qubit's Z correction for this CZ: positive gives its |1⟩ too much phase.",
        )
        for which in ("first", "second")
    ),
    CZ_NOISE,
    ErrorSource(
        "leakage",
        "leakage",
        {"leakage_first": 1, "leakage_second": 1},
        "fraction",
        "CZ on {place} leaks {size} per gate, mostly on {leaker}.",
        "Retune its flux pulse's amplitude and length, so that |11⟩ comes back whole.",
        "tunable",
    ),
    ErrorSource(
        "static_zz",
        "static ZZ",
        {"static_zz": 1},
        "Hz",
        "{first} and {second} have a static ZZ of {size}.",
        "Retune the coupler's idle point, or move the qubits' frequencies apart: positive raises |11⟩.",
        halves=("detuning", "pulse_phase"),
    ),
    ErrorSource(
        "static_zz",
        "ZZ during pulses",
        {"pulse_zz": 1},
        "Hz",
        "{first} and {second} have a ZZ of {size} during layers of pulses.",
        "Retune the coupler's idle point, or move the qubits' frequencies apart: positive raises |11⟩.",
        size=_while_driven,
        halves=("pulse_phase",),
        smallest=0.1,
    ),
)


def sources_on(place: Place, layout: ParameterLayout) -> list[ErrorSource]:
    """Those that a qubit or a coupler of this chip has."""
    return [one for one in (QUBIT_SOURCES if len(place) == 1 else COUPLER_SOURCES) if layout.has(one.weights, place)]


def in_words(value: float, low: float, high: float, unit: Unit, *, signed: bool) -> str:
    """A size with its interval as a lab would write it, such as "+310 kHz [300, 320]"."""
    factor, symbol = {"fraction": (100, "%"), "Hz": (1e-3, " kHz"), "rad": (1, " rad"), "µs": (1, " µs"), "": (1, "")}[
        unit
    ]
    value, low, high = (factor * number for number in (value, low, high))
    places = min(4, max(0, -math.floor(math.log10(max(min(high - low, abs(value)) / 3, 1e-9)))))
    sign = "+" if signed else ""
    return f"{value:{sign}z.{places}f}{symbol} [{low:z.{places}f}, {high:z.{places}f}]"
