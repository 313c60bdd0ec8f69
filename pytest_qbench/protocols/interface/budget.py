"""The error budget, from which both depths and limits follow."""

import math
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from pytest_qbench.inputs.values import Fraction, Integer, Positive, Table

# A GHZ state with more fidelity is entangled, and circuits with more heavy outputs count for the quantum volume.
ENTANGLED, HEAVY_ENOUGH = 1 / 2, 2 / 3
MOST_VOLUME_QUBITS = 12
MID_CIRCUIT_LINES = ("mid_readout_error", "disturbance", "reset_error", "feedback_error", "spectator_error")


def _usable(value: float) -> float:
    if not 1e-6 <= value <= 0.25:
        advice = ""
        if value >= 0.9:
            advice = "; give the error, not the fidelity"
        elif value > 0.25:
            advice = f'; for {value:g} percent write "{value:g}%"'
        raise ValueError(f"{value:g} is outside 0.000001 to 0.25{advice}")
    return value


def _power_of_two(volume: int) -> int:
    if volume.bit_count() != 1 or not 4 <= volume <= 2**MOST_VOLUME_QUBITS:
        raise ValueError(f"a quantum volume is a power of two from 4 to {2**MOST_VOLUME_QUBITS}, not {volume}")
    return volume


Volume = Annotated[Integer, AfterValidator(_power_of_two)]
GhzQubits = Annotated[Integer, Field(ge=2, le=200)]
ErrorRate = Annotated[Fraction, AfterValidator(_usable)]
Lifetime = Annotated[Positive, Field(ge=0.01, le=1e8)]


class Budget(Table):
    """The most error that each operation may have, as fractions.

    Infidelities are average gate infidelities. A qubit that rests through a one-qubit layer counts as a gate.

    `idle_infidelity` is that of a qubit which rests for as long as a CZ takes. It does so in an *idle* gate, and
    when it *waits* for other qubits' CZs. In a budget without it, an idle counts as a one-qubit gate and a wait
    gets no allowance. Depths never depend on it, so that adding it leaves stored baselines comparable.

    `t1_us` and `t2_echo_us` are floors for every qubit. Without them, coherence times have no limit of their own.
    `ghz_qubits`, `quantum_volume` and `error_per_layered_gate` are a datasheet's demands on the whole chip.
    The `MID_CIRCUIT_LINES` limit the quantities of their names. Without them, those have no limit.
    """

    one_qubit_infidelity: ErrorRate = 0.003
    cz_infidelity: ErrorRate = 0.02
    idle_infidelity: ErrorRate | None = None
    readout_error: ErrorRate = 0.05
    coherent_share: Fraction = 0.1
    crosstalk_infidelity: ErrorRate = 0.002
    t1_us: Lifetime | None = None
    t2_echo_us: Lifetime | None = None
    ghz_qubits: GhzQubits | None = None
    quantum_volume: Volume | None = None
    error_per_layered_gate: ErrorRate | None = None
    mid_readout_error: ErrorRate | None = None
    disturbance: ErrorRate | None = None
    reset_error: ErrorRate | None = None
    feedback_error: ErrorRate | None = None
    spectator_error: ErrorRate | None = None

    @property
    def limits_mid_circuit(self) -> bool:
        """Whether it has any of the `MID_CIRCUIT_LINES`."""
        return any(getattr(self, line) for line in MID_CIRCUIT_LINES)

    @property
    def volume_qubits(self) -> int:
        """The width that `quantum_volume` stands for; 0 without one."""
        return (self.quantum_volume or 1).bit_length() - 1

    def process_fidelity(self, one_qubit_gates: float, czs: float, idles: float = 0.0, waits: float = 0.0) -> float:
        """The process fidelity of so many operations, each with all the error that the budget allows it.

        Args:
            one_qubit_gates: The number of one-qubit gates. Like the other counts, it may be a mean.
            czs: The number of CZs.
            idles: The number of idle gates, each on one qubit.
            waits: How often a single qubit waits for other qubits' CZs.
        """
        lines = self._lines(one_qubit_gates, czs, idles, waits)
        return math.prod(to_process_fidelity(1 - error, width) ** count for count, error, width, _ in lines)

    def polarization(
        self, width: int, one_qubit_gates: float, czs: float, idles: float = 0.0, waits: float = 0.0
    ) -> float:
        """`process_fidelity` of these operations, as the polarization of depolarizing noise on `width` qubits."""
        return process_to_polarization(self.process_fidelity(one_qubit_gates, czs, idles, waits), width)

    def describe(self, one_qubit_gates: float, czs: float, idles: float = 0.0, waits: float = 0.0) -> str:
        """The operations of `process_fidelity` in words, such as "2 x 0.3% one-qubit and 1 x 2% CZ"."""
        lines = self._lines(one_qubit_gates, czs, idles, waits)
        terms = [f"{count:g} x {percent(error)} {name}" for count, error, _, name in lines if count]
        if len(terms) < 2:
            return "".join(terms)
        return f"{', '.join(terms[:-1])} and {terms[-1]}"

    def _lines(
        self, one_qubit_gates: float, czs: float, idles: float, waits: float
    ) -> list[tuple[float, float, int, str]]:
        """(count, infidelity, qubits, name) for each line of the budget that applies."""
        cz = (czs, self.cz_infidelity, 2, "CZ")
        if self.idle_infidelity is None:
            return [(one_qubit_gates + idles, self.one_qubit_infidelity, 1, "one-qubit"), cz]
        idle = (idles + waits, self.idle_infidelity, 1, "idle")
        return [(one_qubit_gates, self.one_qubit_infidelity, 1, "one-qubit"), cz, idle]


# What new threshold files get. Two qubits that decohere at 0.83% each use up a CZ's 2% with no other error, so
# a chip whose CZs are inside the budget idles at least about this well.
DEFAULT_BUDGET = Budget(idle_infidelity=0.008)


def percent(fraction: float) -> str:
    """A fraction as text with up to four digits: 0.003 gives "0.3%"."""
    return f"{100 * fraction:.4g}%"


def to_process_fidelity(average: float, width: int) -> float:
    """The process fidelity of a gate on `width` qubits that has this average gate fidelity."""
    return average - (1 - average) * 2.0**-width


def process_to_polarization(process: float, width: int) -> float:
    """The polarization of depolarizing noise on `width` qubits that has this process fidelity."""
    return 1 - (1 - process) / (1 - 4.0**-width)


def polarization_to_average(polarization: np.ndarray | float, width: int) -> np.ndarray:
    """The average gate fidelity [...] of noise on `width` qubits with polarization[...]."""
    return np.asarray(1 - (1 - polarization) * (1 - 2.0**-width))


def depth_ladder(rate: float, first: int, count: int, *, step: int = 1, longest: int = 400) -> tuple[int, ...]:
    """Rising depths, spaced about geometrically up to where a decay has lost two thirds of its signal.

    Args:
        rate: The share of the signal that one unit of depth is expected to keep.
        first: The first depth.
        count: The number of depths.
        step: The later depths are multiples of this, if `first` is one.
        longest: The depth to stop at, however slow the decay is.
    """
    deepest = min(longest, math.log(3) / -math.log(min(max(rate, 1e-9), 1 - 1e-12)))
    rungs = np.geomspace(first + step, max(deepest, first + step) + step, count) - step
    depths = [first]
    for rung in rungs[1:]:
        depths.append(max(depths[-1] + step, step * round(rung / step)))
    return tuple(depths)
