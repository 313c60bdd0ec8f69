"""Compare a run with an earlier one, metric by metric."""

from collections.abc import Iterator

from pytest_qbench.acceptance.regression import Worsening, significant
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.devices.claims import implementations
from pytest_qbench.errors import InputError
from pytest_qbench.measuring.coverage import built_in_when
from pytest_qbench.protocols.interface.qubit_names import renamed, renaming
from pytest_qbench.stats.estimate import NO_SIGNAL, size_of
from pytest_qbench.storage.ages import age
from pytest_qbench.storage.record import Change, ChangeStatus, Comparison, MetricRecord, Numbers, RunRecord
from pytest_qbench.tracking.history import metric_key
from pytest_qbench.tracking.trends import switched

# Metrics by what names them. Two circuits may share a name, so a key may hold several.
_ByKey = dict[tuple[str, ...], list[MetricRecord]]


def require_comparable(baseline: RunRecord, device: DeviceInfo) -> None:
    """Raise InputError, with the reason, unless a run on `device` can be gated against `baseline`."""

    def kind(info: DeviceInfo) -> str:
        return "an emulator" if info.emulated else "hardware"

    other, subject = baseline.device, f"the baseline {baseline.run_id}"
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
    if not baseline.complete or not baseline.metrics:
        raise InputError(f"{subject} is incomplete")


def compare(baseline: RunRecord, run: RunRecord, false_alarm: float) -> Comparison:
    """How each metric changed. The chance that any is wrongly called worse is at most `false_alarm`."""
    before, after = metrics_by_key(baseline, run.device), metrics_by_key(run, baseline.device)
    changes: list[Change] = []
    tested: list[tuple[Change, Worsening]] = []
    unjudged = 0
    for metric, old, new in _paired(before, after):
        change = Change(
            **metric.subject(),
            name=metric.name,
            hint=metric.hint,
            status=_status(old, new),
            before=_numbers(old),
            after=_numbers(new),
            measurement=new.measurement if new else "",
        )
        changes.append(change)
        if new and new.better and change.status not in ("worse", "unchanged"):
            unjudged += 1
        was, now = (numbers.estimate() if numbers else None for numbers in (change.before, change.after))
        if was and now and change.status in ("unchanged", "not compared"):
            sizes = (size_of(was), size_of(now)) if metric.signed else (was, now)
            worsening = Worsening.between(*sizes, metric.better == "higher", metric.tolerance)
            change.change, change.stderr = now.value - was.value, worsening.stderr
            if change.status == "unchanged":
                tested.append((change, worsening))
    worse = significant([worsening for _, worsening in tested], false_alarm)
    better = significant([worsening.reversed() for _, worsening in tested], false_alarm)
    # In Holm's procedure, each that is found lowers the threshold for the rest.
    ranks = {index: rank for rank, index in enumerate(sorted(worse, key=lambda index: tested[index][1].chance))}
    for index, (change, worsening) in enumerate(tested):
        change.status = "worse" if index in worse else "better" if index in better else "unchanged"
        among = len(tested) - ranks.get(index, len(worse))
        change.tolerance, change.threshold = worsening.tolerance, worsening.threshold(among, false_alarm)
        change.detectable = worsening.detectable(len(tested), false_alarm)
    # A broken gate can make other figures of its case look better: one that does nothing leaks nothing.
    broken = {change.measurement for change in changes if change.status == "worse"}
    broken &= {metric.measurement for metric in run.metrics if metric.troubled}
    for change in changes:
        change.status = "not compared" if change.status == "better" and change.measurement in broken else change.status
        change.hint = change.hint if change.status == "worse" else None
    return Comparison(
        baseline=baseline.run_id,
        baseline_labels=baseline.labels,
        false_alarm=false_alarm,
        changes=changes,
        unjudged=unjudged,
        gaps=_gaps(baseline, before, after),
        baseline_age=age(baseline.created, run.created),
        switched=[*switched(implementations(baseline.claimed), implementations(run.claimed)), *_idle(baseline, run)],
    )


def metrics_by_key(run: RunRecord, other: DeviceInfo) -> _ByKey:
    """In the provider's qubit names if either run has them. A metric that two limits judged counts once."""
    names = renaming(run.device.topology, other.topology) or {}
    metrics: _ByKey = {}
    for metric in {
        (metric.measurement, metric.settings, *metric_key(metric)): metric for metric in run.metrics
    }.values():
        case, qubits = renamed(metric.case, metric.qubits, names)
        respelt = metric.model_copy(update={"case": case, "qubits": qubits})
        metrics.setdefault(metric_key(respelt), []).append(metric if run.device.aliases else respelt)
    return metrics


def _paired(before: _ByKey, after: _ByKey) -> Iterator[tuple[MetricRecord, MetricRecord | None, MetricRecord | None]]:
    """(either, old, new) for every metric of both runs. Among namesakes, each finds the one of the same circuits."""
    for key in after | before:
        olds, news = list(before.get(key, [])), list(after.get(key, []))
        for alike in (("settings", "measurement"), ("settings",)):
            for new in list(news):
                same = (old for old in olds if all(getattr(old, name) == getattr(new, name) for name in alike))
                if old := next(same, None):
                    olds.remove(old)
                    news.remove(new)
                    yield new, old, new
        if len(olds) == len(news) == 1:
            yield news[0], olds[0], news[0]
        else:
            yield from ((new, None, new) for new in news)
            yield from ((old, old, None) for old in olds)


def _gaps(baseline: RunRecord, before: _ByKey, after: _ByKey) -> list[str]:
    known = built_in_when(baseline)
    had = {(benchmark, case) for benchmark, case, *_ in before}
    cases = dict.fromkeys((benchmark, case) for benchmark, case, *_ in after)
    return [f"{benchmark} {case}" for benchmark, case in cases if benchmark in known and (benchmark, case) not in had]


def change_of(metric: MetricRecord, changes: dict[tuple[str, ...], Change]) -> Change | None:
    """A metric's entry in `changes_by_metric`. Changes that were stored without their measurement go by name."""
    return changes.get((*metric_key(metric), metric.measurement)) or changes.get((*metric_key(metric), ""))


def changes_by_metric(record: RunRecord) -> dict[tuple[str, ...], Change]:
    changes = record.comparison.changes if record.comparison else []
    return {(*metric_key(change), change.measurement): change for change in changes if change.after}


def _idle(baseline: RunRecord, run: RunRecord) -> list[str]:
    """Why metrics with idle gates have other settings, if they do."""
    was, now = (one.device.idle or "id or the default delay" for one in (baseline, run))
    return [] if was == now else [f"idle gate: {was} → {now}, so metrics with idle gates are not compared"]


def _numbers(metric: MetricRecord | None) -> Numbers | None:
    return metric and Numbers(**metric.tracked.model_dump(include=set(Numbers.model_fields)))


def _is_silent(metric: MetricRecord) -> bool:
    return (metric.problem or "").startswith(NO_SIGNAL)


def _status(old: MetricRecord | None, new: MetricRecord | None) -> ChangeStatus:
    """As far as it is known without statistics; "unchanged" is still to be tested."""
    if old is None or new is None:
        return "new" if old is None else "missing"
    if old.settings and new.settings and old.settings != new.settings:
        return "other settings"
    if new.better is None or old.tracked.estimate() is None:
        return "not compared"
    if new.estimate() is None or (_is_silent(new) and not _is_silent(old)):
        return "worse"  # it had a number, and has lost it
    return "unchanged" if new.tracked.estimate() else "not compared"
