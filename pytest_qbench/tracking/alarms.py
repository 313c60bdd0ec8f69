"""From each family's troubles to alarms: one for each fault, with the runs in which it is news."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from pytest_qbench.circuits.parts import Place
from pytest_qbench.stats.episodes import CHIP, Trouble
from pytest_qbench.storage.known import uses_any
from pytest_qbench.storage.usual import Alarm
from pytest_qbench.tracking.deviations import deviation, factor_of
from pytest_qbench.tracking.tracks import Moment, Track

# A run so soon after the news is a rerun of that day, in any time zone, and no daily run is.
SAME_DAY = timedelta(hours=18)


class Key(NamedTuple):
    """A family's name and a place; no qubits for the chip as a whole."""

    family: str
    place: Place


@dataclass
class _Symptom:
    """A trouble as part of an alarm. `qubits` may be to blame for it. It was last news at the time `told`.

    It is `owed` a red run if a known issue has held it back, or if only a run without the gate has seen its news.
    """

    track: Track
    index: int
    trouble: Trouble
    qubits: frozenset[str]
    excess: float
    told: datetime | None = None
    owed: bool = False

    def fails(self, key: Key, moment: Moment, is_unheard: bool) -> bool:
        """Whether it fails this run. That run `is_unheard` if the lab uses the gate, and did not this time."""
        if uses_any(self.qubits, moment.known):
            self.owed = True
            return False
        is_bad = not (self.trouble.calm or math.isnan(self.trouble.excess))
        if is_unheard:
            self.owed = self.owed or self.told == moment.time
        elif self.owed and is_bad:
            self.told, self.owed = moment.time, False
        is_fresh = self.told is not None and moment.time - self.told < SAME_DAY
        return is_bad and is_fresh and not (key.place and moment.chip_is_good)


@dataclass(eq=False)
class _Open:
    """An alarm with its `symptoms`. Its last news began in run number `onset`, and it last failed number `red`."""

    alarm: Alarm
    onset: int
    red: int = -1
    peak: float = -math.inf
    symptoms: dict[Key, _Symptom] = field(default_factory=dict)

    def described(self) -> Alarm:
        self.alarm.peak = factor_of(self.peak)
        self.alarm.deviations = [
            deviation(one.track.family, key.place, one.trouble.kind, one.excess) for key, one in self.symptoms.items()
        ]
        return self.alarm


