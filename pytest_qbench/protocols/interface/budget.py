"""The error budget, from which both depths and limits follow."""

import math
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from pytest_qbench.inputs.values import Fraction, Table


def _usable(value: float) -> float:
    if not 1e-6 <= value <= 0.25:
        percent = f'; for {value:g} percent write "{value:g}%"' if value < 0.9 else "; give the error, not the fidelity"
        raise ValueError(f"{value:g} is outside 0.000001 to 0.25{percent if value > 0.25 else ''}")
    return value


_Error = Annotated[Fraction, AfterValidator(_usable)]


class Budget(Table):
    """Infidelities are average gate infidelities. A qubit that rests through a one-qubit layer counts as a gate.

    `idle_infidelity` is that of a qubit which rests for as long as a CZ takes. It does so in an *idle* gate, and
    when it *waits* for other qubits' CZs. In a budget without it, an idle counts as a one-qubit gate and a wait
    gets no allowance. Depths never depend on it, so that adding it leaves stored baselines comparable.
    """

    one_qubit_infidelity: _Error = 0.003
    cz_infidelity: _Error = 0.02
    idle_infidelity: _Error | None = None
    readout_error: _Error = 0.05
    coherent_share: Fraction = 0.1
    crosstalk_infidelity: _Error = 0.002

    def process_fidelity(self, one_qubit_gates: float, czs: float, idles: float = 0.0, waits: float = 0.0) -> float:
        """Of so many operations, each at its budget. `idles` and `waits` count single qubits."""
        lines = self._lines(one_qubit_gates, czs, idles, waits)
        return math.prod(to_process_fidelity(1 - error, width) ** count for count, error, width, _ in lines)

    def polarization(
        self, width: int, one_qubit_gates: float, czs: float, idles: float = 0.0, waits: float = 0.0
    ) -> float:
        """The same operations as depolarizing noise on `width` qubits."""
        return process_to_polarization(self.process_fidelity(one_qubit_gates, czs, idles, waits), width)

    def describe(self, one_qubit_gates: float, czs: float, idles: float = 0.0, waits: float = 0.0) -> str:
        """Such as "2 x 0.3% one-qubit and 1 x 2% CZ"."""
        lines = self._lines(one_qubit_gates, czs, idles, waits)
        *most, last = [f"{count:g} x {percent(error)} {name}" for count, error, _, name in lines if count] or [""]
        return f"{', '.join(most)} and {last}" if most else last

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
    return f"{100 * fraction:.4g}%"


def to_process_fidelity(average: float, width: int) -> float:
    return average - (1 - average) * 2.0**-width


def process_to_polarization(process: float, width: int) -> float:
    return 1 - (1 - process) / (1 - 4.0**-width)


def polarization_to_average(polarization: np.ndarray | float, width: int) -> np.ndarray:
    return np.asarray(1 - (1 - polarization) * (1 - 2.0**-width))


def depth_ladder(rate: float, first: int, count: int, *, step: int = 1, longest: int = 400) -> tuple[int, ...]:
    """`count` depths, multiples of `step`, up to where a decay at `rate` has lost two thirds of its signal."""
    deepest = min(longest, math.log(3) / -math.log(max(rate, 1e-9)))
    rungs = np.geomspace(first + step, max(deepest, first + step) + step, count) - step
    depths = [first]
    for rung in rungs[1:]:
        depths.append(max(depths[-1] + step, step * round(rung / step)))
    return tuple(depths)
