"""Compare a run with an earlier one, metric by metric."""

from collections.abc import Sequence

from pytest_qbench.acceptance.regression import Worsening, significant
from pytest_qbench.acceptance.thresholds import RegressionFields
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import plain_key, unknown
from pytest_qbench.measuring.comparison_verdict import conclude_comparison
from pytest_qbench.measuring.coverage import built_in_when, newer_benchmarks
from pytest_qbench.protocols.interface.qubit_names import renaming
from pytest_qbench.stats.estimate import Estimate, size_of
from pytest_qbench.storage.ages import age
from pytest_qbench.storage.comparison import Change, Comparison, Method, Reason, Side
from pytest_qbench.storage.metrics import MetricRecord, Numbers
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.checks import compare_check, is_check
from pytest_qbench.tracking.circumstances import Circumstances
from pytest_qbench.tracking.pairing import ByKey, metrics_by_key, obstacle, paired
from pytest_qbench.tracking.rows import metric_key


def require_comparable(baseline: RunRecord, device: DeviceInfo) -> None:
    """Raise InputError, with the reason, unless a run on `device` can be gated against `baseline`."""
    require_same_chip(baseline, device, f"the baseline {baseline.run_id}")
    if not baseline.complete or not baseline.metrics:
        raise InputError(f"the baseline {baseline.run_id} is incomplete")


def require_same_chip(run: RunRecord, device: DeviceInfo, subject: str) -> None:
    """Raise InputError unless the run, which `subject` names, was on this device, with the same run options."""

    def kind(info: DeviceInfo) -> str:
        return "an emulator" if info.emulated else "hardware"

    other = run.device
    if other.emulated != device.emulated:
        raise InputError(f"{subject} ran on {kind(other)}, and cannot be compared with {kind(device)}")
    if other.name != device.name:
        raise InputError(f"{subject} is from another device: {other.name}, not {device.name}")
    if other.chip and device.chip and other.chip != device.chip:
        raise InputError(f"{subject} is from another chip: {other.chip}, not {device.chip}")
    if other.unusual_options != device.unusual_options:
        was, now = (info.unusual_options or "the usual ones" for info in (other, device))
        raise InputError(f"{subject} ran with other run options: {was}, not {now}")
    if None in (renaming(other.topology, device.topology), renaming(device.topology, other.topology)):
        raise InputError(
            f"{subject} cannot be matched qubit by qubit: one of the two runs numbered its qubits Q0, Q1 … "
            "on a day when the chip offered other qubits; choose another baseline"
        )


def narrowed(runs: list[RunRecord], benchmarks: Sequence[str]) -> list[RunRecord]:
    """The runs with these benchmarks alone; without any names, as they are."""
    known = sorted({metric.benchmark for run in runs for metric in run.metrics})
    wanted = {plain_key(name): name for name in benchmarks}
    if absent := [name for key, name in wanted.items() if key not in known]:
        raise InputError(f"--only: {unknown('benchmark', absent[0], known)}")

    def cut(run: RunRecord) -> RunRecord:
        kept = [metric for metric in run.metrics if metric.benchmark in wanted]
        return run.model_copy(update={"metrics": kept, "partial": run.partial or len(kept) < len(run.metrics)})

    return list(map(cut, runs)) if wanted else runs


def compare(baseline: RunRecord, run: RunRecord, false_alarm: float) -> Comparison:
    """How each metric changed. The chance that any is wrongly called worse is at most `false_alarm`."""
    before, after = metrics_by_key(baseline, run.device), metrics_by_key(run, baseline.device)
    earlier, later = Circumstances(baseline), Circumstances(run)
    changes: list[Change] = []
    tested: list[tuple[Change, Worsening]] = []
    for old, new in paired(before, after):
        if all(one.gates_nothing for one in (old, new) if one):
            continue
        if (new and is_check(new) and new.troubled) or (old and not new and is_check(old)):
            changes.append(compare_check(*(list(filter(None, [side])) for side in (old, new))))
            continue
        changes.append(change := _untested(old, new))
        if change.reason is Reason.NEW and new and _is_newer(new, baseline, run):
            change.reason = Reason.NEWER
        if not (old and new):
            continue
        change.changed = earlier.differences(old, later, new)
        if not old.unreliable and (worsening := _worsening(old, new, change)):
            tested += [(change, worsening)] if change.reason in (None, Reason.UNSOUND_A, Reason.UNSOUND_B) else []
    _test([(change, worsening) for change, worsening in tested if change.answer != "worse"], false_alarm)
    _doubt_improvements(changes, run)
    return Comparison(
        method=Method.BASELINE,
        emulated=run.device.emulated,
        a=_side(baseline),
        b=_side(run),
        baseline=baseline.run_id,
        baseline_labels=baseline.labels,
        baseline_age=age(baseline.created, run.created),
        false_alarm=false_alarm,
        changes=changes,
        unjudged=sum(change.unseen and change.after is not None for change in changes),
        gaps=_gaps(baseline, before, changes),
        switched=earlier.switched(later),
    )


