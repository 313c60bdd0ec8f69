"""Error bars from shot noise, for statistics of a few circuits that each count many events in every shot."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from pytest_qbench.stats.estimate import Estimate

_NUDGE = 1e-3  # events


class Tallies:
    """Totals of events, with their covariance. Shots are independent, and the events of one shot need not be.

    Index it by a tally's name for totals [variant, ...]. Variant 0 is the data, and in each other one total is nudged.
    Compute with them row by row, and pass the result to `estimate`, which propagates the errors to first order.

    Args:
        circuits: For each, its outcomes' shots [row], and by name how often each outcome counts each event [row, ...].
    """

    def __init__(self, circuits: Iterable[tuple[np.ndarray, Mapping[Hashable, np.ndarray]]]) -> None:
        counted = [(weights, events) for weights, events in circuits if events and weights.sum()]
        self._places: dict[Hashable, np.ndarray] = {}
        size = 0
        for _, events in counted:
            for name, table in events.items():
                if name not in self._places:
                    self._places[name] = size + np.arange(table[0].size).reshape(table.shape[1:])
                    size += table[0].size
        # Each total is in doubt by one event at least, since data without scatter do not prove perfection.
        totals, self._covariance = np.zeros(size), np.eye(size)
        for weights, events in counted:
            at = np.concatenate([self._places[name].ravel() for name in events])
            table = np.concatenate([one.reshape(len(weights), -1) for one in events.values()], axis=1, dtype=float)
            own = weights @ table
            totals[at] += own
            self._covariance[np.ix_(at, at)] += (table.T * weights) @ table - np.outer(own, own) / weights.sum()
        self._variants = totals + _NUDGE * np.eye(size + 1, size, -1)

    def __contains__(self, name: Hashable) -> bool:
        return name in self._places

    def __getitem__(self, name: Hashable) -> np.ndarray:
        return self._variants[:, self._places[name]]

    def estimate(self, statistic: np.ndarray) -> Estimate:
        """The data's value of statistic[variant], with a symmetric 95% interval."""
        slopes = (statistic[1:] - statistic[0]) / _NUDGE
        return Estimate.symmetric(float(statistic[0]), float(np.sqrt(slopes @ self._covariance @ slopes)))
