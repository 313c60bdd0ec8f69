"""The tables of the history's index: how a run goes in, and how it comes out."""

import contextlib
import json
import shlex
import sqlite3
from dataclasses import astuple
from datetime import UTC, datetime
from functools import cache, lru_cache
from typing import Any

from pytest_qbench.circuits.topology import Topology
from pytest_qbench.measuring.usable import Parts
from pytest_qbench.protocols.interface.quantities import Loss
from pytest_qbench.storage.comparison import Reason
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.circumstances import gates_of
from pytest_qbench.tracking.rows import RunRow, metric_key

# What a metric says of itself, as the last fields of `MetricHistory`.
_DECLARED = ("loss", "unit", "quantity", "quoted", "about")
VERSION = 9
SCHEMA = f"""
CREATE TABLE runs (number INTEGER PRIMARY KEY, folder TEXT UNIQUE, stamp TEXT, run_id TEXT, created TEXT, device TEXT,
    emulated INTEGER, verdict TEXT, complete INTEGER, regressed INTEGER, calibration_id TEXT, git_commit TEXT,
    labels TEXT, analysis_of TEXT, run_options TEXT, implementations TEXT, chip TEXT,
    chip_label TEXT, accepted INTEGER, empty INTEGER, families TEXT, lost TEXT, partial INTEGER, outage INTEGER,
    chip_is_good INTEGER, known TEXT, usable_qubits INTEGER, asked TEXT, recheck_of TEXT);
CREATE TABLE series (number INTEGER PRIMARY KEY, benchmark TEXT, "case" TEXT, options TEXT, name TEXT, qubits TEXT,
    settings TEXT, declaration TEXT, UNIQUE (benchmark, "case", options, name, qubits, settings, declaration));
CREATE TABLE points (series INTEGER, run INTEGER, value REAL, stderr REAL, low REAL, high REAL, min REAL, max REAL,
    verdict TEXT, problem TEXT, unreliable INTEGER, PRIMARY KEY (series, run)) WITHOUT ROWID;
CREATE TABLE memos (name TEXT PRIMARY KEY, stamp TEXT, text TEXT);
PRAGMA user_version = {VERSION};
"""


def _lost(run: RunRecord) -> list[str]:
    changes = run.comparison.changes if run.comparison and run.comparison.lost and run.require_whole else []
    return sorted({change.quantity for change in changes if change.reason is Reason.OTHER_SETTINGS})


def insert_run(db: sqlite3.Connection, series: dict[Any, Any], folder: str, stamp: str, run: RunRecord) -> None:
    created = (run.created or datetime.fromtimestamp(0, UTC)).astimezone(UTC).isoformat(timespec="microseconds")
    device = run.device
    row = (
        *(folder, stamp, run.run_id, created, device.name, device.emulated, run.verdict, run.complete),
        *(bool(run.regressions), device.calibration_id, run.git_commit, json.dumps(run.labels), run.analysis_of),
        *(device.unusual_options, json.dumps(gates_of(run)), json.dumps(astuple(device.topology))),
        *(device.chip, run.accepted, run.complete and not (run.tests or run.metrics)),
        json.dumps(run.history.families if run.history else []),
        json.dumps(_lost(run)),
        *(run.partial, run.outage, bool(run.chip_checks) and all(one.verdict == "pass" for one in run.chip_checks)),
        json.dumps([one.qubits for one in run.known if not one.ended or one.ended.why == "recovered"]),
        len((run.usable or Parts(run).usable()).qubits),
        _asked(run.command),
        run.recheck and run.recheck.of,
    )
    number = db.execute(f"INSERT INTO runs VALUES (NULL{', ?' * len(row)})", row).lastrowid
    points = []
    for metric in run.metrics:
        declaration = json.dumps([getattr(metric, name) for name in _DECLARED])
        key = *metric_key(metric), json.dumps(metric.qubits), metric.settings, declaration
        if key not in series:
            series[key] = db.execute("INSERT INTO series VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", key).lastrowid
        at = metric.tracked
        numbers = at.value, at.stderr, at.low, at.high, metric.min, metric.max
        points.append((series[key], number, *numbers, metric.verdict, metric.problem, metric.unreliable))
    db.executemany("INSERT OR REPLACE INTO points VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", points)


def _asked(command: str) -> str:
    with contextlib.suppress(ValueError, IndexError):
        return shlex.split(command)[1]
    return ""


def run_row(values: tuple[Any, ...]) -> RunRow:
    fields = dict(zip(RunRow._fields, values, strict=True))
    fields["chip"] = _chip(fields["chip"])
    for name in ("labels", "implementations", "families", "lost"):
        fields[name] = _decoded(fields[name])
    fields["known"] = tuple(map(tuple, _decoded(fields["known"])))
    return RunRow._make(fields.values())


_decoded = lru_cache(maxsize=256)(json.loads)  # most runs have the same, and nothing changes them


@cache
def read_declaration(text: str) -> dict[str, Any]:
    declared = dict(zip(_DECLARED, json.loads(text), strict=True))
    return declared | {"loss": declared["loss"] and Loss(declared["loss"])}


@lru_cache(maxsize=64)  # most runs of a device have the same
def _chip(text: str) -> Topology:
    qubits, couplers, aliases = json.loads(text)
    return Topology(tuple(qubits), tuple(map(tuple, couplers)), tuple(map(tuple, aliases)))
