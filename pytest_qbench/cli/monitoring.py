"""`qbench alarms`, `availability` and `prune`."""

import json
import sys
from argparse import Namespace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pytest_qbench.cli.common import day_of, deliver, deliver_page, project, show, whole_number
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.report import alarm_words
from pytest_qbench.report import availability as shown
from pytest_qbench.report.columns import table
from pytest_qbench.report.links import home_of
from pytest_qbench.report.overview import device_label
from pytest_qbench.runs.pruning import prunable, prune
from pytest_qbench.storage.run_folder import REPORT
from pytest_qbench.tracking.availability import availability
from pytest_qbench.tracking.devices import alarms_of, by_device
from pytest_qbench.tracking.rows import RunRow
from pytest_qbench.tracking.store import Store

MAX_DAYS = 7320
_USUAL_DAYS, _MOST_LISTED = 365, 20


def alarms(args: Namespace) -> None:
    """Print every alarm of the stored runs."""
    store, devices = _devices(args)
    found = sorted((one for own in devices for one in alarms_of(store.history, own)), key=lambda one: one.opened_at)
    rows = [("device", "alarm", "opened (UTC)", "state", "lasted", "size", "red runs")]
    for one in found:
        state = one.ended or "OPEN"
        start = device_label(one.device, one.emulated), alarm_words.subject(one), f"{one.opened_at:%Y-%m-%d %H:%M}"
        rows.append((*start, state, alarm_words.length(one), alarm_words.peak(one), str(len(one.tripped))))
    still_open, runs = sum(not one.recovered for one in found), sum(map(len, devices))
    show([*(table(rows) if found else []), f"{len(found) or 'No'} alarm(s) in {runs:,} run(s); {still_open} open."])
    if args.json:
        deliver(json.dumps([one.model_dump(mode="json") for one in found], indent=1) + "\n", args.json)


def report_availability(args: Namespace) -> None:
    """Print each device's availability, and write it as a page and as CSV."""
    since, until, today = day_of(args.since, "--since"), day_of(args.until, "--until"), datetime.now(UTC).date()
    store, devices = _devices(args)
    until = min(until or today, today)
    first = min(own[0].started.date() for own in devices)
    since = since or min(until, first + timedelta(days=max((until - first).days + 1 - _USUAL_DAYS, 0)))
    if not 0 <= (until - since).days < MAX_DAYS:
        raise InputError(f"--since: {since} must be {until} or at most {MAX_DAYS:,} days before it")
    with store.history.settled():
        found = [availability(store.history, own, since, until) for own in devices]
    show(printable(line) for one in found for line in shown.as_lines(one))
    deliver(shown.as_csv(found), Path(args.csv or store.out / "availability.csv"))
    path = Path(args.html or store.out / "availability.html")
    pages = {page.parent.name for page in store.out.glob(f"*/{REPORT}")}
    deliver_page(shown.as_page(found, home_of(path, store.out), pages), path, store.out)


def prune_runs(args: Namespace) -> None:
    """List the runs whose counts can go and, if that is confirmed, remove those."""
    days, (root, settings) = whole_number(args.older_than, "--older-than", 0, MAX_DAYS), project(args, "out")
    store = Store(settings.out)
    found = prunable(store, Registry(settings.benchmarks, root), datetime.now(UTC) - timedelta(days=days))
    if not found:
        show([f"Nothing to remove in {display_path(store.out)}: no run older than {days} days has counts that may go."])
        return
    listed = found if args.verbose else found[:_MOST_LISTED]
    show(table([(display_path(run.folder), _megabytes(run.size)) for run in listed]))
    show([f"... and {len(found) - len(listed):,} more; -v lists them"] * (len(listed) < len(found)))
    what = f"the circuits and counts of {len(found):,} run(s), {_megabytes(sum(run.size for run in found))}"
    if not args.yes:
        show([f"Would remove {what}. Their results and pages would stay.", "Nothing was removed: add --yes to do it."])
        return
    for run in found:
        prune(run)
    show([f"Removed {what}. Their results and pages stay."])


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.2f} MB"


def _devices(args: Namespace) -> tuple[Store, list[list[RunRow]]]:
    store = Store(project(args, "out")[1].out)
    devices = by_device(store.history.runs(device=args.device and args.device.strip()))
    for problem in store.history.skipped:
        print(f"qbench: left out {problem}", file=sys.stderr)
    if not devices:
        names = sorted({run.device for run in store.history.runs()})
        what = unknown("device", args.device, names) if args.device and names else "no runs yet"
        raise InputError(f"{display_path(store.out)}: {what}")
    return store, devices
