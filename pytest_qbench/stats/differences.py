"""The mean change of a family of metrics between two sides, with intervals that allow for the scatter between runs."""

import math
from dataclasses import dataclass

import numpy as np

from pytest_qbench.stats.estimate import Estimate

# A few runs say little about one place's scatter. That of the family's other places counts as this many more.
_BORROWED_DOF = 6.0
# A place that scatters this many times more than the others borrows nothing.
_ITS_OWN = 4.0
_MOST_MEMORY = 0.7


@dataclass(frozen=True, eq=False)
class Sample:
    """One side's values[run, place] and their stderrs[run, place], oldest run first. NaN marks a missing one."""

    values: np.ndarray
    stderrs: np.ndarray

    def with_mean(self, places: list[int]) -> "Sample":
        """With one more place: the mean of these."""
        stderr = np.sqrt((self.stderrs[:, places] ** 2).sum(axis=1)) / len(places)
        return Sample(np.c_[self.values, self.values[:, places].mean(axis=1)], np.c_[self.stderrs, stderr])


def paired(a: Sample, b: Sample) -> list[Estimate]:
    """B minus A for each place, from runs that were made in pairs. What a pair has in common cancels."""
    return _means(Sample(b.values - a.values, np.hypot(a.stderrs, b.stderrs)), memory=0.0)


def unpaired(a: Sample, b: Sample) -> list[Estimate]:
    """B minus A for each place, from two separate groups of runs, each of which may resemble the one before."""
    memory = _memory(a, b)
    found = []
    for first, second in zip(_means(a, memory), _means(b, memory), strict=True):
        if first.problem or second.problem:
            found.append(first if first.problem else second)
            continue
        variance = first.stderr**2 + second.stderr**2
        dof = variance**2 / (first.stderr**4 / first.dof + second.stderr**4 / second.dof)  # Welch
        found.append(Estimate.symmetric(second.value - first.value, math.sqrt(variance), dof))
    return found


def _means(sample: Sample, memory: float) -> list[Estimate]:
    """Each place's mean over the runs. Its variance is shot noise times an excess, which is at least 1."""
    values = np.ma.masked_invalid(sample.values)
    count = values.count(axis=0)
    dof = np.maximum(count - 1, 0)
    shot_noise = np.ma.masked_array(sample.stderrs**2, values.mask).mean(axis=0).filled(1.0).clip(1e-24)
    excess = ((values - values.mean(axis=0)) ** 2).sum(axis=0).filled(0.0) / np.maximum(dof, 1) / shot_noise
    found = []
    for place in range(values.shape[1]):
        if count[place] < 2:
            found.append(Estimate.missing("fewer than two runs have a number for it"))
            continue
        others = np.delete(excess, place)[np.delete(dof, place) > 0]
        borrowed = min(_BORROWED_DOF, len(others) * float(dof[place]))
        # One wild place must not blur the others, so none lends more than a few times the median.
        lent = float(np.minimum(others, 4 * np.median(others)).mean()) if borrowed else 0.0
        if excess[place] > _ITS_OWN * max(lent, 1.0):
            borrowed = 0.0
        blended = (dof[place] * excess[place] + borrowed * lent) / (dof[place] + borrowed)
        # So many runs are worth one independent one. They also hide part of their own scatter.
        alike = min((1 + memory) / (1 - memory), count[place] / 2)
        variance = max(1.0, blended) * shot_noise[place] / count[place] * alike * dof[place] / (count[place] - alike)
        found.append(
            Estimate.symmetric(float(values[:, place].mean()), math.sqrt(variance), (dof[place] + borrowed) / alike)
        )
    return found


def _memory(*samples: Sample) -> float:
    """The correlation between one run and the next, over all places. The means hide part of it, which is put back."""
    correlations = []
    for sample in samples:
        values = np.ma.masked_invalid(sample.values)
        centred = values - values.mean(axis=0)
        found = ((centred[1:] * centred[:-1]).sum(axis=0) / (centred**2).sum(axis=0)).compressed()
        # Of n runs with a correlation ρ, ρ − (1 + 4·ρ)/n is found. That does not hold for very few.
        runs = len(values)
        correlations += list((runs * found + 1) / max(runs - 4, runs / 2)) if runs > 3 else []
    return float(np.clip(np.mean(correlations), 0, _MOST_MEMORY)) if correlations else 0.0
