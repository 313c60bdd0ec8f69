"""Compare a run with an earlier one, metric by metric."""

from pytest_qbench.acceptance.regression import Worsening, significant
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.devices.claims import implementations
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.interface.qubit_names import renamed, renaming
from pytest_qbench.storage.record import Change, ChangeStatus, Comparison, MetricRecord, Numbers, RunRecord
from pytest_qbench.tracking.history import metric_key
from pytest_qbench.tracking.trends import switched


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
    before, after = _metrics(baseline, run.device), _metrics(run, baseline.device)
    changes: list[Change] = []
    tested: list[tuple[Change, Worsening]] = []
    for key, metric in (after | {key: old for key, old in before.items() if key not in after}).items():
        old, new = before.get(key), after.get(key)
        change = Change(
            **metric.subject(),
            name=metric.name,
            hint=metric.hint,
            status=_status(old, new),
            before=_numbers(old),
            after=_numbers(new),
        )
        changes.append(change)
        was, now = (numbers.estimate() if numbers else None for numbers in (change.before, change.after))
        if was and now and change.status in ("unchanged", "not compared"):
            worsening = Worsening.between(was, now, metric.better == "higher", metric.tolerance)
            change.change, change.stderr = now.value - was.value, worsening.stderr
            if change.status == "unchanged":
                tested.append((change, worsening))
    worse = significant([worsening for _, worsening in tested], false_alarm)
    better = significant([worsening.reversed() for _, worsening in tested], false_alarm)
    for index, (change, worsening) in enumerate(tested):
        change.status = "worse" if index in worse else "better" if index in better else "unchanged"
        change.tolerance, change.detectable = worsening.tolerance, worsening.detectable(len(tested), false_alarm)
    for change in changes:
        change.hint = change.hint if change.status == "worse" else None
    return Comparison(
        baseline=baseline.run_id,
        baseline_labels=baseline.labels,
        false_alarm=false_alarm,
        changes=changes,
        switched=[*switched(implementations(baseline.claimed), implementations(run.claimed)), *_idle(baseline, run)],
    )


def _metrics(run: RunRecord, other: DeviceInfo) -> dict[tuple[str, ...], MetricRecord]:
    """By key, in the provider's qubit names if either run has them."""
    names, metrics = renaming(run.device.topology, other.topology) or {}, {}
    for metric in run.metrics:
        case, qubits = renamed(metric.case, metric.qubits, names)
        respelt = metric.model_copy(update={"case": case, "qubits": qubits})
        metrics[metric_key(respelt)] = metric if run.device.aliases else respelt
    return metrics


def _idle(baseline: RunRecord, run: RunRecord) -> list[str]:
    """Why metrics with idle gates have other settings, if they do."""
    was, now = (one.device.idle or "id or the default delay" for one in (baseline, run))
    return [] if was == now else [f"idle gate: {was} → {now}, so metrics with idle gates are not compared"]


def _numbers(metric: MetricRecord | None) -> Numbers | None:
    return metric and Numbers(**metric.tracked.model_dump(include=set(Numbers.model_fields)))


def _status(old: MetricRecord | None, new: MetricRecord | None) -> ChangeStatus:
    """As far as it is known without statistics; "unchanged" is still to be tested."""
    if old is None or new is None:
        return "new" if old is None else "missing"
    if old.settings and new.settings and old.settings != new.settings:
        return "other settings"
    if new.better is None or old.tracked.estimate() is None:
        return "not compared"
    if new.estimate() is None:
        return "worse"  # it had a number, and has lost it
    return "unchanged" if new.tracked.estimate() else "not compared"
