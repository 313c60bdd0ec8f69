"""`qbench history`, `export` and `baseline accept`."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from pytest_qbench.cli.common import day_of, deliver, deliver_page, project, refresh_index, show
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.report import alarm_words
from pytest_qbench.report.columns import table
from pytest_qbench.report.export import as_csv, as_json, as_openmetrics
from pytest_qbench.report.history_page import history_page, history_stamp
from pytest_qbench.report.links import HISTORY
from pytest_qbench.report.overview import device_label
from pytest_qbench.report.prometheus import as_prometheus
from pytest_qbench.report.status import status_of
from pytest_qbench.storage.metrics import Numbers
from pytest_qbench.storage.usual import AcceptedLevels, Alarm
from pytest_qbench.tracking.accepted import accept, all_accepted
from pytest_qbench.tracking.known import all_issues
from pytest_qbench.tracking.review import review
from pytest_qbench.tracking.rows import MetricHistory, RunRow
from pytest_qbench.tracking.store import Store
from pytest_qbench.tracking.trends import incidents

_LATEST = 20
_FILTERED = "history-filtered.html"


def history(args: Namespace) -> None:
    """Print the chosen runs with their alarms, steps and drifts, and write the history page."""
    store, runs, found = _select(args)
    _require(found, store, runs)
    lines = _value_table(found) if args.metric else _run_table(runs)
    seen, filters = review(store.history, runs, found), _filters(args)
    changes = [(one.opened_at, f"{_device(one)} alarm: {alarm_words.story(one)}") for one in seen.alarms]
    changes += [
        (incident.lead.run.started, f"{_device(incident.lead.series)} {incident}")
        for incident in incidents(one for _, own in seen.watched for one in own)
    ]
    devices = {(run.device, bool(run.emulated)) for run in runs}
    lines += [
        printable(f"Accepted with run {one.run_id}: {_levels(one)}. Reason: {one.reason}")
        for one in all_accepted(store.out)
        if (one.device, one.emulated) in devices
    ]
    lines += [
        printable(
            f"Known issue{f' ended on {one.ended.at:%Y-%m-%d}' if one.ended else ''}: {alarm_words.of_issue(one)}"
        )
        for one in all_issues(store.out)
        if (one.device, one.emulated) in devices
    ]
    show([*lines, "", *([printable(text) for _, text in sorted(changes)] or ["No step or drift was found."])])
    path = Path(args.html or store.out / (_FILTERED if filters else HISTORY))
    # With the stamp, the page of all runs stays until there is a new one.
    deliver_page(history_page(seen, path, store.out, filters) + history_stamp(store.history), path, store.out)


def _filters(args: Namespace) -> list[str]:
    """The options that narrow the history, as they were typed."""
    single = {name: getattr(args, name) for name in ("device", "metric", "qubits", "since", "until")}
    given = [*single.items(), *(("label", label) for label in args.label or ())]
    return [f"--{name}={','.join(value) if isinstance(value, list) else value}" for name, value in given if value]


def export(args: Namespace) -> None:
    """Write the chosen runs' metrics, or their devices' latest state, in another tool's format."""
    if args.format == "prometheus":
        if args.metric or args.qubits:
            raise InputError("--format=prometheus holds each device's whole state, and takes no --metric or --qubits")
        store, runs = _runs(args, args.run)
        _require(runs, store, runs)
        deliver(as_prometheus(status_of(store.history, runs)), args.output)
        return
    store, runs, found = _select(args, args.run)
    if args.format == "openmetrics":
        _require(found if args.metric or args.qubits else runs, store, runs)  # an outage is a sample too
        deliver(as_openmetrics(found, runs), args.output)
    else:
        _require(found, store, runs)
        deliver((as_csv if args.format == "csv" else as_json)(found), args.output)


def accept_level(args: Namespace) -> None:
    """Make what tripped the history gate the device's usual level."""
    _, settings = project(args, "out", "qubits")
    store = Store(settings.out)
    record = store.load(args.run)
    qubits = record.device.topology.find(settings.qubits) if args.qubits else ()
    path, accepted = accept(store, record, args.reason, qubits)
    show([printable(f"From now on usual for {accepted.device}: {_levels(accepted)}"), f"Wrote {display_path(path)}"])
    refresh_index(store.out)


def _runs(args: Namespace, only: str | None) -> tuple[Store, list[RunRow]]:
    _, settings = project(args, "out", "label")
    store = Store(settings.out)
    # The project's own labels and qubits describe new runs; they are no filter.
    labels = {key: value for key, value in settings.label.items() if key in _keys(args.label or [])}
    since, until = str(day_of(args.since or None, "--since") or ""), str(day_of(args.until or None, "--until") or "~")
    runs = store.history.runs(device=args.device, labels=labels, since=since, until=until)
    for problem in store.history.skipped:
        print(f"qbench: left out {problem}", file=sys.stderr)
    if only:
        run_id = store.load(only).run_id
        runs = [run._replace(analysis_of=None) for run in runs if run.run_id == run_id]
    return store, runs


def _select(args: Namespace, only: str | None = None) -> tuple[Store, list[RunRow], list[MetricHistory]]:
    store, runs = _runs(args, only)
    qubits = project(args, "qubits")[1].qubits if args.qubits else ()
    return store, runs, store.history.series(runs, metric=args.metric, qubits=qubits)


def _require(found: Sequence[object], store: Store, runs: list[RunRow]) -> None:
    if not found:
        what = "no metric of its runs matches" if runs else "no run matches" if store.history.runs() else "no runs yet"
        raise InputError(f"{display_path(store.out)}: {what}")


def _keys(labels: list[str]) -> set[str]:
    return {label.partition("=")[0].strip() for label in labels}


def _device(item: RunRow | MetricHistory | Alarm) -> str:
    return device_label(item.device, item.emulated)


def _levels(accepted: AcceptedLevels) -> str:
    found = [
        f"{source} " + ", ".join(f"{place} {level:.3g}" for place, level in levels.items())
        for source, levels in accepted.levels.items()
    ]
    return "; ".join([*found, *(f"a new history of {family}" for family in accepted.restarted)])


def _labels(run: RunRow) -> str:
    return " ".join(f"{key}={value}" for key, value in run.labels.items())


def _run_table(runs: list[RunRow]) -> list[str]:
    rows = [
        (run.run_id, _device(run), run.verdict if run.complete else f"{run.verdict} (incomplete)", _labels(run))
        for run in runs[-_LATEST:]
    ]
    earlier = [f"({len(runs) - _LATEST} earlier runs)"] if len(runs) > _LATEST else []
    return [*earlier, *table([("run", "device", "verdict", "labels"), *rows])]


def _value_table(found: list[MetricHistory]) -> list[str]:
    rows = [("device", "benchmark", "case", "metric", "run", "value [interval]", "verdict", "labels")]
    for series in found:
        for point in series.points[-_LATEST:]:
            value = Numbers(value=point.value, stderr=point.stderr, low=point.low, high=point.high).interval
            subject = _device(series), series.benchmark, series.case, series.name
            rows.append((*subject, point.run.run_id, value, point.verdict, _labels(point.run)))
    return table(rows)
