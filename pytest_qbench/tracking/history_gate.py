"""`--qbench-baseline=history`: is this run unusual for its device?"""

import math
from collections.abc import Iterator

import numpy as np

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.stats.usual import LEAST_RUNS, runs_to_stay
from pytest_qbench.storage.record import Change, Comparison, Numbers, RunRecord
from pytest_qbench.storage.usual import Alarm, HistoryCheck
from pytest_qbench.tracking.accepted import accepted_levels
from pytest_qbench.tracking.families import FAMILIES
from pytest_qbench.tracking.replay import Replay, earlier_runs, replay
from pytest_qbench.tracking.store import HISTORY, Store

_GRAVITY = ("shift", "slide", "stays", "watch")


def add_history_check(record: RunRecord, store: Store) -> None:
    """Give the record its `history` and, if any family has enough of that, its `comparison`."""
    runs, accepted = earlier_runs(store.history, record), accepted_levels(store.out, record.device)
    replays = [one for family in FAMILIES if (one := replay(store.history, runs, record, family, accepted))]
    unusual = {run_id for one in replays for run_id in one.unusual}
    record.history = HistoryCheck(
        runs=len(runs),
        families=[one.family.name for one in replays],
        alarms=sorted((alarm for one in replays for alarm in _alarms(one)), key=lambda one: _GRAVITY.index(one.kind)),
        ordinary=next((run.run_id for run in reversed(runs) if run.run_id not in unusual), None),
    )
    record.notes += [f"The history leaves out {problem}" for problem in store.history.skipped]
    if replays:
        changes = [change for one in replays for change in _changes(one)]
        unjudged = sum(change.status == "new" for change in changes)
        record.comparison = Comparison(baseline=HISTORY, false_alarm=0, changes=changes, unjudged=unjudged)
    if lacking := [family.title for family in FAMILIES if family.name not in record.history.families]:
        record.notes.append(
            f"Too little history for {', '.join(lacking)}: that takes {LEAST_RUNS} earlier runs that measured "
            f"the same, and {record.device.name} has {len(runs)} in all. "
            f"Only the limits judge {'these' if replays else 'this run'}."
        )


def _alarms(one: Replay) -> Iterator[Alarm]:
    """What is wrong with the whole chip is not told again for each place."""
    found, name, title = one.judgement, one.family.name, one.family.title
    slide = one.levels[-1] - found.first
    if found.shifted or found.chip_slid:
        factor = _factor(np.nanmedian(found.excess if found.shifted else slide))
        message = f"{title} errors across the chip {_size(factor, 'are', 'their', slid=not found.shifted)}."
        yield Alarm(family=name, kind="shift" if found.shifted else "slide", factor=factor, message=message)
        return
    for place, metric in enumerate(one.metrics):
        subject, runs = f"The {title} error on {place_name(metric.qubits)}", int(found.streak[place])
        if found.slid[place]:
            factor = _factor(slide[place])
            message = f"{subject} {_size(factor, 'is', 'its', slid=True)}."
            yield Alarm(family=name, qubits=metric.qubits, kind="slide", factor=factor, message=message)
        elif runs and not math.isnan(found.excess[place]):
            factor, stayed = _factor(found.excess[place]), found.stayed[place]
            more = runs_to_stay(len(one.metrics)) - runs
            left = f"The gate trips if it stays so for {more} more run{'s' * (more > 1)}."
            message = (
                f"{subject} {_size(factor, 'is', 'its')}. {f'It has been bad for {runs} runs.' if stayed else left}"
            )
            yield Alarm(
                family=name,
                qubits=metric.qubits,
                kind="stays" if stayed else "watch",
                factor=factor,
                runs=runs,
                message=message,
            )


def _factor(excess: float) -> float | None:
    return math.exp(excess) if math.isfinite(excess) else None


def _size(factor: float | None, verb: str, whose: str, *, slid: bool = False) -> str:
    if factor is None:
        return "could not be measured"
    if slid:
        return f"{'has' if verb == 'is' else 'have'} slid to {factor:.1f} times {whose} earlier level"
    return f"{verb} {factor:.1f} times {whose} usual level"


def _changes(one: Replay) -> Iterator[Change]:
    """Each place against the level that it was judged by. The interval of that is its ordinary range."""
    found = one.judgement
    for place, metric in enumerate(one.metrics):
        slid = found.slid[place] or (found.chip_slid and one.levels[-1, place] > found.first[place])
        worse = slid or found.stayed[place] or (found.shifted and found.excess[place] >= found.chip_limit)
        after = Numbers(**metric.tracked.model_dump(include=set(Numbers.model_fields)))
        change = Change(**metric.subject(), name=metric.name, status="new", after=after, measurement=metric.measurement)
        if not math.isnan(found.usual[place]):
            level, spread = math.exp((found.first if slid else found.usual)[place]), math.exp(2 * found.scatter[place])
            change.before = Numbers(
                value=level, stderr=level * found.scatter[place], low=level / spread, high=level * spread
            )
            change.status = "worse" if worse else "not compared" if math.isnan(found.excess[place]) else "unchanged"
            change.change = None if after.value is None else after.value - level
            change.threshold = None if worse else level * math.expm1(found.limit[place])
        yield change
