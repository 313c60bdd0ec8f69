"""Fit amplitude · rate^length to every resample at once, without logarithms and without clipping."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from pytest_qbench.stats.estimate import NO_SIGNAL, TOO_FEW, Estimate, is_silent
from pytest_qbench.stats.resample import Resamples, ratio

SIGNAL_SIGMAS = 3.0
# Stricter than for a decay: a ratio with an uncertain denominator has no honest symmetric interval.
DENOMINATOR_SIGMAS = 5.0
# A misfit counts only if it is both certain and large: real decays are never exactly one exponential.
_MISFIT_CHANCE = 1e-4
_MISFIT_SIZE = 0.05


def fit_rate(lengths: np.ndarray, curves: np.ndarray, *, signed: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Fit start · rate^(length − first length) by least squares, to many curves at once.

    Args:
        lengths: Rising sequence lengths [length].
        curves: The signal [..., length]. The fit leaves out entries that are not finite.
        signed: Whether the rate may be negative.

    Returns:
        The start [...] and the rate [...]. The rate is NaN where a curve has fewer than two points.
    """
    steps = np.asarray(lengths, float) - lengths[0]
    known = np.isfinite(curves)
    values = np.where(known, curves, 0.0)
    losses = np.geomspace(1e-6, 1, 120)
    grid = np.concatenate([1 - losses[::-1], [1.0], 1 + losses[::3] * 3 / steps[-1]])
    if signed:
        grid = np.concatenate([-grid[:0:-1], grid])
    powers = grid[:, None] ** steps
    overlap = (values @ powers.T) / np.sqrt(known @ (powers**2).T + 1e-300)
    best = overlap.argmax(axis=-1)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    # The amplitude is linear, which leaves a one-dimensional search: bisect on the slope.
    for _ in range(40):
        rate = (low + high) / 2
        shape = known * rate[..., None] ** steps
        slope = known * steps * rate[..., None] ** np.maximum(steps - 1, 0)
        rising = (values * slope).sum(-1) * (shape**2).sum(-1) > (values * shape).sum(-1) * (shape * slope).sum(-1)
        low, high = np.where(rising, rate, low), np.where(rising, high, rate)
    start = ratio((values * shape).sum(-1), (shape**2).sum(-1))
    return start, np.where(known.sum(-1) >= 2, rate, np.nan)


@dataclass(frozen=True)
class Decay:
    """A fitted decay, start · rate^(length − lengths[0]), as `fit_decay` returns it.

    Attributes:
        resamples: The resamples that the first axis of `start` and `rate` runs over. Entry 0 is the full data.
        lengths: The sequence lengths [length], in the benchmark's own unit, such as layers.
        points: The measured signal [length].
        errors: The standard errors [length] of `points`.
        start: The fitted signal [resample] at the first length, which need not be length 0.
        rate: The share [resample] of the signal that one unit of length keeps. NaN without a signal.
        problem: Why the fit cannot be trusted, or None.
    """

    resamples: Resamples
    lengths: np.ndarray
    points: np.ndarray
    errors: np.ndarray
    start: np.ndarray
    rate: np.ndarray
    problem: str | None

    def at(self, lengths: np.ndarray) -> np.ndarray:
        """The fit to the full data [length], at any lengths[length]."""
        return self.start[0] * self.rate[0] ** (lengths - self.lengths[0])

    def estimate(self, systematic: float = 0.0) -> Estimate:
        """The rate with its 95% interval, which `systematic`, a bound on the bias, widens at both ends."""
        return self.resamples.estimate(self.rate, systematic=systematic, problem=self.problem)


def fit_decay(resamples: Resamples, lengths: np.ndarray, curves: np.ndarray, *, signed: bool = False) -> Decay:
    """Fit an exponential decay without an offset to every resample, and check that it describes the data.

    Args:
        resamples: The resamples that `curves` were computed with.
        lengths: At least two rising sequence lengths [length].
        curves: The signal [resample, length], as from `resamples.means`. It must decay to zero, so subtract any
            constant first.
        signed: Whether the rate may be negative. Then only the first length needs a signal, since a rate of zero is a
            result.

    Returns:
        The fit. If fewer than two points are three standard errors above zero, its rate is NaN. Its `problem` reports
            that, or a clear departure from one exponential.

    Example:
        In a benchmark's `analyse`, where the column "depth" holds each circuit's index into the depths:

            resamples = resamples_of(plan, counts)
            curves = resamples.means(counts.polarizations(), plan["depth"])
            decay = fit_decay(resamples, np.array(plan.meta["depths"]), curves)
            polarization = decay.estimate()
            loss = resamples.estimate(1 - decay.rate, problem=decay.problem)
    """
    lengths = np.asarray(lengths)
    points, errors = curves[0], resamples.stderr(curves)
    start, rate = fit_rate(lengths, curves, signed=signed)
    clear = points > SIGNAL_SIGMAS * errors
    problem = None
    has_signal = clear[0] if signed else clear.sum() >= 2
    if not has_signal:
        problem = TOO_FEW if np.isfinite(errors).sum() < 2 else f"{NO_SIGNAL} at depth {lengths[np.argmin(clear)]}"
        rate = np.full_like(rate, np.nan)
    elif _misfits(resamples, curves - start[:, None] * rate[:, None] ** (lengths - lengths[0]), start[0]):
        problem = "the decay is not a single exponential"
    return Decay(resamples, lengths, points, errors, start, rate, problem)


def _misfits(resamples: Resamples, residuals: np.ndarray, start: float) -> bool:
    """Whether any of residuals[resample, length] is both significant and large beside the amplitude `start`."""
    size, errors = np.abs(residuals[0]), resamples.stderr(residuals) + 1e-12
    chance = fdtrc(1, resamples.dof, (size / errors) ** 2) * len(size)
    return bool(np.any((chance < _MISFIT_CHANCE) & (size > _MISFIT_SIZE * abs(start))))


def first_problem(*decays: Decay) -> str | None:
    """The gravest problem among decays that feed one number."""
    problems = [decay.problem for decay in decays if decay.problem]
    return min(problems, key=lambda problem: not is_silent(problem), default=None)
