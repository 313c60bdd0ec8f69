"""Fit amplitude · rate^length to every resample at once, without logarithms and without clipping."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from pytest_qbench.stats.estimate import NO_SIGNAL, TOO_FEW, Estimate
from pytest_qbench.stats.resample import Resamples, ratio

SIGNAL_SIGMAS = 3.0
# Stricter than for a decay: a ratio with an uncertain denominator has no honest symmetric interval.
DENOMINATOR_SIGMAS = 5.0
# A misfit counts only if it is both certain and large: real decays are never exactly one exponential.
_MISFIT_CHANCE = 1e-4
_MISFIT_SIZE = 0.05


def fit_rate(lengths: np.ndarray, curves: np.ndarray, *, signed: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Least-squares (value at the first length, rate) along the last axis. `signed` allows negative rates."""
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
    """A fitted decay. `start` (the fit at the first length) and `rate` have one entry per resample."""

    resamples: Resamples
    lengths: np.ndarray
    points: np.ndarray
    errors: np.ndarray
    start: np.ndarray
    rate: np.ndarray
    problem: str | None

    def at(self, lengths: np.ndarray) -> np.ndarray:
        return self.start[0] * self.rate[0] ** (lengths - self.lengths[0])

    def estimate(self, systematic: float = 0.0) -> Estimate:
        return self.resamples.estimate(self.rate, systematic=systematic, problem=self.problem)


def fit_decay(resamples: Resamples, lengths: np.ndarray, curves: np.ndarray, *, signed: bool = False) -> Decay:
    """Fit curves[resample, length]. Without a signal the rate is NaN.

    A signed fit needs a signal at the first length only, since a rate of zero is then a result.
    """
    lengths = np.asarray(lengths)
    points, errors = curves[0], resamples.stderr(curves)
    start, rate = fit_rate(lengths, curves, signed=signed)
    clear = points > SIGNAL_SIGMAS * errors
    problem = None
    if not (clear[0] if signed else clear.sum() >= 2):
        problem = TOO_FEW if np.isfinite(errors).sum() < 2 else f"{NO_SIGNAL} at depth {lengths[np.argmin(clear)]}"
        rate = np.full_like(rate, np.nan)
    elif _misfits(resamples, curves - start[:, None] * rate[:, None] ** (lengths - lengths[0]), start[0]):
        problem = "the decay is not a single exponential"
    return Decay(resamples, lengths, points, errors, start, rate, problem)


def _misfits(resamples: Resamples, residuals: np.ndarray, start: float) -> bool:
    size, errors = np.abs(residuals[0]), resamples.stderr(residuals) + 1e-12
    chance = fdtrc(1, resamples.dof, (size / errors) ** 2) * len(size)
    return bool(np.any((chance < _MISFIT_CHANCE) & (size > _MISFIT_SIZE * abs(start))))


def first_problem(*decays: Decay) -> str | None:
    """The gravest problem among decays that feed one number."""
    problems = [decay.problem for decay in decays if decay.problem]
    return min(problems, key=lambda problem: not problem.startswith(NO_SIGNAL), default=None)
