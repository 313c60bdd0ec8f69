"""Each device among the stored runs: the run that speaks for it, its parts that are out, and its alarms."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta

from pytest_qbench.circuits.parts import Place
from pytest_qbench.measuring.usable import Parts
from pytest_qbench.stats.usual import LEAST_RUNS
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.usual import Alarm
from pytest_qbench.tracking.accepted import accepted_levels
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.replay import replay
from pytest_qbench.tracking.rows import Machine, RunRow, metric_key

LOOK_BACK, _FRESH = 30, timedelta(days=1)


def by_device(runs: Iterable[RunRow]) -> list[list[RunRow]]:
    """Each device's runs that went to it, oldest first. The device with the newest run comes first."""
    found = defaultdict(list)
    for run in runs:
        if run.is_real and not is_in_future(run.started):
            found[run.device, bool(run.emulated)].append(run)
    return sorted(found.values(), key=lambda own: own[-1].created, reverse=True)


def standing(history: History, runs: Sequence[RunRow]) -> RunRow:
    """Of one device's runs, the one whose verdict stands. That is the newest, unless it is an accepted partial run.

    Such a run does not undo a failure that it did not measure again, nor replace a wider run of the last day.
    """
    newest = runs[-1]
    if not (newest.accepted and newest.partial):
        return newest
    recent = [run for run in runs[-LOOK_BACK:] if run.verdict != "error"]
    recent = recent[max((at for at, run in enumerate(recent) if run.accepted and not run.partial), default=0) :]
    checked, missed = (defaultdict[str, set[tuple[str, ...]]](set) for _ in range(2))
    for series in history.series(recent) if len(recent) > 1 else []:
        for point in (point for point in series.points if point.verdict != "unchecked"):
            checked[point.run.folder].add(metric_key(series))
            missed[point.run.folder] |= (
                {metric_key(series)} if point.verdict != "pass" or point.run.regressed else set()
            )
    chosen, covered = newest, set[tuple[str, ...]]()
    mended: set[str] = set()
    for run in reversed(recent):
        own = checked[run.folder]
        mended |= {run.recheck_of} if run.accepted and run.recheck_of else set()
        if not run.accepted and not mended.isdisjoint((run.run_id, run.recheck_of)):
            continue
        if not run.accepted and (missed[run.folder] or own) - covered:
            return run
        if run.accepted and newest.started - run.started < _FRESH and len(own) > len(checked[chosen.folder]):
            chosen = run
        covered |= own if run.accepted else set()
    return chosen


def parts_out(history: History, runs: Sequence[RunRow]) -> dict[Place, tuple[str, RunRecord]]:
    """`found_bad` after one device's runs, as far back as its last whole one."""
    recent = [run for run in runs[-LOOK_BACK:] if run.chip.qubits]
    start = max((at for at, run in enumerate(recent) if run.complete and not run.partial), default=0)
    return found_bad([history.load(run) for run in recent[start:]])


def found_bad(runs: list[RunRecord]) -> dict[Place, tuple[str, RunRecord]]:
    """Each part that one of these runs found out, until the checks that it missed pass; with the reason and the run."""
    out: dict[Place, tuple[str, RunRecord]] = {}
    failing: dict[Place, set[tuple[str, ...]]] = defaultdict(set)
    for run in runs:
        usable = run.usable or Parts(run).usable()
        checked = [metric for metric in run.metrics if metric.verdict != "unchecked"]
        if not (run.created and is_in_future(run.created)):  # or it may be the older one
            for place in out.keys() - {part.qubits for part in usable.out}:
                on_it = [one for one in checked if set(place) <= set(one.qubits) and not one.troubled]
                if on_it and failing[place] <= set(map(metric_key, on_it)):
                    del out[place], failing[place]
        for part in (part for part in usable.out if part.qubits not in run.excluded):
            missed = [one for one in checked if one.troubled and set(part.qubits) <= set(one.qubits)]
            own = [one for one in missed if len(one.qubits) == len(part.qubits)] or missed
            out[part.qubits] = f"{part.reason}, in run {run.run_id}", run
            failing[part.qubits] |= set(map(metric_key, own))
    return out


def alarms_of(history: History, runs: Sequence[RunRow], *, whole: bool = True) -> list[Alarm]:
    """Those of one device's runs, oldest first. Unless they must be `whole`, some that have ended may be lacking.

    Each chip has a history for each choice of run options. One is over once enough runs for another have followed it.
    """
    runs, found = [run for run in runs if run.counts], dict[tuple[object, ...], Alarm]()
    labelled = {run.run_options for run in runs if run.chip_label}
    lines = {(run.chip_label, run.run_options): 0 for run in runs if run.chip_label or run.run_options not in labelled}
    for chip, options in lines:
        own = [run for run in runs if run.may_be_on(chip) and run.run_options == options]
        later = [run for run in runs if run.created > own[-1].created]
        end = later[LEAST_RUNS - 1] if len(later) >= LEAST_RUNS else None
        accepted = accepted_levels(history.out, Machine(own[-1].device, bool(own[-1].emulated), chip), options)
        for alarm in replay(history, own, accepted, whole=whole).alarms if whole or not end else []:
            alarm.device, alarm.emulated = own[-1].device, bool(own[-1].emulated)
            if end and not alarm.ended:
                alarm.ended, alarm.recovered, alarm.recovered_at = "superseded", end.run_id, end.started
            found[alarm.opened, alarm.family, alarm.qubits] = alarm
    return sorted(found.values(), key=lambda alarm: alarm.opened_at)
