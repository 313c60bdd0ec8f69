"""Find steps and slow drift in a series of estimates."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from pytest_qbench.stats.estimate import quantile

# The median of |x| for a standard normal x.
_NORMAL_MEDIAN_SIZE = 0.6745
# The points within this χ² of the best hold a step's true beginning 99% of the time: −2·ln(1 − √0.99).
_ONSET_CHI_SQUARE = 10.6
_LONGEST_EXCURSION = 30


@dataclass(frozen=True)
class Shift:
    """A step of `size` whose first changed point is `index`, or a drift of `size` in all, clear from `index` on.

    A step's first changed point is one from `earliest` to `latest`, and a drift lasts from one to the other. The
    shift is `sigmas` standard errors in size.
    """

    kind: Literal["step", "drift"]
    index: int
    size: float
    earliest: int = field(default=0, compare=False)
    latest: int = field(default=0, compare=False)
    sigmas: float = field(default=0.0, compare=False)


def find_shifts(values: np.ndarray, stderrs: np.ndarray, false_alarm: float) -> list[Shift]:
    """Find steps and drifts by binary segmentation. A stretch that a line fits better than a step is a drift.

    Args:
        values: The estimates [point], oldest first, taken as evenly spaced in time.
        stderrs: Their standard errors [point], in the same unit.
        false_alarm: The accepted chance of finding a shift in a steady series.

    Returns:
        The shifts in order of time, with sizes in the unit of `values`.
    """
    if len(values) < 2:
        return []
    errors = np.maximum(stderrs, 1e-12)
    if len(values) >= 8:
        # Real devices wander from day to day by more than their error bars; a median ignores the steps.
        jumps = np.abs(np.diff(values)) / np.hypot(errors[1:], errors[:-1])
        errors = errors * max(1.0, float(np.median(jumps)) / _NORMAL_MEDIAN_SIZE)
    threshold = quantile(1 - false_alarm / (2 * max(len(values), 1)), 30 + len(values))
    found, stretches = [], [(0, len(values))]
    while stretches:
        start, stop = stretches.pop()
        shift = _strongest(values[start:stop], errors[start:stop] ** -2.0, threshold) if stop - start > 1 else None
        if shift is None or shift.kind == "drift":
            shift = _excursion(values[start:stop], errors[start:stop] ** -2.0, threshold, shift) or shift
        if shift := _moved(shift, start):
            found.append(shift)
            if shift.kind == "step":
                stretches += [(start, shift.index), (shift.index, stop)]
    found.sort(key=lambda shift: shift.index)
    # A step was placed and sized across a stretch that may have held further ones.
    edges = [0, *(shift.index for shift in found if shift.kind == "step"), len(values)]
    between = {
        index: _moved(_strongest(values[start:stop], errors[start:stop] ** -2.0, 0.0, index - start), start)
        for start, index, stop in zip(edges, edges[1:], edges[2:], strict=False)
    }
    shifts = (between[shift.index] if shift.kind == "step" else shift for shift in found)
    return [shift for shift in shifts if shift]


def _moved(shift: Shift | None, start: int) -> Shift | None:
    """From a stretch that begins at `start` to the whole series."""
    return shift and replace(
        shift, index=start + shift.index, earliest=start + shift.earliest, latest=start + shift.latest
    )


def _strongest(values: np.ndarray, weights: np.ndarray, threshold: float, at: int = 0) -> Shift | None:
    """The clearest shift in values[point], with inverse variances weights[point]; or the step `at` a given point.

    None if no shift reaches `threshold` standard errors.
    """
    centred = values - np.average(values, weights=weights)
    weight_before, weight_after = weights.cumsum()[:-1], weights[::-1].cumsum()[::-1][1:]
    step_variance = 1 / weight_before + 1 / weight_after
    steps = -(weights * centred).cumsum()[:-1] * step_variance
    scores = np.abs(steps) / np.sqrt(step_variance)
    best = at - 1 if at else int(scores.argmax())
    time = np.arange(len(values)) - np.average(np.arange(len(values)), weights=weights)
    slope = (weights * time) @ centred / (weights @ time**2)
    line_score = abs(slope) * np.sqrt(weights @ time**2)
    if max(scores[best], line_score) < threshold:
        return None
    if at or len(values) < 5 or scores[best] >= line_score:
        possible = 1 + np.flatnonzero(scores**2 >= scores[best] ** 2 - _ONSET_CHI_SQUARE)
        return Shift("step", best + 1, float(steps[best]), int(possible[0]), int(possible[-1]), float(scores[best]))
    clear = int(np.ceil(2 * np.median(weights) ** -0.5 / abs(slope)))
    last = len(values) - 1
    return Shift("drift", min(max(clear, 1), last), float(slope * last), 0, last, float(line_score))


def _excursion(values: np.ndarray, weights: np.ndarray, threshold: float, drift: Shift | None) -> Shift | None:
    """The beginning of a short stretch that stands out from both its sides, which no single split shows.

    It must be clearer than the `drift`, and than a step, since there are more such stretches to choose from.
    """
    centred = values - np.average(values, weights=weights)
    weight, pull = (np.concatenate([[0], part.cumsum()]) for part in (weights, weights * centred))
    best = Shift("step", 0, 0.0, sigmas=max(threshold + 1, drift.sigmas if drift else 0.0))
    for length in range(2, min(_LONGEST_EXCURSION, len(values) - 2) + 1):
        inside, pulled = ((sums[length:] - sums[:-length])[1:-1] for sums in (weight, pull))
        scores = np.abs(pulled) * np.sqrt(1 / inside + 1 / np.maximum(weight[-1] - inside, 1e-12 * weight[-1]))
        if scores.max() > best.sigmas:
            first = int(scores.argmax()) + 1
            best = Shift("step", first, 0.0, first, first, float(scores.max()))
    return best if best.index else None
