"""A number with its standard error and interval."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

CONFIDENCE = 0.95
NO_SIGNAL = "no signal left"
TOO_FEW = "too few circuits carry a signal"


def is_silent(problem: str | None) -> bool:
    """Whether an estimate's `problem` is that no signal is left."""
    return (problem or "").startswith(NO_SIGNAL)


def quantile(probability: float, dof: float = math.inf) -> float:
    """The value that Student's t stays below with this probability. With infinite `dof` it is the normal's."""
    return float(stdtrit(dof, probability) if math.isfinite(dof) else ndtri(probability))


def coverage_factor(dof: float, confidence: float = CONFIDENCE) -> float:
    """The half-width of a two-sided interval, in standard errors: 1.96 at 95% and infinite `dof`."""
    return quantile((1 + confidence) / 2, dof)


@dataclass(frozen=True)
class Estimate:
    """A measured number with its uncertainty. `value`, `stderr`, `low` and `high` share one unit.

    Attributes:
        value: The best estimate; NaN if the data give none.
        stderr: Its statistical standard error.
        low: The lower end of the 95% interval. The interval may be asymmetric and may allow for bias, so it can be
            wider than `stderr` suggests.
        high: The upper end of that interval.
        dof: The degrees of freedom of `stderr`; infinite if the normal distribution applies.
        problem: Why the number cannot be judged against a limit, or None.
    """

    value: float
    stderr: float
    low: float
    high: float
    dof: float = math.inf
    problem: str | None = None

    @staticmethod
    def symmetric(
        value: float, stderr: float, dof: float = math.inf, systematic: float = 0.0, problem: str | None = None
    ) -> "Estimate":
        """An estimate with a 95% t interval. It is missing if `value` or `stderr` is not finite.

        Args:
            value: The best estimate.
            stderr: Its standard error.
            dof: The degrees of freedom of `stderr`.
            systematic: A bound on the estimator's bias, in the unit of `value`. It widens both ends.
            problem: Why the number cannot be judged, if it cannot.
        """
        if not (math.isfinite(value) and math.isfinite(stderr)):
            return Estimate.missing(problem or TOO_FEW)
        half = coverage_factor(dof) * stderr + systematic
        return Estimate(float(value), float(stderr), float(value - half), float(value + half), dof, problem)

    @staticmethod
    def missing(problem: str) -> "Estimate":
        """An estimate whose numbers are all NaN, for the reason `problem`."""
        return Estimate(math.nan, math.nan, math.nan, math.nan, problem=problem)

    def at_confidence(self, confidence: float) -> Self:
        """A copy with the 95% interval scaled about `value` to another confidence, such as 0.99."""
        scale = coverage_factor(self.dof, confidence) / coverage_factor(self.dof)
        low, high = (self.value + scale * (end - self.value) for end in (self.low, self.high))
        return replace(self, low=low, high=high)

    def allowing_excess(self, bias: float) -> Self:
        """A copy with `low` lowered by `bias`, for an estimator that may read that much too high."""
        return replace(self, low=self.low - bias)

    def complement(self) -> Self:
        """One less the number, as an infidelity is to a fidelity."""
        return replace(self, value=1 - self.value, low=1 - self.high, high=1 - self.low)

    def covers(self, truth: float) -> bool:
        """Whether `truth` is in the interval, ends included. False for a missing estimate."""
        return self.low <= truth <= self.high

    def __str__(self) -> str:
        if not math.isfinite(self.value):
            return self.problem or "not a number"
        if self.low == self.high and self.stderr:  # a count of what was seen
            return f"{self.value:g}"
        return format_interval(self.value, self.low, self.high)


def decimals(value: float, low: float, high: float) -> int:
    """Enough decimals to show two digits of the interval's width, and at least two for a value below 10."""
    return min(6, max(2 if abs(value) < 10 else 0, 1 - math.floor(math.log10(max(high - low, 1e-9)))))


def format_interval(value: float, low: float, high: float) -> str:
    """Text such as "0.9912 [0.9890, 0.9934]", with as many decimals as the interval's width calls for."""
    places = decimals(value, low, high)
    return f"{value:z.{places}f} [{low:z.{places}f}, {high:z.{places}f}]"


