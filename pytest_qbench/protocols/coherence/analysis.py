"""One qubit's three decays, each measured against its own readout levels."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.estimators.references import is_readable, unreadable
from pytest_qbench.protocols.estimators.waits import Waits, among_probes
from pytest_qbench.protocols.interface.benchmark import Analysis
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.figures import BAR_SIGMAS, Curve, Plot
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate
from pytest_qbench.stats.lifetime import Shape, fit_lifetime

_LABELS = {"t1_us": "T1", "t2_echo_us": "T2 echo", "t2_star_us": "T2* (contrast squared)"}
# What imperfect pulses, or a reset that is colder than the chip, may add to the levels that the references give.
_LEVEL_ERROR = 0.015

_Points = tuple[np.ndarray, np.ndarray, Callable[[np.ndarray], np.ndarray], Shape]


def analyse(plan: Plan, counts: Counts, case: Case, borrowed: tuple[Plan, Counts] | None = None) -> Analysis:
    """Fit the time in which each signal falls to 1/e. The run's probes may have further circuits that wait."""
    (qubit,) = case.qubits
    column = counts.qubits.index(qubit)
    ones, references = counts.mean(counts.bits[:, column]), plan["sort"] == "reference"
    prepared = plan["prepared"][references, column]
    if not is_readable(prepared, ones[references]):
        return Analysis(dict.fromkeys(_LABELS, Estimate.missing(f"{NO_SIGNAL}: {unreadable(qubit)}")))
    own = (plan["turn"] < 0) | (plan["turn"] == plan.tables["turns"][column])
    waits = Waits(plan["sort"][own], plan["delay"][own], ones[own], counts.shots[own])
    qubit_data = _Qubit(waits.joined(among_probes(*borrowed, qubit)) if borrowed else waits, prepared)
    estimates, series = {}, []
    for name, points in zip(_LABELS, (qubit_data.decay(), qubit_data.echo(), qubit_data.ramsey()), strict=True):
        lifetime = fit_lifetime(*points)
        estimates[name] = lifetime.time
        delays, values, variance, _ = points
        shown = delays <= max(6 * estimates["t1_us"].value, np.sort(delays)[2])
        line = np.linspace(0, math.sqrt(delays[shown].max()), 40) ** 2
        errors = BAR_SIGMAS * np.sqrt(variance(lifetime.curve(delays)))
        series.append(
            Curve(
                label=_LABELS[name],
                x=delays[shown],
                y=values[shown],
                y_error=errors[shown],
                line_x=line,
                line_y=lifetime.curve(line),
            )
        )
    return Analysis(
        _in_order(estimates), figures=[Plot(title="Decay with delay", x_label="µs", y_label="signal", series=series)]
    )


def _in_order(estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    """The nearest values with T2* ≤ T2 ≤ 2·T1. An interval only ever grows for that, so no pass rests on it."""
    found, factors = [estimates[name] for name in _LABELS], np.array([2.0, 1.0, 1.0])
    logarithms = np.log([one.value for one in found] * factors)
    weights = np.array([one.value / one.stderr for one in found]) ** 2
    if (np.diff(logarithms) <= 0).all():
        return estimates
    values = np.exp(isotonic_regression(logarithms, weights=weights, increasing=False).x) / factors
    return {
        name: replace(one, value=value, low=min(one.low, value), high=max(one.high, value))
        for name, one, value in zip(_LABELS, found, values.tolist(), strict=True)
    }


class _Qubit:
    """Its `waits` as signals that fall from 1 to 0. The references among them prepare the bits prepared[circuit]."""

    def __init__(self, waits: Waits, prepared: np.ndarray) -> None:
        self._waits, (_, _, ones, shots) = waits, waits
        references = waits.sort == "reference"
        levels = [(ones[references][chosen], shots[references][chosen]) for chosen in (~prepared, prepared)]
        self._low, high = (float(np.average(shares, weights=weights)) for shares, weights in levels)
        self._span = high - self._low
        self._excited = (ones - self._low) / self._span
        errors = [self._variance(np.array(level), weights.sum()) for level, (_, weights) in enumerate(levels)]
        self._level_error = math.sqrt(float(sum(errors)) + _LEVEL_ERROR**2)

    def decay(self) -> _Points:
        """The excited population."""
        delays, excited, shots = self._of("decay")
        return delays, excited, lambda mean: self._variance(mean, shots), Shape(self._level_error, self._level_error)

    def echo(self) -> _Points:
        """The coherence that an echo brings back. Noise that is slow, but not static, makes its decay steeper."""
        delays, excited, shots = self._of("echo")
        shape = Shape(self._level_error, self._level_error, exponent_error=0.25)
        return delays, 1 - 2 * excited, lambda mean: 4 * self._variance((1 - mean) / 2, shots), shape

    def ramsey(self) -> _Points:
        """The square of the Ramsey contrast, from both quadratures, so that no detuning can pass for decay."""
        delays, excited, shots = self._of("ramsey")
        noise = 4 * self._variance(excited, shots)
        squares = ((1 - 2 * excited) ** 2 - noise).reshape(-1, 2).sum(axis=1)
        middle = 4 * self._variance(np.array(0.5), shots).reshape(-1, 2).mean(axis=1) + self._level_error**2
        shape = Shape(2 * self._level_error, 2 * self._level_error**2, exponent=1.5, exponent_error=0.4, power=2)
        return delays[::2], squares, lambda mean: 4 * middle * (mean.clip(0) + middle), shape

    def _of(self, sort: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        chosen = self._waits.sort == sort
        return self._waits.delay[chosen], self._excited[chosen], self._waits.shots[chosen]

    def _variance(self, excited: np.ndarray, shots: np.ndarray) -> np.ndarray:
        """That of a measured population, whose mean is excited[...]. One event keeps it above zero."""
        ones = (self._low + self._span * excited).clip(0, 1)
        return (ones * (1 - ones) + 1 / shots) / shots / self._span**2
