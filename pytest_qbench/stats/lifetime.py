"""The time in which a signal falls to 1/e, from a few points at very different delays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pytest_qbench.stats.estimate import Estimate, coverage_factor

# Times are tried from so far below the shortest delay to so far above the longest, in steps of 1%.
_REACH, _STEP = 30.0, 0.01
_NOTHING_LEFT = 1e-100  # processors are slow with numbers near the end of their range
# Shot noise is known, so an error bar from few points is not as doubtful as their number alone would make it,
# unless they clearly scatter more.
_FEWEST_DOF, _MORE_THAN_SHOT_NOISE = 8.0, 3.0


@dataclass(frozen=True)
class Shape:
    """The curve A·exp(−power·(t/T)ⁿ) + B, and what is known of it beforehand.

    Attributes:
        amplitude_error: The standard error of A = 1.
        floor_error: That of B = 0.
        exponent: The likeliest n: 1 for an exponential, 2 for a Gaussian.
        exponent_error: By how much n may differ from that.
        power: 2 if the points are squares of the signal.
    """

    amplitude_error: float
    floor_error: float
    exponent: float = 1.0
    exponent_error: float = 0.0
    power: int = 1


@dataclass(frozen=True)
class Lifetime:
    """The fitted `time` T, and `curve(delays[point])`, the fitted values [point]."""

    time: Estimate
    curve: Callable[[np.ndarray], np.ndarray]


def fit_lifetime(
    delays: np.ndarray, values: np.ndarray, variance: Callable[[np.ndarray], np.ndarray], shape: Shape
) -> Lifetime:
    """Fit T by trying all times. Its interval holds each T that fits nearly as well, so it may be very lopsided.

    Points that scatter more than their variance allows, as when T jumps during the measurement, widen the interval.

    Args:
        delays: [point], above zero, in the unit of T.
        values: The signal [point], from about 1 down to about 0.
        variance: Gives the variance [point] that shot noise leaves in values with the means [point].
        shape: The curve.
    """
    sigmas = np.linspace(-2, 2, 9) if shape.exponent_error else np.zeros(1)
    exponents = (shape.exponent + shape.exponent_error * sigmas).clip(0.5)
    times, decays, squares = _curves(tuple(delays.tolist()), tuple(exponents.tolist()), shape.power)
    fitted = np.full(len(values), 0.5)
    for _ in range(2):  # the weights follow the fit, since weights from the data would favour lucky points
        weights = 1 / variance(fitted)
        amplitude, floor, chi_square = _linear_part(decays, squares, values, weights, shape)
        chi_square += sigmas**2
        best = np.unravel_index(chi_square.argmin(), chi_square.shape)
        fitted = amplitude[best] * decays[best] + floor[best]
    time, exponent = float(times[best[0]]), exponents[best[1]]
    slopes = decays[best] * (delays / time) ** exponent * np.sqrt(weights)
    excess, dof = _scatter(slopes, (values - fitted) * np.sqrt(weights))
    allowed = times[chi_square.min(axis=1) <= chi_square[best] + excess * coverage_factor(dof) ** 2]
    low, high = allowed[0] * math.exp(-_STEP / 2), allowed[-1] * math.exp(_STEP / 2)
    stderr = time * math.log(high / low) / (2 * coverage_factor(dof))
    return Lifetime(
        Estimate(time, stderr, float(low), float(high), dof),
        lambda at: amplitude[best] * np.exp(-shape.power * (at / time) ** exponent) + floor[best],
    )


@lru_cache(maxsize=16)  # the qubits of one turn have the same delays
def _curves(delays: tuple[float, ...], exponents: tuple[float, ...], power: int) -> tuple[np.ndarray, ...]:
    """The times [time] to try, their curves [time, exponent, point], and the squares of those."""
    times = np.exp(np.arange(math.log(min(delays) / _REACH), math.log(max(delays) * _REACH), _STEP))
    decays = np.exp(-power * (np.array(delays) / times[:, None, None]) ** np.array(exponents)[:, None])
    decays[decays < _NOTHING_LEFT] = 0.0
    return times, decays, decays**2


def _linear_part(
    decays: np.ndarray, squares: np.ndarray, values: np.ndarray, weights: np.ndarray, shape: Shape
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best A [...] and B [...] for each curve decays[..., point], and the χ² [...] that they leave."""
    both, size, overlap = (
        np.tensordot(curves, own, axes=1)
        for curves, own in ((decays, weights), (squares, weights), (decays, weights * values))
    )
    own, floors = size + shape.amplitude_error**-2, weights.sum() + shape.floor_error**-2
    along, flat = overlap - size, values @ weights - both
    determinant = own * floors - both**2
    gain, floor = (along * floors - flat * both) / determinant, (flat * own - along * both) / determinant
    return 1 + gain, floor, values**2 @ weights - overlap - along - gain * along - floor * flat


def _scatter(slopes: np.ndarray, residuals: np.ndarray) -> tuple[float, float]:
    """By what factor the points that decide T scatter more than expected, and the degrees of freedom of that.

    slopes[point] and residuals[point] are in units of each point's standard error.
    """
    share = (slopes**2 + 1e-300) / (slopes**2 + 1e-300).sum()
    excess = float(share @ (residuals**2 / (1 - share).clip(0.5) ** 2))
    dof = 1 / float(share @ share) - 1
    if excess > _MORE_THAN_SHOT_NOISE:
        return excess, max(dof, _FEWEST_DOF / 2)
    # The degrees of freedom that the points lack are those of shot noise.
    return max(1.0, 1 + (excess - 1) * min(dof / _FEWEST_DOF, 1.0)), max(dof, _FEWEST_DOF)
