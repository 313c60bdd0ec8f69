"""Resample whole blocks of circuits.

A block holds circuits of every depth or ensemble, run next to each other, so its scatter
includes the choice of circuits, shot noise and drift. Statistics are arrays whose first axis
is the resample: row 0 is the full data. Anything computed from them row by row keeps its correlations.
"""

import math
from dataclasses import replace

import numpy as np

from pytest_qbench.stats.estimate import Estimate, coverage_factor

MAX_GROUPS = 200
_BOOTSTRAPS = 400


class Resamples:
    """The delete-a-block jackknife or, for medians, where the jackknife fails, the bootstrap."""

    def __init__(self, block: np.ndarray, *, resolution: float = 0.0, bootstrap: bool = False) -> None:
        """`resolution` is the smallest standard error to claim: data without scatter do not prove perfection."""
        _, index = np.unique(block, return_inverse=True)
        blocks = int(index.max()) + 1
        self.groups = min(blocks, MAX_GROUPS)
        self.group = index * self.groups // blocks
        self.dof = self.groups - 1
        self.resolution = resolution
        if bootstrap:
            even = np.full(self.groups, 1 / self.groups)
            weights = np.random.default_rng(0).multinomial(self.groups, even, _BOOTSTRAPS).astype(float)
            self._scale, self._skew_factor = self.groups / max(self.dof, 1), 1.0
        else:
            weights = 1 - np.eye(self.groups)
            # Leaving a block out moves the estimate the other way, and shows the skew of one block, not of the mean.
            self._scale, self._skew_factor = self.dof, -(self.groups**-0.5)
        self._weights = np.vstack([np.ones(self.groups), weights])

    def sums(self, values: np.ndarray, stratum: np.ndarray | None = None, strata: int | None = None) -> np.ndarray:
        """Sums of per-circuit values: [resample, ...], or [resample, stratum, ...] if strata are given."""
        if stratum is None:
            return self.sums(values, np.zeros(len(values), int))[:, 0]
        table = np.zeros((self.groups, strata or int(stratum.max()) + 1, *values.shape[1:]))
        np.add.at(table, (self.group, stratum), values)
        return self.combine(table)

    def combine(self, table: np.ndarray) -> np.ndarray:
        """Sums [resample, ...] from sums [group, ...] over each of the `groups`."""
        return np.tensordot(self._weights, table, axes=1)

    def means(self, values: np.ndarray, stratum: np.ndarray | None = None, strata: int | None = None) -> np.ndarray:
        ones = np.ones((len(values),) + (1,) * (values.ndim - 1))
        return ratio(self.sums(values, stratum, strata), self.sums(ones, stratum, strata))

    def stderr(self, statistic: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.hypot(np.sqrt(self._scale * statistic[1:].var(axis=0)), self.resolution)

    def covariance(self, statistic: np.ndarray) -> np.ndarray:
        centred = statistic[1:] - statistic[1:].mean(axis=0)
        return self._scale * centred.T @ centred / len(centred) + self.resolution**2 * np.eye(centred.shape[1])

    def estimate(self, statistic: np.ndarray, *, systematic: float = 0.0, problem: str | None = None) -> Estimate:
        stderr = float(self.stderr(statistic)) if self.dof else math.nan
        return Estimate.symmetric(float(statistic[0]), stderr, self.dof, systematic, problem)

    def allowing_skew(self, estimate: Estimate, statistic: np.ndarray) -> Estimate:
        """Lengthen the interval on the side of the long tail, by Johnson's correction to the t quantile.

        Data that happen to miss that tail give both too small a value and too small an error bar.
        """
        deviations = statistic[1:] - statistic[1:].mean()
        if not (math.isfinite(estimate.value) and deviations.any()):
            return estimate
        skew = np.mean(deviations**3) / np.mean(deviations**2) ** 1.5 * self._skew_factor
        extra = float(estimate.stderr * skew * (2 * coverage_factor(self.dof) ** 2 + 1) / 6)
        return replace(estimate, low=estimate.low + min(extra, 0), high=estimate.high + max(extra, 0))


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """NaN where the denominator is zero."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def median(batches: np.ndarray, axis: int) -> np.ndarray:
    """The last step of a median of means. A batch without a number is left out."""
    return np.ma.median(np.ma.masked_invalid(batches), axis=axis).filled(np.nan)
