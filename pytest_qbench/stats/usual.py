"""Is a run unusual for a device that wanders? The rule for one family of errors, such as the CZs of all couplers.

Everything is in natural logarithms of the errors, since real errors move by factors. A place's *usual* level is the
median of its recent ordinary runs. Its *first* level is what was usual when tracking began, or a level was accepted.
"""

import math
from dataclasses import dataclass

import numpy as np

LEAST_RUNS, WINDOW, RUNS_TO_STAY = 7, 30, 3
# Each limit is the larger of a fixed factor and a multiple of the device's own scatter.
_CHIP_FACTOR, _CHIP_SCATTERS = 1.4, 1.3
_PLACE_SCATTERS = 4.0
_CHIP_SLIDE, _PLACE_SLIDE = 1.5, 1.3  # the second comes on top of the place's factor
# Among more places, some place is always having a bad week. To trip as soon, it must then be worse by this power of
# their number. Otherwise it must stay bad for longer, by twice that power.
_USUAL_PLACES, _CROWDING = 5, 0.2
_LUCK = 1.2
_MEDIAN_SIZE = 0.6745  # of a standard normal variable


@dataclass(frozen=True, eq=False)
class Judgement:
    """One run against the runs before it. Arrays are [place], and NaN or False where nothing could be judged.

    Attributes:
        usual: Each place's usual level.
        first: Its first level.
        scatter: Its standard deviation on ordinary days.
        excess: How far this run is above the usual level.
        limit: The excess beyond which a place is bad.
        streak: For how many runs in a row it has been bad, this one included.
        stayed: Whether that is long enough to trip the gate.
        slid: Whether its recent level is too far above its first.
        chip_limit: The excess that three quarters of the places must pass for the chip to be bad.
        shifted: Whether the chip as a whole is bad.
        chip_slid: Whether its recent level is too far above its first.
    """

    usual: np.ndarray
    first: np.ndarray
    scatter: np.ndarray
    excess: np.ndarray
    limit: np.ndarray
    streak: np.ndarray
    stayed: np.ndarray
    slid: np.ndarray
    chip_limit: float
    shifted: bool
    chip_slid: bool

    @property
    def trips(self) -> bool:
        """Whether the run fails."""
        return bool(self.shifted or self.chip_slid or self.stayed.any() or self.slid.any())