def largest(estimates: list[Estimate]) -> Estimate:
    """The maximum of several quantities. Its lower end allows for having picked the luckiest of them."""
    for estimate in estimates:
        if not math.isfinite(estimate.value):
            return estimate
    top = max(estimates, key=lambda estimate: estimate.value)
    joint = 1 - (1 - CONFIDENCE) / len(estimates)
    low = max(estimate.at_confidence(joint).low for estimate in estimates)
    return replace(top, low=low, high=max(estimate.high for estimate in estimates))


def size_of(estimate: Estimate) -> Estimate:
    """The estimate, or its negative if that is the larger."""
    if estimate.value >= 0:
        return estimate
    return replace(estimate, value=-estimate.value, low=-estimate.high, high=-estimate.low)


def signed_root(square: float) -> float:
    """√|square|, with the sign of `square`."""
    return math.copysign(math.sqrt(abs(square)), square)


def root_of(square: Estimate, factor: float = 1.0) -> Estimate:
    """factor · √square. An estimate of a square may be negative, and its root keeps the sign."""
    value, low, high = (factor * signed_root(end) for end in (square.value, square.low, square.high))
    stderr = (high - low) / (2 * coverage_factor(square.dof))
    return replace(square, value=value, stderr=stderr, low=low, high=high)


def norm(vector: np.ndarray, covariance: np.ndarray, dof: float) -> Estimate:
    """The Euclidean norm of a noisy vector, without the upward bias that noise gives it.

    The noise's share, the covariance's trace, is taken off the squared norm. What is left may be
    negative, and its root keeps the sign. The interval holds each norm whose own spread could give the data.

    Args:
        vector: The measured components [component].
        covariance: The covariance [component, component] of their errors.
        dof: The degrees of freedom of `covariance`.
    """
    if not (np.isfinite(vector).all() and np.isfinite(covariance).all()):
        return Estimate.missing(TOO_FEW)
    raw_square, trace = float(vector @ vector), float(np.trace(covariance))
    square = raw_square - trace
    variance_along = float(vector @ covariance @ vector) / raw_square if raw_square else 0.0
    # The covariance is itself an estimate, whose squares are biased upwards in the same way.
    squares = float(np.sum(covariance**2))
    variance_at_zero = 2 * max(squares - trace**2 / dof, trace**2 / len(vector)) + 1e-36
    coverage = coverage_factor(dof)

    def end(side: int) -> float:
        plain = square + side * coverage * math.sqrt(variance_at_zero)
        if plain <= 0:
            return plain
        shift = 2 * coverage * coverage * variance_along
        discriminant = shift * shift + 2 * shift * square + coverage * coverage * variance_at_zero
        return square + shift + side * math.sqrt(discriminant)

    positive = max(square, 0.0)
    stderr = math.sqrt(
        (4 * positive * variance_along + variance_at_zero) / (4 * positive + math.sqrt(variance_at_zero))
    )
    return Estimate(signed_root(square), stderr, signed_root(end(-1)), signed_root(end(+1)), dof)


def proportion(value: float, trials: float, resampled: Estimate) -> Estimate:
    """Estimate a chance with Wilson's 95% interval, which has a width even if no event was seen.

    Args:
        value: The share of the trials in which the event happened, from 0 to 1.
        trials: The number of trials, usually shots. An effective number need not be whole.
        resampled: The same share from `Resamples.estimate`. If its standard error is above the binomial one, as under
            drift, it is returned instead, widened to hold Wilson's interval.

    Example:
        No misread in 1000 shots still allows a chance of 0.38%:

        >>> print(proportion(0.0, 1000, Estimate.symmetric(0.0, 0.0)))
        0.0000 [0.0000, 0.0038]
    """
    z = coverage_factor(math.inf)
    centre = (value + z * z / (2 * trials)) / (1 + z * z / trials)
    stderr = math.sqrt(centre * (1 - centre) / (trials + z * z))
    half = z * math.sqrt(value * (1 - value) / trials + (z / (2 * trials)) ** 2) / (1 + z * z / trials)
    if resampled.stderr > stderr:
        return replace(resampled, low=min(resampled.low, centre - half), high=max(resampled.high, centre + half))
    return Estimate(value, stderr, min(value, centre - half), max(value, centre + half))
