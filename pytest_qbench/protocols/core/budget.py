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
    """Infidelities are average gate infidelities. A qubit that rests through a one-qubit layer counts as a gate."""

    one_qubit_infidelity: _Error = 0.003
    cz_infidelity: _Error = 0.02
    readout_error: _Error = 0.05
    coherent_share: Fraction = 0.1
    crosstalk_infidelity: _Error = 0.002

    def process_fidelity(self, one_qubit_gates: float, czs: float) -> float:
        one = to_process_fidelity(1 - self.one_qubit_infidelity, 1)
        two = to_process_fidelity(1 - self.cz_infidelity, 2)
        return one**one_qubit_gates * two**czs

    def polarization(self, width: int, one_qubit_gates: float, czs: float) -> float:
        return process_to_polarization(self.process_fidelity(one_qubit_gates, czs), width)

    def describe(self, one_qubit_gates: float, czs: float) -> str:
        counted = ((one_qubit_gates, self.one_qubit_infidelity, "one-qubit"), (czs, self.cz_infidelity, "CZ"))
        return " and ".join(f"{count:g} x {percent(error)} {kind}" for count, error, kind in counted if count)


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
