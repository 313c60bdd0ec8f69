"""`--qbench-baseline=history`: is this run unusual for its device?"""

import math
from collections.abc import Iterator

import numpy as np

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.stats.usual import LEAST_RUNS, runs_to_stay
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.comparison import Change, Comparison, Method, Reason, Side
from pytest_qbench.storage.metrics import MetricRecord, Numbers
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place
from pytest_qbench.storage.usual import Alarm, HistoryCheck
from pytest_qbench.tracking.accepted import accepted_levels
from pytest_qbench.tracking.circumstances import changed, gates_of, switched
from pytest_qbench.tracking.families import FAMILIES, Family
from pytest_qbench.tracking.history import RunRow
from pytest_qbench.tracking.lost_families import awaits_acceptance, was_judged
from pytest_qbench.tracking.replay import Replay, alike_runs, replay, runs_on_chip
from pytest_qbench.tracking.store import HISTORY, Store

_GRAVITY = ("shift", "slide", "stays", "watch")


def add_history_check(record: RunRecord, store: Store) -> None:
    """Give the record its `history` and, if any family has or once had enough of that, its `comparison`."""
    history, accepted = store.history, accepted_levels(store.out, record.device)
    on_chip = runs_on_chip(history, record)
    runs = alike_runs(on_chip, record)
    replays = [one for family in FAMILIES if (one := replay(history, runs, record, family, accepted))]
    unusual = {run_id for one in replays for run_id in one.unusual}
    record.history = HistoryCheck(
        runs=len(runs),
        families=[one.family.name for one in replays],
        alarms=sorted((alarm for one in replays for alarm in _alarms(one)), key=lambda one: _GRAVITY.index(one.kind)),
        ordinary=next((run.run_id for run in reversed(runs) if run.run_id not in unusual), None),
    )
    record.notes += [f"The history leaves out {problem}" for problem in history.skipped]
    if future := [run for run in runs if is_in_future(run.started)]:
        record.notes.append(f"{len(future)} run(s) of the history are dated in the future, such as {future[0].run_id}.")
    lacking = [family for family in FAMILIES if family.name not in record.history.families]
    lost = [family for family in lacking if was_judged(history, on_chip, record, family, accepted)]
    unanswered = [one.family for one in replays if awaits_acceptance(runs, one.family, accepted)]
    if replays or lost:
        changes = [change for one in replays for change in _changes(one)]
        changes += [change for family in lost for change in _unjudged(family, record, on_chip)]
        record.comparison = Comparison(
            method=Method.HISTORY,
            emulated=record.device.emulated,
            a=Side(name="the device's usual levels"),
            b=Side(name=record.run_id, runs=[record.run_id]),
            baseline=HISTORY,
            changes=changes,
            unjudged=sum(change.unseen for change in changes),
            switched=switched(runs[-1].implementations, gates_of(record)) if runs else [],
            lost=[family.title for family in FAMILIES if family in (*lost, *unanswered)],
        )
    if lacking:
        record.notes.append(
            f"Too little history for {', '.join(family.title for family in lacking)}: that takes {LEAST_RUNS} earlier "
            f"runs that measured the same, and {record.device.name} has {len(runs)} in all. "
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
        change = _row(metric, Reason.NEW)
        if not math.isnan(found.usual[place]):
            level, spread = math.exp((found.first if slid else found.usual)[place]), math.exp(2 * found.scatter[place])
            change.before = Numbers(
                value=level, stderr=level * found.scatter[place], low=level / spread, high=level * spread
            )
            is_unsound = math.isnan(found.excess[place]) and not worse
            change.reason, change.problem = (Reason.UNSOUND_B, metric.problem) if is_unsound else (None, None)
            change.answer = "worse" if worse else "undecided" if is_unsound or found.streak[place] else "not worse"
            change.change = None if change.b is None else change.b - level
            change.worsening = Numbers(value=change.change)
            change.threshold = None if worse else level * math.expm1(found.limit[place])
        yield change


def _unjudged(family: Family, record: RunRecord, on_chip: list[RunRow]) -> Iterator[Change]:
    """The places of a family that the history has lost."""
    metrics = next(filter(None, (by_place(record.metrics, quantity) for quantity in family.quantities)))
    options = record.device.unusual_options
    was = next((run.run_options for run in reversed(on_chip) if run.run_options != options), options)
    for metric in metrics.values():
        change = _row(metric, Reason.UNSOUND_B if metric.problem else Reason.OTHER_SETTINGS)
        change.problem, change.changed = metric.problem, changed({"run options": was}, {"run options": options})
        yield change


def _row(metric: MetricRecord, reason: Reason) -> Change:
    known = {"after": Numbers.of(metric.tracked), "measurement": metric.measurement}
    return Change.about(metric, reason).model_copy(update=known)
