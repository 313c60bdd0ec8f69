"""`qbench known add`, `list` and `remove`."""

from argparse import Namespace
from datetime import UTC, datetime
from pathlib import Path

from pytest_qbench.circuits.parts import Place, find_parts, parts_text
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.cli.common import day_of, project, refresh_index, show
from pytest_qbench.devices.catalog import open_device, reachable_profile
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.report.alarm_words import of_issue
from pytest_qbench.report.columns import table
from pytest_qbench.report.overview import device_label
from pytest_qbench.tracking.devices import by_device
from pytest_qbench.tracking.known import add_issue, all_issues, issues_on, remove_issues
from pytest_qbench.tracking.store import Store


def add(args: Namespace) -> None:
    """Enter a part as known to be bad."""
    until = day_of(args.until, "--until")
    store, device = _device(args)
    for place in _places(device, args.place):
        issue = add_issue(store.out, device, place, args.reason, until)
        show([printable(f"Known issue of {device_label(device.name, device.emulated)}: {of_issue(issue)}")])
    show(["It is still measured, and fails no run. The entry ends with the first run that finds it good again."])
    refresh_index(store.out)


def remove(args: Namespace) -> None:
    """Let a part's limits apply again."""
    store, device = _device(args)
    places, issues, name = _places(device, args.place), issues_on(store.out, device), device.name
    if lacking := [place for place in places if place not in [issue.qubits for issue in issues]]:
        others = f"; {parts_text(issue.qubits for issue in issues)} has" if issues else ""
        raise InputError(f"{parts_text(lacking)} has no known issue on {device_label(name, device.emulated)}{others}")
    remove_issues(store.out, [issue for issue in issues if issue.qubits in places])
    show([printable(f"The limits apply again to {parts_text(places)} of {device_label(name, device.emulated)}.")])
    refresh_index(store.out)


def list_issues(args: Namespace) -> None:
    """Print the issues that hold or, with --all, also those that have ended."""
    now, rows = datetime.now(UTC), [("device", "part", "since", "until", "state", "reason")]
    name = _device(args)[1].name if args.device else None
    for one in all_issues(project(args, "out")[1].out):
        if (args.all or one.holds_at(now)) and name in (None, one.device):
            state = (
                f"{one.ended.why} {one.ended.at:%Y-%m-%d}" if one.ended else "holds" if one.holds_at(now) else "expired"
            )
            start = device_label(one.device, one.emulated), place_name(one.qubits), f"{one.created:%Y-%m-%d}"
            rows.append((*start, str(one.until or ""), state, one.reason))
    show(table(rows) if rows[1:] else ["No known issue."])


def _places(device: DeviceInfo, text: str) -> tuple[Place, ...]:
    if not (names := [name.strip() for name in text.split(",") if name.strip()]):
        raise InputError("name a qubit or a coupler, such as QB1-QB3")
    return find_parts(device.topology, names)


def _device(args: Namespace) -> tuple[Store, DeviceInfo]:
    """The one that is named, else the project's, else the only one that has runs. Stored runs spare a connection."""
    root, settings = project(args, "out", "device")
    store = Store(settings.out)
    devices = by_device(run for run in store.history.runs() if run.chip.qubits)
    if not settings.device:
        if len(devices) != 1:
            names = ", ".join(own[-1].device for own in devices) or "no device"
            raise InputError(f"{display_path(store.out)} holds runs of {names}: name one with --device")
        return store, store.load(devices[0][-1].folder).device
    meant = {name.lower() for name in (settings.device, Path(settings.device).stem)}
    # Where an emulator has the name of hardware, the hardware is meant.
    if named := sorted((own[-1] for own in devices if own[-1].device.lower() in meant), key=lambda run: run.emulated):
        return store, store.load(named[0].folder).device
    profile = reachable_profile(settings.device, emulate_when_offline=settings.emulate_when_offline)
    return store, open_device(profile, root).info
