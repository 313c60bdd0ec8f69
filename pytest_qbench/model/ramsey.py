"""A starting detuning for a qubit whose Ramsey circuits are all too long for the fit to find it from zero."""

from dataclasses import dataclass

import numpy as np

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.model.data import Dataset
from pytest_qbench.model.far_off import MOST_STEPS, ShortCircuits

_FARTHEST_HZ, _MOST_TRIALS, _MOST_CIRCUITS, _FEWEST_CIRCUITS = 20e6, 2001, 200, 6
# The grid has so many points in one fringe of the longest delay.
_POINTS_A_FRINGE = 6
# A detuning is taken if it misses by less than this share of what none does. Its rival misses by less than this factor.
_BETTER, _AS_GOOD = 0.7, 1.15


@dataclass(frozen=True)
class Fringe:
    """The detuning in `hertz`, and a `rival` that explains the counts as well, if there is one."""

    hertz: float
    rival: float | None


def fringe_of(dataset: Dataset, durations: Durations) -> Fringe | None:
    """Of a dataset on one qubit; None if its delays show no detuning."""
    circuits = dataset.circuits
    waits = np.add.reduceat(circuits.delays, circuits.offsets[:-1])
    pulses = np.add.reduceat(np.isfinite(circuits.pulses[:, 0, 0]), circuits.offsets[:-1])
    chosen = np.flatnonzero((waits > 0) & (pulses > 1) & (circuits.steps <= MOST_STEPS))
    chosen = chosen[_short(dataset, chosen, durations).are_ramseys()] if len(chosen) else chosen
    chosen = chosen[np.argsort(waits[chosen], kind="stable")[:_MOST_CIRCUITS]]
    if len(delays := np.unique(waits[chosen].round(6))) < _FEWEST_CIRCUITS:
        return None
    # Delays that are evenly spaced cannot tell frequencies apart that differ by one turn in each step.
    farthest, step = min(0.5e6 / np.diff(delays).min(), _FARTHEST_HZ), 1e6 / delays[-1] / _POINTS_A_FRINGE
    half = min(int(farthest / step), _MOST_TRIALS // 2)
    short, trials = _short(dataset, chosen, durations), step * np.arange(-half, half + 1)
    misses = short.misses(trials)
    dips = np.flatnonzero((misses <= np.roll(misses, 1)) & (misses <= np.roll(misses, -1)))
    peaks = []
    for dip in dips[np.argsort(misses[dips])[:4]]:
        near = trials[dip] + step * np.linspace(-1, 1, 41)
        peaks.append(min(zip(short.misses(near).tolist(), near.tolist(), strict=True)))
    least = min(peaks)[0]
    best, *rivals = sorted((hertz for miss, hertz in peaks if miss < _AS_GOOD * least), key=abs)
    return Fringe(best, next(iter(rivals), None)) if least < _BETTER * misses[half] else None


def _short(dataset: Dataset, chosen: np.ndarray, durations: Durations) -> ShortCircuits:
    circuits = dataset.circuits.take(chosen)
    pulses, gates = durations.of_steps(circuits)
    return ShortCircuits(circuits, pulses, gates + circuits.delays, dataset.counts.take(chosen).probabilities()[:, 1])
