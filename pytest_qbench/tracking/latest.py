"""What `latest` stands for: the newest run to look at, or the newest run that is fit to gate against."""

import contextlib
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import InputError, StorageError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.protocols.interface.qubit_names import renaming
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.manifest import Manifest
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import MANIFEST, RESULT, time_in
from pytest_qbench.storage.waiting import WAITING
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.rows import RunRow, series_key

_CANDIDATES = 200


def newest_run(history: History, warn: Callable[[str], None]) -> RunRow:
    """The run that started last, on any device. If that one has no readable result, an older one never stands in."""
    every = history.runs()
    runs = [run for run in every if not (run.empty or is_in_future(run.started))]
    for run in (run for run in every if is_in_future(run.started)):
        warn(f"latest passes over run {run.run_id}, which is dated in the future ({run.started:%Y-%m-%d %H:%M} UTC)")
    since = runs[-1].started if runs else datetime.min.replace(tzinfo=UTC)
    unread = [(_started(history.out / name), name) for name in history.unindexed()]
    later = [(started, name) for started, name in unread if started and started > since and not is_in_future(started)]
    if later:
        _, name = max(later)
        other = f"; the last one with a result is {runs[-1].folder}" if runs else ""
        raise StorageError(f"the latest run, {name}, {_trouble(history.out / name)}{other}")
    if not runs:
        raise InputError(f"{display_path(history.out)} holds no run yet")
    return runs[-1]


def baseline_candidates(history: History, device: DeviceInfo) -> list[RunRow]:
    """The accepted runs of this device and chip with the same run options, oldest first. Raises if there is none.

    A retry therefore never passes against the failure before it, and old counts that were judged again do not count.
    """
    runs = history.runs(device=device.name, emulated=device.emulated)
    runs = [run for run in runs if run.counts and not is_in_future(run.started)]
    conditions: dict[str, Callable[[RunRow], bool]] = {
        "": lambda run: True,
        " on this chip": lambda run: run.may_be_on(device.chip),
        " with these run options": lambda run: run.run_options == device.unusual_options,
        " that was accepted": lambda run: bool(run.accepted),
    }
    for words, holds in conditions.items():
        last, runs = runs[-1:], list(filter(holds, runs))
        if not runs:
            message = f"{display_path(history.out)} holds no complete run of {device.name}{words} yet"
            if "accepted" in words:
                message += f"; to gate against another, name it, as in --qbench-baseline={last[0].folder}"
            raise InputError(message)
    matched = [run for run in runs if renaming(run.chip, device.topology) is not None]
    return matched or runs  # the last of those is then refused, with the reason


def best_baseline(history: History, record: RunRecord) -> RunRow:
    """The newest candidate among those that share the most metrics with a run.

    Otherwise a quick look at one benchmark would switch the gate off for all the others.
    """
    runs = baseline_candidates(history, record.device)[-_CANDIDATES:]
    wanted = set(map(series_key, record.metrics))
    shared = Counter(
        point.run.folder
        for one in history.series(runs, chip=record.device.topology)
        if series_key(one) in wanted
        for point in one.points
    )
    return max(reversed(runs), key=lambda run: shared[run.folder])


def _started(folder: Path) -> datetime | None:
    """From its manifest or else its name. None for a folder that is no run."""
    with contextlib.suppress(StorageError):
        return read_model(folder / MANIFEST, Manifest).created
    # A name has whole seconds, and a doubt must count against the older run.
    return named.replace(microsecond=999_999) if (named := time_in(folder.name)) else None


def _trouble(folder: Path) -> str:
    try:
        if (folder / RESULT).exists():
            read_model(folder / RESULT, RunRecord)
    except StorageError as error:
        return f"cannot be read: {error}"
    if (folder / WAITING).exists():
        return "has no result: it waits for counts, and then needs --qbench-resume"
    return "has no result: it is still going, or it was killed and needs --qbench-resume"