class Ledger:
    """The `alarms` of these runs, oldest first, and what is `failing` the last run under --qbench-alarms=new.

    Of a family's `tracks`, the first that can judge a run does.
    """

    def __init__(self, moments: Sequence[Moment], tracks: Sequence[Track]) -> None:
        self._moments, self._tracks = moments, tracks
        self._first_gated = next((run for run, moment in enumerate(moments) if moment.gated), len(moments))
        self._open: list[_Open] = []
        self.alarms: list[Alarm] = []
        self.failing: set[Key] = set()
        for run in range(len(moments)):
            if self._open or any(track.days[run].troubles for track in tracks):
                self._add(run)
        for one in self._open:
            one.described()

    def _add(self, run: int) -> None:
        judging = {track.family.name: track for track in reversed(self._tracks) if track.judges(run)}
        gone = [(one, key) for one in self._open for key in one.symptoms if self._is_over(one, key, run, judging)]
        held = {key: one for one in self._open for key in one.symptoms if (one, key) not in gone}
        found = [(track, *item) for track in judging.values() for item in track.days[run].troubles.items()]
        # The chip leads, and then a qubit, since its faults also spoil its couplers.
        found.sort(key=lambda one: (len(_key(*one[:2]).place), self._tracks.index(one[0]), one[1]))
        for track, index, trouble in found:
            self._note(run, track, index, trouble, held.get(_key(track, index)))
        # One that has ended and is news again in the same run has been renewed.
        self._close(run, [(one, key) for one, key in gone if one.symptoms[key].told != self._moments[run].time])
        self._trip(run)

    def _is_over(self, owner: _Open, key: Key, run: int, judging: dict[str, Track]) -> bool:
        """In its own track or, if the lab has moved on to another benchmark, in the one that now judges."""
        symptom = owner.symptoms[key]
        if symptom.index in symptom.track.accepted.get(run, ()):
            owner.alarm.ended = "accepted"
            return True
        symptom.trouble = symptom.track.days[run].troubles.get(symptom.index, symptom.trouble)
        if symptom.index not in symptom.track.days[run].troubles:
            return True
        track = judging.get(key.family, symptom.track)
        if track is symptom.track or (key.place and key.place not in track.places):
            return False
        index, day = track.places.index(key.place) if key.place else CHIP, track.days[run]
        is_good = not key.place or day.judgement.excess[index] < day.judgement.step_limit[index] / 2
        return is_good and index not in day.troubles

    def _note(self, run: int, track: Track, index: int, trouble: Trouble, owner: _Open | None) -> None:
        key, moment, began = _key(track, index), self._moments[run], run + 1 - max(trouble.news, 1)
        if owner:
            symptom, is_news = owner.symptoms[key], bool(trouble.news)
            symptom.track, symptom.index, symptom.trouble = track, index, trouble
            symptom.excess = symptom.excess if math.isnan(trouble.excess) else trouble.excess
            if is_news and moment.run_id not in (owner.alarm.opened, *owner.alarm.worsened):
                owner.alarm.worsened.append(moment.run_id)
                owner.onset = began
        else:
            symptom = _Symptom(track, index, trouble, _blamed(track, index, run), trouble.excess)
            owner = next((one for one in self._open if self._belongs(key, symptom, began, run, one)), None)
            # What was already bad in a run that the alarm failed has been told.
            is_news = owner is None or (owner.red < began and not self._is_left_over(key, symptom, owner, run))
            owner = owner or self._opened(key, trouble, began, moment)
        symptom.told = moment.time if is_news else symptom.told
        owner.symptoms[key], owner.peak = symptom, max(owner.peak, symptom.excess)

    def _belongs(self, key: Key, symptom: _Symptom, began: int, run: int, to: _Open) -> bool:
        """Whether a new trouble is the same fault: it began with that alarm, and shares a qubit or its family."""
        told_now = self._moments[run].run_id in (to.alarm.opened, *to.alarm.worsened)
        for other, one in to.symptoms.items():
            if key.place and other.place:
                is_same = bool(symptom.qubits & one.qubits) and began == to.onset
            else:  # a shift of the chip need not be clear in its first run
                is_related = symptom.qubits & one.qubits or key.place == other.place or key.family == other.family
                is_same = bool(is_related) and (told_now or (not other.place and abs(began - to.onset) <= 1))
            if is_same:
                return True
        return self._is_left_over(key, symptom, to, run)

    def _is_left_over(self, key: Key, symptom: _Symptom, of: _Open, run: int) -> bool:
        """Whether a place has slid under an alarm of the whole chip, which has only now recovered."""
        return (
            symptom.trouble.kind == "slide"
            and (key.family, ()) in of.symptoms
            and CHIP not in symptom.track.days[run].troubles
        )

    def _opened(self, key: Key, trouble: Trouble, began: int, moment: Moment) -> _Open:
        alarm = Alarm(
            family=key.family, qubits=key.place, kind=trouble.kind, opened=moment.run_id, opened_at=moment.time
        )
        self.alarms.append(alarm)
        self._open.append(_Open(alarm, began))
        return self._open[-1]

    def _close(self, run: int, gone: list[tuple[_Open, Key]]) -> None:
        for one in list(self._open):
            own = {key for owner, key in gone if owner is one}
            if own == one.symptoms.keys():
                alarm = one.described()
                alarm.recovered, alarm.recovered_at = self._moments[run].run_id, self._moments[run].time
                alarm.ended = alarm.ended or "recovered"
                self._open.remove(one)
            else:
                one.symptoms = {key: symptom for key, symptom in one.symptoms.items() if key not in own}
                one.alarm.ended = None

    def _trip(self, run: int) -> None:
        moment, self.failing = self._moments[run], set()
        is_unheard = self._first_gated < run and not moment.gated
        for one in self._open:
            if failing := {key for key, symptom in one.symptoms.items() if symptom.fails(key, moment, is_unheard)}:
                one.red, self.failing = run, self.failing | failing
                one.alarm.tripped.append(moment.run_id)


def _key(track: Track, index: int) -> Key:
    return Key(track.family.name, () if index == CHIP else track.places[index])


def _blamed(track: Track, index: int, run: int) -> frozenset[str]:
    """A place's qubits. For the chip it is those that all its risen places share, as a star's centre."""
    places = [track.places[index]] if index != CHIP else [track.places[at] for at in track.days[run].rose.nonzero()[0]]
    return frozenset.intersection(*map(frozenset, places)) if places else frozenset()
