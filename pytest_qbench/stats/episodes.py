"""When does a family's trouble begin, get clearly worse, and end? In natural logarithms of the errors.

`usual.py` says whether a run is bad. Here a place that has been reported is held against its level since then, by the
same limits, so that last month's fault is no news and does not hide the next one.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pytest_qbench.stats.usual import (
    CHIP_SLIDE,
    LUCK,
    RUNS_TO_STAY,
    Judgement,
    Streaks,
    Tracker,
    appended,
    median,
    most_places,
)

CHIP = -1  # in place of a place's index
Kind = Literal["shift", "stays", "slide"]
_News = dict[int, tuple[Kind, int]]  # by place: its kind, and the runs that it took


@dataclass(frozen=True)
class Trouble:
    """Of one place, or of the `CHIP`, in one run.

    Attributes:
        kind: A "shift" of the chip, a place that "stays" bad, or a slow "slide" of either.
        excess: Over the usual level or, for a slide, the first. Infinite without a signal, and NaN if not measured.
        calm: For how many runs in a row it has been halfway back.
        news: If it begins or gets clearly worse with this run: how many runs that took, this one included. Else 0.
    """

    kind: Kind
    excess: float = math.nan
    calm: int = 0
    news: int = 0


@dataclass(frozen=True, eq=False)
class Day:
    """One run's `judgement`, and the `troubles` that are open after it, by place. rose[place] made the chip's news."""

    judgement: Judgement
    troubles: dict[int, Trouble]
    rose: np.ndarray


class Episodes:
    """Follows a family, run by run. The arguments are those of a `Tracker`."""

    def __init__(self, places: int, factor: float) -> None:
        self._tracker, self._streaks = Tracker(places, factor), Streaks(places)
        self._troubles: dict[int, Trouble] = {}
        self._of_chip = np.zeros(places, bool)  # those that the chip's trouble was seen on
        # The last few levels; and those since the last news, less any that were bad even against that.
        self._last, self._recent = np.full((2, RUNS_TO_STAY, places), np.nan)
        self._told = np.full(places, np.nan)  # the level of the last news
        self._told_out = np.zeros(places, bool)

    def add(self, levels: np.ndarray, *, retry: bool = False, aside: np.ndarray | bool = False) -> Day:
        """Judge the next run, as `Tracker.add` does, and remember it."""
        found, measured = self._tracker.add(levels, retry=retry, aside=aside), ~np.isnan(levels)
        counted, reference = measured & np.logical_not(aside), self._reference(levels, found)
        self._calm_down(levels, found, reference, counted)
        self._told_out &= ~np.isfinite(levels)
        rise = np.where(self._told_out, np.nan, levels - reference)
        lasted = self._streaks.add(rise - found.step_limit, int(measured.sum()))
        self._last = appended(self._last, np.where(np.isinf(levels), np.nan, levels), measured)
        self._recent = appended(self._recent, levels, np.isfinite(levels) & ~(rise > found.step_limit))
        crept = np.minimum(median(self._recent), levels) - self._told
        news = self._news_of_chip(found, rise, crept, counted) | self._news_of_places(found, lasted, crept)
        self._tell(news, levels, found, counted)
        return Day(found, dict(self._troubles), counted & (rise > found.chip_step_limit))

    def accept(self, levels: np.ndarray) -> list[int]:
        """As `Tracker.accept`. Returns the places, or the `CHIP`, whose trouble that ends."""
        self._tracker.accept(levels)
        chosen = np.isfinite(levels)
        self._streaks.clear(chosen)
        of_chip = 2 * (chosen & self._of_chip).sum() > self._of_chip.sum()
        ended = [place for place in self._troubles if (of_chip if place == CHIP else chosen[place])]
        self._troubles = {place: trouble for place, trouble in self._troubles.items() if place not in ended}
        return ended

    def _alone(self) -> np.ndarray:
        """The places [place] that have a trouble of their own."""
        alone = np.zeros(len(self._told), bool)
        alone[[place for place in self._troubles if place != CHIP]] = True
        return alone

    def _covered(self) -> np.ndarray:
        """The places [place] that any open trouble speaks for."""
        return self._alone() | (self._of_chip & (CHIP in self._troubles))

    def _reference(self, levels: np.ndarray, found: Judgement) -> np.ndarray:
        """What levels[place] are held against. A part that has a signal again has only this run to go by."""
        if not self._troubles:
            return found.usual
        count = (~np.isnan(self._recent)).sum(axis=0)
        # Of two levels it is the lower, so that the next fault shows.
        recent = np.sort(self._recent, axis=0)[(count - 1) // 2, np.arange(len(levels))]
        recent = np.where(count > 0, recent, np.where(np.isfinite(levels), levels, -np.inf))
        return np.where(self._covered(), np.maximum(found.usual, recent), found.usual)

    def _news_of_chip(self, found: Judgement, rise: np.ndarray, crept: np.ndarray, counted: np.ndarray) -> _News:
        """From how far each place has risen [place] at once, or has crept [place] since its last news."""
        choices = [counted & ~self._told_out, counted & ~self._told_out & ~self._alone()][: 1 + bool(self._troubles)]
        if any(most_places(rise[chosen]) > found.chip_step_limit for chosen in choices):
            return {CHIP: ("shift", 1)}
        has_slid = most_places(crept[counted]) > math.log(CHIP_SLIDE) if CHIP in self._troubles else found.chip_slid
        return {CHIP: ("slide", 1)} if has_slid else {}

    def _news_of_places(self, found: Judgement, lasted: np.ndarray, crept: np.ndarray) -> _News:
        """A place that is left bad when the chip recovers is news too."""
        covered = self._covered()
        stays, slid = lasted | (found.stayed & ~covered), np.where(covered, crept > found.slide_limit, found.slid)
        runs = np.maximum(np.where(covered, self._streaks.length, found.streak), 1)
        return {at: ("stays" if stays[at] else "slide", int(runs[at])) for at in np.flatnonzero(stays | slid).tolist()}

    def _calm_down(self, levels: np.ndarray, found: Judgement, reference: np.ndarray, counted: np.ndarray) -> None:
        """A trouble ends when it has stayed halfway back, or at once if a step is clearly undone."""
        for place, trouble in list(self._troubles.items()):
            is_slide = trouble.kind == "slide"
            above = levels - (found.first if is_slide else found.usual)
            fall = np.where(self._told_out & np.isfinite(levels), np.inf, reference - levels)
            if place == CHIP:
                excess, fallen, drift = (
                    _typical(np.where(counted, one, np.nan)[self._of_chip]) for one in (above, fall, found.drift)
                )
                step, slide, trips = found.chip_step_limit, math.log(CHIP_SLIDE), found.shifted or found.chip_slid
            else:
                excess, fallen, drift, step = (
                    float(one[place]) for one in (above, fall, found.drift, found.step_limit)
                )
                slide, trips = found.slide_limit, bool(found.stayed[place] or found.slid[place])
            is_back = excess < (slide if is_slide else step) / 2 and not trips
            calm = trouble.calm if math.isnan(excess) else (trouble.calm + 1) * is_back
            if is_slide:
                is_over = calm >= RUNS_TO_STAY and drift < slide / 2
            else:
                is_over = calm >= RUNS_TO_STAY or fallen > step or excess < step / 4
            if is_back and is_over:
                del self._troubles[place]
            else:
                self._troubles[place] = Trouble(trouble.kind, excess, calm)

    def _tell(self, news: _News, levels: np.ndarray, found: Judgement, counted: np.ndarray) -> None:
        """From now on, the places that the `news` is of are held against the runs that made it."""
        for place, (kind, runs) in news.items():
            chosen = counted if place == CHIP else np.arange(len(levels)) == place
            above = levels - (found.first if kind == "slide" else found.usual)
            self._troubles[place] = Trouble(kind, _typical(above[chosen], 1), 0, runs)
            if kind != "slide":
                self._recent[:, chosen] = self._last[:, chosen]
                self._recent[: -min(runs, RUNS_TO_STAY), chosen] = np.nan
            self._recent[:, chosen & np.isinf(levels)] = np.nan
            self._told = np.where(chosen, median(self._recent), self._told)
            self._told_out |= chosen & np.isinf(levels)
            self._streaks.clear(chosen)
            if place == CHIP:
                self._of_chip = chosen
        covered = self._covered()
        self._told = np.where(covered, np.fmin(self._told, median(self._recent) + math.log(LUCK)), np.nan)
        self._told_out &= covered


def _typical(values: np.ndarray, least: int = 0) -> float:
    """The median of values[place]; NaN unless so many, or else half of them, have a number."""
    known = np.sort(values[~np.isnan(values)])
    return float(known[len(known) // 2]) if len(known) >= max(least or len(values) / 2, 1) else math.nan
