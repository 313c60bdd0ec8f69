"""From small error angles to the infidelity that they add."""

import math
from collections.abc import Sequence

import numpy as np

from pytest_qbench.stats.estimate import Estimate, norm

# An error angle that is weighted so that its square is an infidelity, and the standard error of that.
Term = tuple[float, float]


def added_by(terms: Sequence[Term], bias: float = 0.0) -> Estimate:
    """The sum of their squares, without what noise adds to a square. The angles may read low by the share `bias`."""
    values, stderrs = np.array(terms).T
    size = norm(values, np.diag(stderrs**2), math.inf)
    value, low, high = (end * abs(end) for end in (size.value, size.low, size.high * (1 + bias)))
    # The squares in the variance are biased by noise too. Left so, a perfect drive's error bar is 1.7 times too wide.
    stderr = math.sqrt(4 * max(float((values**2 - stderrs**2) @ stderrs**2), 0.0) + 2 * float(np.sum(stderrs**4)))
    return Estimate(value, stderr, low, max(high, value))


def cost_of(terms: Sequence[Term]) -> float:
    """Their best estimate of the infidelity, if it is positive."""
    return max(0.0, sum(value**2 - stderr**2 for value, stderr in terms))