class Tracker:
    """Follows a family, run by run. A bad level never joins the usual one by itself.

    Args:
        places: How many it has.
        factor: The least by which one place must be above its usual level to be bad.
    """

    def __init__(self, places: int, factor: float) -> None:
        self._least_limit = math.log(factor)
        self._ordinary = np.full((WINDOW, places), np.nan)  # the newest last
        self._taken = np.zeros(places, int)
        self._first = np.full(places, np.nan)
        self._streak, self._grave_streak = np.zeros((2, places), int)
        self._stayed = np.zeros(places, bool)
        self._shifted = False

    def add(self, levels: np.ndarray, *, retry: bool = False) -> Judgement:
        """Judge the next run, and remember it.

        Args:
            levels: Its errors' logarithms [place]: NaN where it did not measure, and infinite where no signal was left.
            retry: Whether it follows the last run closely. What has tripped must then have come halfway back, so that
                luck does not clear it.
        """
        usual = np.where(self._taken >= LEAST_RUNS, _median(self._ordinary), np.nan)
        excess, (scatter, pooled) = levels - usual, self._scatters(usual)
        limit = np.fmax(self._least_limit, _PLACE_SCATTERS * scatter)
        limit = np.where(retry & self._stayed, limit / 2, limit)
        chip_limit = max(math.log(_CHIP_FACTOR), _CHIP_SCATTERS * pooled) / (2 if retry and self._shifted else 1)
        judged, chip_excess = ~np.isnan(excess), _most_places(excess)
        if not math.isnan(chip_excess):
            self._shifted = chip_excess > chip_limit
        shifted, bad = self._shifted and not math.isnan(chip_excess), excess > limit
        self._streak = np.where(judged, (self._streak + 1) * bad, self._streak)
        grave = excess > limit + _crowding(len(levels))
        self._grave_streak = np.where(judged, (self._grave_streak + 1) * grave, self._grave_streak)
        long_enough = (self._grave_streak >= RUNS_TO_STAY) | (self._streak >= runs_to_stay(len(levels)))
        self._stayed = np.where(judged, bad & (self._stayed | long_enough), self._stayed)
        self._remember(levels, np.isfinite(levels) & ~bad & (not shifted))
        first = np.where(np.isnan(usual), np.nan, self._first)
        # A slide is over as soon as a run is halfway back.
        slide = np.minimum(_median(self._ordinary[-LEAST_RUNS:]) - first, 2 * (levels - first))
        slid = slide > self._least_limit + math.log(_PLACE_SLIDE) + _crowding(len(levels))
        chip_slid = _most_places(slide) > math.log(_CHIP_SLIDE)
        return Judgement(
            usual,
            first,
            scatter,
            excess,
            limit,
            self._streak,
            self._stayed & judged,
            slid,
            chip_limit,
            shifted,
            chip_slid,
        )

    def accept(self, levels: np.ndarray) -> None:
        """Make levels[place] the usual and the first ones, except where they are NaN. The scatter is kept."""
        chosen = np.isfinite(levels)
        moved = self._ordinary + (levels - _median(self._ordinary))
        moved[-LEAST_RUNS:] = np.minimum(moved[-LEAST_RUNS:], levels)  # or an accepted slide would seem to go on
        self._ordinary = np.where(chosen & ~np.isnan(self._ordinary), moved, self._ordinary)
        self._first = np.where(chosen, levels, self._first)
        self._taken = np.where(chosen & (self._taken >= LEAST_RUNS), WINDOW, self._taken)
        self._streak, self._grave_streak = self._streak * ~chosen, self._grave_streak * ~chosen
        self._stayed = self._stayed & ~chosen
        self._shifted &= not chosen.any()

    def _scatters(self, usual: np.ndarray) -> tuple[np.ndarray, float]:
        """Of each place [place], and of all together. Medians keep a few wild days from widening them."""
        deviations = np.abs(self._ordinary - usual)
        pooled = float(np.nan_to_num(_median(deviations.reshape(-1, 1))[0])) / _MEDIAN_SIZE
        return (_median(deviations) / _MEDIAN_SIZE + pooled) / 2, pooled  # thirty runs say little about one place

    def _remember(self, levels: np.ndarray, ordinary: np.ndarray) -> None:
        self._ordinary = np.where(ordinary, np.vstack([self._ordinary[1:], levels]), self._ordinary)
        self._taken = self._taken + ordinary
        settling = ordinary & (self._taken >= LEAST_RUNS) & (self._taken <= 2 * LEAST_RUNS)
        usual = _median(self._ordinary)
        # A device that has become better is held to that, less the slack for a lucky month.
        self._first = np.where(settling, usual, np.minimum(self._first, usual + math.log(_LUCK)))


def runs_to_stay(places: int) -> int:
    """After how many bad runs in a row a place trips at the latest, in a family of so many."""
    return round(RUNS_TO_STAY * math.exp(2 * _crowding(places)))


def _crowding(places: int) -> float:
    return _CROWDING * math.log(max(places / _USUAL_PLACES, 1))


def _most_places(excess: np.ndarray) -> float:
    """The lower quartile of excess[place]. Ordinary bad days hit a few places, and leave it alone."""
    known = np.sort(excess[~np.isnan(excess)])
    return float(known[(len(known) - 1) // 4]) if len(known) >= max(3, len(excess) / 2) else math.nan


def _median(values: np.ndarray) -> np.ndarray:
    """Of the numbers in each column of values[row, column]; NaN for a column without any."""
    ordered, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    columns = np.arange(values.shape[1])
    return (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2
