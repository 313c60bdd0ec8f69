"""By how much a knob that is right at zero has worsened, when it may also have changed its sign."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pytest_qbench.stats.differences import Sample
from pytest_qbench.stats.estimate import Estimate


def signed_worsenings(a: Sample, b: Sample, difference: Callable[[Sample, Sample], list[Estimate]]) -> list[Estimate]:
    """For each place, from values with their signs. `difference` gives B minus A.

    A move away from zero counts in full, and one towards it is no worsening. Beyond zero, B's size counts twice, up to
    the whole move. So +x to −x counts as 2·x, and a repair that ends a little past zero still passes.
    """
    signs = np.where(np.nansum(a.values, axis=0) < 0, -1.0, 1.0)
    nothing = Sample(0 * a.values, 0 * a.stderrs)
    growths = difference(*(Sample(signs * side.values, side.stderrs) for side in (a, b)))
    overshoots = difference(nothing, Sample(-2 * signs * b.values, 2 * b.stderrs))
    return list(map(_worsening, growths, overshoots))


def _worsening(growth: Estimate, overshoot: Estimate) -> Estimate:
    if growth.problem or overshoot.problem:
        return growth if growth.problem else overshoot
    back = replace(growth, value=-growth.value, low=-growth.high, high=-growth.low)
    crossing = _extreme(min, overshoot, back)
    # It is only as clearly there as the less clear of the two.
    vaguer = min(overshoot, back, key=lambda one: one.value / one.stderr)
    if crossing.value > 0:
        crossing = replace(crossing, stderr=vaguer.stderr * crossing.value / vaguer.value, dof=vaguer.dof)
    return _extreme(max, growth, crossing)


def _extreme(pick: Callable[[float, float], float], first: Estimate, second: Estimate) -> Estimate:
    """The smaller or the larger, at the value and at each end."""
    chosen = first if pick(first.value, second.value) == first.value else second
    return replace(chosen, low=pick(first.low, second.low), high=pick(first.high, second.high))
