"""`--qbench-baseline=history`: is this run unusual for its device?"""

import math
from collections.abc import Iterator

from pytest_qbench.stats.episodes import CHIP
from pytest_qbench.stats.usual import LEAST_RUNS
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.comparison import Change, Comparison, Method, Reason, Side
from pytest_qbench.storage.metrics import MetricRecord, Numbers
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place
from pytest_qbench.storage.usual import HistoryCheck
from pytest_qbench.tracking.accepted import accepted_levels
from pytest_qbench.tracking.alarms import Key
from pytest_qbench.tracking.circumstances import changed, gates_of, switched
from pytest_qbench.tracking.deviations import deviations_of
from pytest_qbench.tracking.families import FAMILIES, Family
from pytest_qbench.tracking.lost_families import awaits_acceptance, was_judged
from pytest_qbench.tracking.replay import JudgedFamily, alike_runs, replay, runs_on_chip
from pytest_qbench.tracking.rows import Machine, RunRow
from pytest_qbench.tracking.store import HISTORY, Store

_GRAVITY = ("shift", "slide", "stays", "watch")


def add_history_check(record: RunRecord, store: Store, *, only_new: bool = False, by_chip: bool = False) -> None:
    """Give the record its `history` and, if any family has or once had enough of that, its `comparison`.

    With `only_new`, only an alarm that is news makes a metric worse; and none of one place does, if the run is judged
    `by_chip` limits.
    """
    history, device = store.history, record.device
    accepted = accepted_levels(store.out, Machine.of(device), device.unusual_options)
    on_chip = runs_on_chip(history, record)
    runs = alike_runs(on_chip, record)
    past = replay(history, runs, accepted, record, chip_is_good=by_chip)
    deviations = [found for one in past.judged for found in deviations_of(one.track)]
    record.history = HistoryCheck(
        runs=len(past.runs),
        families=[one.track.family.name for one in past.judged],
        alarms=sorted(deviations, key=lambda one: _GRAVITY.index(one.kind)),
        events=[
            alarm.model_copy(update={"device": device.name, "emulated": device.emulated})
            for alarm in past.alarms
            if alarm.recovered in (None, record.run_id)
        ],
        only_new=only_new,
        ordinary=next((run.run_id for run in reversed(past.runs) if run.run_id not in past.unusual), None),
    )
    record.notes += [f"The history leaves out {problem}" for problem in history.skipped]
    if future := [run for run in past.runs if is_in_future(run.started)]:
        record.notes.append(f"{len(future)} run(s) of the history are dated in the future, such as {future[0].run_id}.")
    lacking = [family for family in FAMILIES if family.name not in record.history.families]
    lost = [family for family in lacking if was_judged(history, on_chip, record, family, accepted)]
    unanswered = [one.track.family for one in past.judged if awaits_acceptance(runs, one.track.family, accepted)]
    if past.judged or lost:
        changes = [change for one in past.judged for change in _changes(one, past.failing, only_new=only_new)]
        changes += [change for family in lost for change in _unjudged(family, record, on_chip)]
        record.comparison = Comparison(
            method=Method.HISTORY,
            emulated=device.emulated,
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
            f"runs that measured the same, and {device.name} has {len(runs)} in all. "
            f"Only the limits judge {'these' if past.judged else 'this run'}."
        )


def _changes(one: JudgedFamily, failing: set[Key], *, only_new: bool) -> Iterator[Change]:
    """Each place against the level that it was judged by. The interval of that is its ordinary range."""
    day, levels, family = one.track.days[-1], one.track.levels[-1], one.track.family.name
    found, of_chip = day.judgement, day.troubles.get(CHIP)
    for place, metric in enumerate(one.metrics):
        slid = found.slid[place] or (found.chip_slid and levels[place] > found.first[place])
        is_bad = slid or found.stayed[place] or (found.shifted and found.excess[place] >= found.chip_limit)
        is_news = (family, metric.qubits) in failing
        if of_chip and (family, ()) in failing:
            origin = found.first if of_chip.kind == "slide" else found.usual
            is_news = is_news or levels[place] - origin[place] >= min(of_chip.excess, found.chip_limit)
        worse = is_news or (is_bad and not only_new)
        change = _row(metric, Reason.NEW)
        if not math.isnan(found.usual[place]):
            level, spread = math.exp((found.first if slid else found.usual)[place]), math.exp(2 * found.scatter[place])
            change.before = Numbers(
                value=level, stderr=level * found.scatter[place], low=level / spread, high=level * spread
            )
            is_unsound = math.isnan(found.excess[place]) and not worse
            change.reason, change.problem = (Reason.UNSOUND_B, metric.problem) if is_unsound else (None, None)
            change.reason = Reason.OPEN_ALARM if is_bad and not worse else change.reason
            change.answer = "worse" if worse else "undecided" if change.reason or found.streak[place] else "not worse"
            change.change = None if change.b is None else change.b - level
            change.worsening = Numbers(value=change.change)
            change.threshold = None if worse or is_bad else level * math.expm1(found.limit[place])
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
