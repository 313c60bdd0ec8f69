"""One quantity of a family on all its places, followed through a device's runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.stats.episodes import Day, Episodes
from pytest_qbench.storage.known import uses_any
from pytest_qbench.tracking.families import Family

_RETRY_WITHIN = timedelta(hours=12)
_LEAST_ERROR = 1e-6
# A readout or a gate that errs so often does nothing of use. Vendors give 1 for a part that is out.
OUT_FROM = 0.5


@dataclass(frozen=True)
class Moment:
    """A run, with the parts that were `known` to be bad.

    It may have been `gated` by its history, and the chip as a whole may have met limits of its own.
    """

    run_id: str
    time: datetime
    known: tuple[Place, ...] = ()
    chip_is_good: bool = False
    gated: bool = False


@dataclass(frozen=True, eq=False)
class Track:
    """A family's errors, as one quantity measures them.

    Attributes:
        family: Which.
        places: Those that any of the runs measured. The arrays here are in their order.
        levels: The logarithms [run, place] of the errors.
        days: What each run found.
        accepted: By run, the troubles that an accepted level ended just before it.
    """

    family: Family
    places: list[Place]
    levels: np.ndarray
    days: list[Day]
    accepted: dict[int, list[int]]

    def judges(self, run: int) -> bool:
        """Whether that run measured a place that had enough history."""
        return not np.isnan(self.days[run].judgement.excess).all()


def level_of(value: float, stderr: float) -> float:
    """An error below twice its standard error counts as that much, or noise would pass for a large factor."""
    return math.inf if value >= OUT_FROM else math.log(max(value, 2 * stderr, _LEAST_ERROR))


def follow(
    family: Family,
    places: list[Place],
    levels: np.ndarray,
    moments: Sequence[Moment],
    accepted: Mapping[int, Sequence[np.ndarray]],
) -> Track:
    """Judge levels[run, place] in turn. `accepted` has, by run, any levels [place] that became usual just before."""
    episodes, days, ended = Episodes(len(places), family.factor), [], {}
    for index, (row, moment) in enumerate(zip(levels, moments, strict=True)):
        if index in accepted:
            ended[index] = [place for given in accepted[index] for place in episodes.accept(given)]
        is_retry = index > 0 and moment.time - moments[index - 1].time < _RETRY_WITHIN
        aside = np.array([uses_any(place, moment.known) for place in places]) if moment.known else False
        days.append(episodes.add(row, retry=is_retry, aside=aside))
    return Track(family, places, levels, days, ended)