def compare_runs(before: RunRecord, after: RunRecord, only: Sequence[str] = ()) -> Comparison:
    """Two stored runs as a gate by itself, with its verdict. `only` names the benchmarks to compare, if not all."""
    require_comparable(before, after.device)
    before, after = narrowed([before, after], only)
    false_alarm = after.false_alarm or (after.comparison and after.comparison.false_alarm)
    comparison = compare(before, after, false_alarm or RegressionFields().false_alarm)
    comparison.method, comparison.device, comparison.created = Method.RUNS, after.device, after.created
    comparison.partial = before.partial or after.partial
    if not after.complete:
        comparison.errors.append(f"Run {after.run_id} is incomplete, so a regression may be hidden.")
    if (before.analysis_of or before.run_id) == (after.analysis_of or after.run_id):
        comparison.notes.append("Both sides are the same measurement, so they show nothing of a change.")
    conclude_comparison(comparison)
    return comparison


def change_of(metric: MetricRecord, changes: dict[tuple[str, ...], Change]) -> Change | None:
    """A metric's entry in `changes_by_metric`. Changes that were stored without their measurement go by name."""
    return changes.get((*metric_key(metric), metric.measurement)) or changes.get((*metric_key(metric), ""))


def changes_by_metric(record: RunRecord) -> dict[tuple[str, ...], Change]:
    changes = record.comparison.changes if record.comparison else []
    return {(*metric_key(change), change.measurement): change for change in changes if change.after}


def _side(run: RunRecord) -> Side:
    labels = ", ".join(f"{key}={value}" for key, value in run.labels.items())
    return Side(name=f"{run.run_id} ({labels})" if labels else run.run_id, runs=[run.run_id], accepted=run.accepted)


def _is_newer(metric: MetricRecord, baseline: RunRecord, run: RunRecord) -> bool:
    """Whether the baseline's release could not have measured it: its benchmark is newer, or it is a case's new knob."""
    newer = newer_benchmarks([baseline, run]) & set(built_in_when(run))
    if not newer or metric.benchmark in newer:
        return bool(newer)
    had_its_case = any((one.benchmark, one.where) == (metric.benchmark, metric.where) for one in baseline.measurements)
    return had_its_case and metric.verdict == "unchecked" and not metric.tolerance_stated


def _untested(old: MetricRecord | None, new: MetricRecord | None) -> Change:
    """As far as it is known without statistics."""
    change = Change.about(next(filter(None, (new, old))), obstacle(old, new))
    change.before, change.after = (Numbers.of(metric.tracked) if metric else None for metric in (old, new))
    change.measurement, change.hint = (new.measurement, new.hint) if new else ("", None)
    if not (old and new) or change.reason:
        return change
    had_number = old.estimate() is not None
    if not old.unreliable and ((new.lost and not old.lost) or (had_number and new.estimate() is None)):
        change.answer, change.problem = "worse", new.problem or "it has no number"
    elif not (old.sound and new.sound):
        change.reason, unsound = (Reason.UNSOUND_A, old) if new.sound else (Reason.UNSOUND_B, new)
        change.problem = unsound.problem or "it has no number"
    return change


def _worsening(old: MetricRecord, new: MetricRecord, change: Change) -> Worsening | None:
    """It is also written into the change. None if a number is missing."""
    was, now = old.tracked.estimate(), new.tracked.estimate()
    if not (was and now):
        return None
    sizes = (size_of(was), size_of(now)) if new.signed else (was, now)
    worsening = Worsening.between(*sizes, new.better == "higher", new.tolerance)
    change.change, change.stderr = now.value - was.value, worsening.stderr
    if new.better:
        change.worsening = Numbers.of(Estimate.symmetric(worsening.size, worsening.stderr, worsening.dof))
        change.tolerance = worsening.tolerance
    return worsening


def _test(tested: list[tuple[Change, Worsening]], false_alarm: float) -> None:
    """Give each its answer. An unsound number can show that it is worse, but never that it is not."""
    worse = significant([worsening for _, worsening in tested], false_alarm)
    better = significant([worsening.reversed() for _, worsening in tested], false_alarm)
    # In Holm's procedure, each that is found lowers the threshold for the rest.
    ranks = {index: rank for rank, index in enumerate(sorted(worse, key=lambda index: tested[index][1].chance))}
    for index, (change, worsening) in enumerate(tested):
        if index in worse:
            change.answer, change.reason, change.problem = "worse", None, None
        elif not change.reason:
            change.answer, change.improved = "not worse", index in better
        change.threshold = worsening.threshold(len(tested) - ranks.get(index, len(worse)), false_alarm)
        change.detectable = worsening.detectable(len(tested), false_alarm)


def _doubt_improvements(changes: list[Change], run: RunRecord) -> None:
    """A broken gate can make other figures of its case look better: one that does nothing leaks nothing."""
    broken = {change.measurement for change in changes if change.answer == "worse"}
    broken &= {metric.measurement for metric in run.metrics if metric.troubled}
    for change in changes:
        if change.improved and change.measurement in broken:
            change.answer, change.improved = "undecided", False
            change.reason, change.problem = Reason.UNSOUND_B, "another figure of its case is broken"
        change.hint = change.hint if change.answer == "worse" else None


def _gaps(baseline: RunRecord, before: ByKey, changes: list[Change]) -> list[str]:
    known, had = built_in_when(baseline), {(benchmark, case) for benchmark, case, *_ in before}
    cases = dict.fromkeys((change.benchmark, change.case) for change in changes if change.reason is Reason.NEW)
    return [f"{benchmark} {case}" for benchmark, case in cases if benchmark in known and (benchmark, case) not in had]
