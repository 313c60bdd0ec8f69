"""New levels that a lab has accepted for a device, each with its reason."""

import secrets
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from pytest_qbench.errors import InputError
from pytest_qbench.stats.episodes import CHIP
from pytest_qbench.stats.usual import LEAST_RUNS
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.usual import AcceptedLevels
from pytest_qbench.tracking.families import FAMILIES
from pytest_qbench.tracking.lost_families import awaits_acceptance, was_judged
from pytest_qbench.tracking.replay import JudgedFamily, alike_runs, replay, runs_on_chip, source_of
from pytest_qbench.tracking.rows import Machine
from pytest_qbench.tracking.store import Store

FOLDER = "accepted"
MAX_REASON = 2000


def all_accepted(out: Path) -> list[AcceptedLevels]:
    """Those among the runs in `out`, in the order in which they take effect."""
    found = [read_model(path, AcceptedLevels) for path in out.glob(f"{FOLDER}/*.json")]
    return sorted(found, key=lambda one: (one.since, one.created))


def accepted_levels(out: Path, machine: Machine, options: str) -> list[AcceptedLevels]:
    """Those that hold for runs on this device and chip, with these run options."""
    return [
        one
        for one in all_accepted(out)
        if Machine(one.device, one.emulated, one.chip).may_be(machine) and one.run_options == options
    ]


def reason_of(text: str, what: str) -> str:
    """What was typed for --reason, on one line. `what` it is to say is for the error."""
    reason = " ".join(text.split())
    if not reason or len(reason) > MAX_REASON or not reason.isprintable():
        raise InputError(f"--reason: say {what}, in at most {MAX_REASON} printable characters")
    return reason


def accept(store: Store, record: RunRecord, reason: str, qubits: Collection[str]) -> tuple[Path, AcceptedLevels]:
    """Make what tripped the history gate in a run the usual level, from the next run on. Returns the stored file.

    With `qubits`, only places that lie within those are accepted, and also if they have not tripped yet.
    """
    reason, device = reason_of(reason, "why the new level is acceptable"), record.device
    if record.analysis_of or not (record.complete and record.created):
        raise InputError(
            f"run {record.run_id} is {'a new analysis' if record.analysis_of else 'incomplete'}; name another"
        )
    earlier = accepted_levels(store.out, Machine.of(device), device.unusual_options)
    runs = runs_on_chip(store.history, record)
    runs = [run for run in runs if run.started < record.created or is_in_future(run.started)]
    levels: dict[str, dict[str, float]] = {}
    alike, restarted = alike_runs(runs, record), []
    judged = {one.track.family: one for one in replay(store.history, alike, earlier, record).judged}
    for family in FAMILIES:
        if one := judged.get(family):
            restarted += [family.name] if not qubits and awaits_acceptance(alike, family, earlier) else []
            for metric, level in _new_levels(one, qubits):
                levels.setdefault(source_of(metric), {})["-".join(metric.qubits)] = level
        elif not qubits and was_judged(store.history, runs, record, family, earlier):
            restarted.append(family.name)
    if not (levels or restarted):
        where = f" on {','.join(qubits)}" if qubits else ""
        raise InputError(
            f"nothing{where} in run {record.run_id} has a new level to accept. "
            "A part without a number has none: mend it, or say that it is bad with qbench known add"
        )
    now = datetime.now(UTC)
    accepted = AcceptedLevels(
        device=device.name,
        emulated=device.emulated,
        chip=device.chip,
        run_options=device.unusual_options,
        run_id=record.run_id,
        since=record.created,
        created=now,
        reason=reason,
        levels=levels,
        restarted=restarted,
    )
    path = store.out / FOLDER / f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(3)}.json"
    write_model(path, accepted)
    return path, accepted


def _new_levels(one: JudgedFamily, qubits: Collection[str]) -> Iterator[tuple[MetricRecord, float]]:
    """For a place, the median of the runs in which it was bad. A shift of the chip moves all places alike."""
    track, day = one.track, one.track.days[-1]
    found, inside = day.judgement, [set(metric.qubits) <= set(qubits) for metric in one.metrics]
    of_chip = found.shifted or found.chip_slid or CHIP in day.troubles
    if of_chip and any(inside) and not all(inside):
        # With one place accepted, too few would be left to trip the gate, and all would pass.
        raise InputError(f"--qubits: the {track.family.title} errors have moved across the chip, so accept all or none")
    for place, metric in enumerate(one.metrics):
        is_bad = found.slid[place] or found.stayed[place] or place in day.troubles
        if found.shifted:
            level = found.usual[place] + np.nanmedian(found.excess)
        elif of_chip or is_bad or (qubits and found.streak[place]):
            measured = track.levels[~np.isnan(track.levels[:, place]), place]
            level = np.median(measured[-min(found.streak[place] or LEAST_RUNS, LEAST_RUNS) :])
        else:
            continue
        if np.isfinite(level) and (not qubits or set(metric.qubits) <= set(qubits)):
            yield metric, float(f"{np.exp(level):.4g}")
