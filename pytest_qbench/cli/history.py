"""`qbench history`, `export` and `baseline accept`."""

import sys
from argparse import Namespace
from datetime import date
from pathlib import Path

from pytest_qbench.cli.common import deliver, deliver_page, project, show
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.report.export import EXPORTS
from pytest_qbench.report.history_page import history_page
from pytest_qbench.report.overview import device_label
from pytest_qbench.report.rendering import home_of
from pytest_qbench.report.terminal import table
from pytest_qbench.storage.metrics import Numbers
from pytest_qbench.storage.run_folder import REPORT
from pytest_qbench.storage.usual import AcceptedLevels
from pytest_qbench.tracking.accepted import accept, all_accepted
from pytest_qbench.tracking.history import MetricHistory, RunRow
from pytest_qbench.tracking.store import Store
from pytest_qbench.tracking.trends import Event, events, incidents

_LATEST = 20


def history(args: Namespace) -> None:
    """Print the chosen runs with their steps and drifts, and write the history page."""
    store, runs, found = _select(args)
    lines = _value_table(found) if args.metric else _run_table(runs)
    watched = [(series, events(series, len(found))) for series in found]
    changes = [
        f"{_device(incident.lead.series)} {incident}"
        for incident in incidents(one for _, own in watched for one in own)
    ]
    devices = {(run.device, bool(run.emulated)) for run in runs}
    lines += [
        printable(f"Accepted with run {one.run_id}: {_levels(one)}. Reason: {one.reason}")
        for one in all_accepted(store.out)
        if (one.device, one.emulated) in devices
    ]
    show([*lines, "", *map(printable, changes or ["No step or drift was found."])])
    path = Path(args.html or store.out / "history.html")
    deliver_page(history_html(watched, path, store), path, store.out)


def history_html(watched: list[tuple[MetricHistory, list[Event]]], path: Path, store: Store) -> str:
    """The history's page, for that path."""
    pages = (page.parent.name for page in store.out.glob(f"*/{REPORT}"))
    return history_page(watched, home_of(path, store.out), pages)


def export(args: Namespace) -> None:
    """Write the chosen runs' metrics in another tool's format."""
    deliver(EXPORTS[args.format](_select(args, args.run)[2]), args.output)


def accept_level(args: Namespace) -> None:
    """Make what tripped the history gate the device's usual level."""
    _, settings = project(args, "out", "qubits")
    store = Store(settings.out)
    record = store.load(args.run)
    qubits = record.device.topology.find(settings.qubits) if args.qubits else ()
    path, accepted = accept(store, record, args.reason, qubits)
    show([printable(f"From now on usual for {accepted.device}: {_levels(accepted)}"), f"Wrote {display_path(path)}"])


def _select(args: Namespace, only: str | None = None) -> tuple[Store, list[RunRow], list[MetricHistory]]:
    _, settings = project(args, "out", "label", "qubits")
    store = Store(settings.out)
    # The project's own labels and qubits describe new runs; they are no filter.
    labels = {key: value for key, value in settings.label.items() if key in _keys(args.label or [])}
    since, until = _day(args.since, "--since") or "", _day(args.until, "--until") or "~"
    runs = store.history.runs(device=args.device, labels=labels, since=since, until=until)
    for problem in store.history.skipped:
        print(f"qbench: left out {problem}", file=sys.stderr)
    if only:
        run_id = store.load(only).run_id
        runs = [run._replace(analysis_of=None) for run in runs if run.run_id == run_id]
    found = store.history.series(runs, metric=args.metric, qubits=settings.qubits if args.qubits else ())
    if not found:
        what = "no metric of its runs matches" if runs else "no run matches" if store.history.runs() else "no runs yet"
        raise InputError(f"{display_path(store.out)}: {what}")
    return store, runs, found


def _keys(labels: list[str]) -> set[str]:
    return {label.partition("=")[0].strip() for label in labels}


def _day(text: str | None, option: str) -> str | None:
    try:
        return text and date.fromisoformat(text.strip()).isoformat()
    except ValueError:
        raise InputError(f"{option}: expected a date as YYYY-MM-DD, found {text!r}") from None


def _device(item: RunRow | MetricHistory) -> str:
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
