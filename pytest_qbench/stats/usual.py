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
_JUST_THREE_QUARTERS = 1.2  # on top of the chip's factor: one qubit can spoil three couplers of four
_PLACE_SCATTERS = 4.0
CHIP_SLIDE, _PLACE_SLIDE = 1.5, 1.3  # the second comes on top of the place's factor
# Among more places, some place is always having a bad week. To trip as soon, it must then be worse by this power of
# their number. Otherwise it must stay bad for longer, by twice that power.
_USUAL_PLACES, _CROWDING = 5, 0.2
LUCK = 1.2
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
        step_limit: The `limit` of a run that is no retry.
        chip_step_limit: The same for `chip_limit`.
        drift: How far each place's recent ordinary runs are above its first level.
        slide_limit: How far it may slide.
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
    step_limit: np.ndarray
    chip_step_limit: float
    drift: np.ndarray
    slide_limit: float

    @property
    def trips(self) -> bool:
        """Whether the run fails."""
        return bool(self.shifted or self.chip_slid or self.stayed.any() or self.slid.any())


class Streaks:
    """For how many runs in a row each of so many places has been bad: its `length` [place]."""

    def __init__(self, places: int) -> None:
        self.length, self._grave = np.zeros((2, places), int)

    def add(self, beyond: np.ndarray, measured: int) -> np.ndarray:
        """Count a run that `measured` so many places, each beyond[place] its limit by so much, or NaN.

        Returns which [place] have been bad for long enough.
        """
        judged = ~np.isnan(beyond)
        self.length = np.where(judged, (self.length + 1) * (beyond > 0), self.length)
        self._grave = np.where(judged, (self._grave + 1) * (beyond > _crowding(measured)), self._grave)
        return judged & ((self._grave >= RUNS_TO_STAY) | (self.length >= runs_to_stay(measured)))

    def clear(self, chosen: np.ndarray) -> None:
        """Start anew on the places that chosen[place] marks."""
        self.length, self._grave = self.length * ~chosen, self._grave * ~chosen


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
        self._streaks = Streaks(places)
        self._stayed = np.zeros(places, bool)
        self._shifted = False
        # Where a far worse level was accepted: the usual one before, and for how many runs the place is back there.
        self._before, self._back = np.full(places, np.nan), np.zeros(places, int)

    def add(self, levels: np.ndarray, *, retry: bool = False, aside: np.ndarray | bool = False) -> Judgement:
        """Judge the next run, and remember it.

        Args:
            levels: Its errors' logarithms [place]: NaN where it did not measure, and infinite where no signal was left.
            retry: Whether it follows the last run closely. What has tripped must then have come halfway back, so that
                luck does not clear it.
            aside: The places [place] that are known to be bad. They say nothing about the chip as a whole.
        """
        usual = np.where(self._taken >= LEAST_RUNS, median(self._ordinary), np.nan)
        excess, (scatter, pooled) = levels - usual, self._scatters(usual)
        step_limit = np.fmax(self._least_limit, _PLACE_SCATTERS * scatter)
        chip_step_limit = max(math.log(_CHIP_FACTOR), _CHIP_SCATTERS * pooled)
        limit = np.where(retry & self._stayed, step_limit / 2, step_limit)
        chip_limit = chip_step_limit / (2 if retry and self._shifted else 1)
        measured, judged = ~np.isnan(levels), ~np.isnan(excess)
        counted, count = measured & np.logical_not(aside), int(measured.sum())
        chip_excess = most_places(excess[counted])
        shifted, bad = chip_excess > chip_limit, excess > limit
        if not math.isnan(chip_excess) and 2 * count >= len(levels):
            self._shifted = shifted
        long_enough = self._streaks.add(excess - limit, count)
        self._stayed = np.where(judged, bad & (self._stayed | long_enough), self._stayed)
        self._remember(levels, np.isfinite(levels) & ~bad & (not shifted))
        first = np.where(np.isnan(usual), np.nan, self._first)
        # A slide is over as soon as a run is halfway back.
        drift = median(self._ordinary[-LEAST_RUNS:]) - first
        slide = np.minimum(drift, 2 * (levels - first))
        slide_limit = self._least_limit + math.log(_PLACE_SLIDE) + _crowding(count)
        found = Judgement(
            usual,
            first,
            scatter,
            excess,
            limit,
            self._streaks.length,
            self._stayed & judged,
            slide > slide_limit,
            chip_limit,
            shifted,
            most_places(slide[counted]) > math.log(CHIP_SLIDE),
            step_limit,
            chip_step_limit,
            drift,
            slide_limit,
        )
        if np.isfinite(self._before).any():
            self._follow_repairs(levels)
        return found

    def accept(self, levels: np.ndarray) -> None:
        """Make levels[place] the usual and the first ones, except where they are NaN. The scatter is kept."""
        usual = median(self._ordinary)
        self._before = np.fmin(self._before, np.where(levels - usual > self._least_limit, usual, np.nan))
        self._move_to(levels)
        self._shifted &= not np.isfinite(levels).any()

    def _follow_repairs(self, levels: np.ndarray) -> None:
        """An accepted level lapses once the place has stayed at its earlier one. Or a relapse would pass for usual."""
        is_back = levels - self._before < self._least_limit / 2
        self._back = np.where(np.isnan(levels), self._back, (self._back + 1) * is_back)
        if (repaired := self._back >= RUNS_TO_STAY).any():
            self._ordinary[-RUNS_TO_STAY:, repaired] = median(self._ordinary)[repaired]
            self._move_to(np.where(repaired, self._before, np.nan))
            self._before[repaired], self._back[repaired] = np.nan, 0

    def _move_to(self, levels: np.ndarray) -> None:
        chosen = np.isfinite(levels)
        moved = self._ordinary + (levels - median(self._ordinary))
        moved[-LEAST_RUNS:] = np.minimum(moved[-LEAST_RUNS:], levels)  # or an accepted slide would seem to go on
        self._ordinary = np.where(chosen & ~np.isnan(self._ordinary), moved, self._ordinary)
        self._first = np.where(chosen, levels, self._first)
        self._taken = np.where(chosen & (self._taken >= LEAST_RUNS), WINDOW, self._taken)
        self._streaks.clear(chosen)
        self._stayed = self._stayed & ~chosen

    def _scatters(self, usual: np.ndarray) -> tuple[np.ndarray, float]:
        """Of each place [place], and of all together. Medians keep a few wild days from widening them."""
        deviations = np.abs(self._ordinary - usual)
        pooled = float(median(deviations.reshape(-1, 1))[0]) / _MEDIAN_SIZE
        pooled = 0.0 if math.isnan(pooled) else pooled
        return (median(deviations) / _MEDIAN_SIZE + pooled) / 2, pooled  # thirty runs say little about one place

    def _remember(self, levels: np.ndarray, ordinary: np.ndarray) -> None:
        self._ordinary = appended(self._ordinary, levels, ordinary)
        self._taken = self._taken + ordinary
        settling = ordinary & (self._taken >= LEAST_RUNS) & (self._taken <= 2 * LEAST_RUNS)
        usual = median(self._ordinary)
        # A device that has become better is held to that, less the slack for a lucky month.
        self._first = np.where(settling, usual, np.minimum(self._first, usual + math.log(LUCK)))


def runs_to_stay(places: int) -> int:
    """After how many bad runs in a row a place trips at the latest, in a family of so many."""
    return round(RUNS_TO_STAY * math.exp(2 * _crowding(places)))


def _crowding(places: int) -> float:
    return _CROWDING * math.log(max(places / _USUAL_PLACES, 1))


def most_places(excess: np.ndarray) -> float:
    """What more than three quarters of excess[place] reach. Ordinary bad days hit a few places, and leave it alone.

    Just three quarters, such as three CZs of four, count for less. It is NaN unless three places, and half of all, have
    a number.
    """
    known = np.sort(excess[~np.isnan(excess)])
    if len(known) < max(3, len(excess) / 2):
        return math.nan
    return float(max(known[(len(known) - 1) // 4], known[len(known) // 4] - math.log(_JUST_THREE_QUARTERS)))


def appended(rows: np.ndarray, levels: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """rows[run, place] with levels[place] as the newest and without the oldest, in the columns chosen[place]."""
    return np.where(chosen, np.concatenate([rows[1:], levels[None]]), rows)


def median(values: np.ndarray) -> np.ndarray:
    """Of the numbers in each column of values[row, column]; NaN for a column without any."""
    ordered, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    columns = np.arange(values.shape[1])
    return (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2
