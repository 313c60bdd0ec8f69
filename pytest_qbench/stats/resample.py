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
    """Error bars for any statistic, from computing it again on resampled blocks of circuits.

    Get arrays [resample, ...] from `means` or `sums`, compute with them row by row, and pass the result to
    `estimate`. Row 0 is the full data. The other rows are those of the delete-a-block jackknife, or of the bootstrap.

    Args:
        block: Each circuit's block [circuit], usually `plan["block"]`.
        resolution: The smallest standard error to claim, since data without scatter do not prove perfection. It is
            added to every standard error in quadrature.
        bootstrap: Use the bootstrap, with a fixed seed. Medians need it: the jackknife fails for them.

    Attributes:
        groups: The number of units that are resampled. Each is one block or, if there are more than `MAX_GROUPS`
            blocks, several neighbouring ones.
        group: Each circuit's group [circuit].
        dof: The degrees of freedom of a standard error, `groups` − 1.
        resolution: As given.
    """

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
        """Add up values over the circuits of each resample.

        Args:
            values: One number or array per circuit, [circuit, ...].
            stratum: To sum sets of circuits apart, each circuit's set [circuit], such as the index of its depth.
            strata: The number of sets; by default the largest of `stratum` plus one.

        Returns:
            The sums [resample, ...] or, with `stratum`, [resample, stratum, ...].
        """
        if stratum is None:
            return self.sums(values, np.zeros(len(values), int))[:, 0]
        table = np.zeros((self.groups, strata or int(stratum.max()) + 1, *values.shape[1:]))
        np.add.at(table, (self.group, stratum), values)
        return self.combine(table)

    def combine(self, table: np.ndarray) -> np.ndarray:
        """Sums [resample, ...] from table[group, ...], which holds the sum over each group's circuits."""
        return np.tensordot(self._weights, table, axes=1)

    def means(self, values: np.ndarray, stratum: np.ndarray | None = None, strata: int | None = None) -> np.ndarray:
        """Average values[circuit, ...] over the circuits of each resample. The arguments are those of `sums`.

        Returns:
            The means [resample, ...] or, with `stratum`, [resample, stratum, ...]. Every circuit weighs the same,
                whatever its shots. A stratum without circuits gives NaN.
        """
        ones = np.ones((len(values),) + (1,) * (values.ndim - 1))
        return ratio(self.sums(values, stratum, strata), self.sums(ones, stratum, strata))

    def stderr(self, statistic: np.ndarray) -> np.ndarray:
        """The standard errors [...] of statistic[resample, ...]."""
        with np.errstate(invalid="ignore"):
            return np.hypot(np.sqrt(self._scale * statistic[1:].var(axis=0)), self.resolution)

    def covariance(self, statistic: np.ndarray) -> np.ndarray:
        """The covariance [component, component] of the errors of statistic[resample, component]."""
        centred = statistic[1:] - statistic[1:].mean(axis=0)
        return self._scale * centred.T @ centred / len(centred) + self.resolution**2 * np.eye(centred.shape[1])

    def estimate(self, statistic: np.ndarray, *, systematic: float = 0.0, problem: str | None = None) -> Estimate:
        """The full data's value of a statistic, with a symmetric 95% interval.

        Args:
            statistic: One number computed from each resample, [resample].
            systematic: A bound on its bias, in the same unit. It widens both ends of the interval.
            problem: Why the number cannot be judged, such as a fit's `problem`.

        Returns:
            The estimate. It is missing if there is only one block, or if any resample gave NaN.
        """
        stderr = float(self.stderr(statistic)) if self.dof else math.nan
        return Estimate.symmetric(float(statistic[0]), stderr, self.dof, systematic, problem)

    def allowing_skew(self, estimate: Estimate, statistic: np.ndarray) -> Estimate:
        """Lengthen the interval on the side of the long tail, by Johnson's correction to the t quantile.

        Data that happen to miss that tail give both too small a value and too small an error bar.

        `estimate` is the one that was made from statistic[resample].
        """
        deviations = statistic[1:] - statistic[1:].mean()
        if not (math.isfinite(estimate.value) and deviations.any()):
            return estimate
        skew = np.mean(deviations**3) / np.mean(deviations**2) ** 1.5 * self._skew_factor
        extra = float(estimate.stderr * skew * (2 * coverage_factor(self.dof) ** 2 + 1) / 6)
        return replace(estimate, low=estimate.low + min(extra, 0), high=estimate.high + max(extra, 0))


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """numerator[...] / denominator[...], broadcast, with NaN where the denominator is zero."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def median(batches: np.ndarray, axis: int) -> np.ndarray:
    """The median of batches[...] along `axis`, leaving out batch means that are not finite."""
    return np.ma.median(np.ma.masked_invalid(batches), axis=axis).filled(np.nan)
