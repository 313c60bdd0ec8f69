"""A SQLite index over the run folders. The folders are the truth; the index is rebuilt whenever in doubt."""

import contextlib
import json
import os
import shlex
import sqlite3
from collections.abc import Callable, Collection, Iterable
from dataclasses import astuple, dataclass, field, replace
from datetime import UTC, datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from filelock import FileLock

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import StorageError
from pytest_qbench.inputs.names import place_key, plain_key
from pytest_qbench.measuring.usable import Parts
from pytest_qbench.protocols.interface.benchmark import About
from pytest_qbench.protocols.interface.quantities import Loss, is_physical, unit_factor
from pytest_qbench.protocols.interface.qubit_names import renamed, renaming
from pytest_qbench.stats.estimate import is_silent
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.comparison import Change, Reason
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import RESULT
from pytest_qbench.tracking.circumstances import gates_of

INDEX = "index.sqlite"
# What a metric says of itself, as the last fields of `MetricHistory`.
_DECLARED = ("loss", "unit", "quantity", "quoted", "about")
_VERSION = 8
_SCHEMA = f"""
CREATE TABLE runs (number INTEGER PRIMARY KEY, folder TEXT UNIQUE, stamp TEXT, run_id TEXT, created TEXT, device TEXT,
    emulated INTEGER, verdict TEXT, complete INTEGER, regressed INTEGER, calibration_id TEXT, git_commit TEXT,
    labels TEXT, analysis_of TEXT, run_options TEXT, implementations TEXT, chip TEXT,
    chip_label TEXT, accepted INTEGER, empty INTEGER, families TEXT, lost TEXT, partial INTEGER, outage INTEGER,
    chip_is_good INTEGER, known TEXT, usable_qubits INTEGER, asked TEXT);
CREATE TABLE series (number INTEGER PRIMARY KEY, benchmark TEXT, "case" TEXT, options TEXT, name TEXT, qubits TEXT,
    settings TEXT, declaration TEXT, UNIQUE (benchmark, "case", options, name, qubits, settings, declaration));
CREATE TABLE points (series INTEGER, run INTEGER, value REAL, stderr REAL, low REAL, high REAL, min REAL, max REAL,
    verdict TEXT, problem TEXT, unreliable INTEGER, PRIMARY KEY (series, run)) WITHOUT ROWID;
CREATE TABLE memos (name TEXT PRIMARY KEY, stamp TEXT, text TEXT);
PRAGMA user_version = {_VERSION};
"""
_POINTS = "SELECT * FROM points WHERE series = ? AND run IN (SELECT value FROM json_each(?))"

T = TypeVar("T")


class RunRow(NamedTuple):
    """One run as the index has it. `created` is an ISO time in UTC, and `families` those that its history judged."""

    number: int
    folder: str
    run_id: str
    created: str
    device: str
    emulated: bool
    verdict: str
    complete: bool
    regressed: bool
    calibration_id: str | None
    git_commit: str | None
    labels: dict[str, str]
    analysis_of: str | None
    run_options: str
    implementations: dict[str, str]
    chip: Topology
    chip_label: str | None
    accepted: bool
    empty: bool  # it ended in good order without measuring anything
    families: list[str]
    lost: list[str]  # the quantities for whose other settings the history gate turned it down
    partial: bool
    outage: bool
    chip_is_good: bool  # it had limits on the chip as a whole, and met them
    known: tuple[Place, ...]  # the parts that had a known issue when it started
    usable_qubits: int
    asked: str  # what --device was given
    stamp: str  # it changes with the result's file

    @property
    def started(self) -> datetime:
        return datetime.fromisoformat(self.created)

    @property
    def written(self) -> int:
        """When its result's file was, in ns."""
        return _written(self.stamp)

    @property
    def is_real(self) -> bool:
        """Whether it went to the device. A new analysis of old counts did not."""
        return not (self.empty or self.analysis_of)

    @property
    def counts(self) -> bool:
        """Whether it is part of its device's history, whatever its verdict."""
        return bool(self.complete) and self.is_real

    def may_be_on(self, chip: str | None) -> bool:
        return may_be_one_chip(self.chip_label, chip)


def _written(stamp: str) -> int:
    return int(stamp.partition("/")[0])


def may_be_one_chip(label: str | None, other: str | None) -> bool:
    """A chip without a label may be any."""
    return not (label and other) or label == other


class Point(NamedTuple):
    """One metric in one run: its numbers, its limit and its verdict."""

    run: RunRow
    value: float | None
    stderr: float | None
    low: float | None
    high: float | None
    min: float | None
    max: float | None
    verdict: str
    problem: str | None = None
    unreliable: bool = False
    settings: str = ""

    def scaled(self, factor: float) -> "Point":
        """In another unit."""
        sizes = {name: getattr(self, name) for name in ("value", "stderr", "low", "high", "min", "max")}
        return self._replace(**{name: factor * size for name, size in sizes.items() if size is not None})

    @property
    def without_signal(self) -> bool:
        return is_silent(self.problem)


@dataclass
class MetricHistory:
    """One quantity on one device over time. Emulated and hardware runs never share a series.

    A physical quantity has one series whatever measured it, and so has no `settings`; its points have theirs.
    """

    device: str
    emulated: bool
    benchmark: str
    case: str
    options: str
    name: str
    qubits: tuple[str, ...]
    settings: str
    loss: Loss | None
    unit: str = ""
    quantity: str = ""
    quoted: bool = False
    about: About = "parts"
    points: list[Point] = field(default_factory=list)

    @property
    def better(self) -> str | None:
        return self.loss.better if self.loss else None

    def in_unit(self, unit: str) -> "MetricHistory":
        """With its points in that unit. It stays as it is if its own cannot be turned into that."""
        factor = unit_factor(self.unit, unit)
        if factor is None or factor == 1:
            return self
        return replace(self, unit=unit, points=[point.scaled(factor) for point in self.points])


def series_key(item: MetricRecord | MetricHistory) -> tuple[str, ...]:
    """What the numbers of one series have in common."""
    return *metric_key(item), "" if is_physical(item.quantity) else item.settings


def metric_key(item: MetricRecord | Change | MetricHistory) -> tuple[str, ...]:
    """What makes a metric the same one from run to run."""
    return item.benchmark, item.case, item.options, item.name


class History:
    """The runs in the folder `out`. After a query, `skipped` says which could not be read, and why."""

    def __init__(self, out: Path) -> None:
        self.out = out
        self._damaged: dict[str, str] = {}
        self._stamped: dict[str, str] = {}
        self._rows: tuple[dict[str, str], list[RunRow]] = {}, []

    @property
    def skipped(self) -> list[str]:
        return list(self._damaged.values())

    def runs(
        self,
        *,
        device: str | None = None,
        emulated: bool | None = None,
        labels: dict[str, str] | None = None,
        since: str = "",
        until: str = "~",
    ) -> list[RunRow]:
        """Oldest first. `since` and `until` are the starts of ISO times in UTC, both included."""
        return [
            run
            for run in self._query(self._all_runs)
            if (device is None or run.device.lower() == device.lower())
            and emulated in (None, run.emulated)
            and (labels or {}).items() <= run.labels.items()
            and since <= run.created
            and run.created[: len(until)] <= until
        ]

    def _all_runs(self, db: sqlite3.Connection) -> list[RunRow]:
        if self._rows[0] != self._stamped:
            rows = db.execute(f"SELECT {', '.join(RunRow._fields)} FROM runs ORDER BY created, folder")
            runs = {run.run_id: run for run in map(_run_row, rows)}  # a copy counts once
            self._rows = self._stamped, _with_outages_placed(list(runs.values()))
        return self._rows[1]

    def load(self, run: RunRow) -> RunRecord:
        return read_model(self.out / run.folder / RESULT, RunRecord)

    def doubts(self) -> list[tuple[int, RunRow | None, str]]:
        """The results that cannot be read, and the failures that are dated in the future.

        Each comes with its file's time in ns, its run if that is known, and a sentence.
        """
        runs = self.runs()
        found: list[tuple[int, RunRow | None, str]] = [
            (run.written, run, f"run {run.run_id} was not accepted, and is dated in the future")
            for run in runs
            if run.is_real and not run.accepted and is_in_future(run.started)
        ]
        return found + [(_written(self._stamped[folder]), None, text) for folder, text in self._damaged.items()]

    def memo(self, name: str, stamp: str, work: Callable[[], str]) -> str:
        """The text that `work` gives. It is kept under this name, for as long as the `stamp` stays the same."""
        query = "SELECT text FROM memos WHERE name = ? AND stamp = ?"
        if kept := self._query(lambda db: db.execute(query, (name, stamp)).fetchone(), synced=False):
            return str(kept[0])
        text = work()

        def keep(db: sqlite3.Connection) -> None:
            with db:
                db.execute("INSERT OR REPLACE INTO memos VALUES (?, ?, ?)", (name, stamp, text))

        self._query(keep, synced=False)
        return text

    def unindexed(self) -> list[str]:
        """The names in the folder that have no readable result: killed and damaged runs, and whatever else is there."""
        known = self._query(lambda db: {folder for (folder,) in db.execute("SELECT folder FROM runs")})
        return sorted(set(os.listdir(self.out)) - known) if self.out.is_dir() else []

    def series(
        self,
        runs: list[RunRow],
        *,
        metric: str | None = None,
        quantities: Collection[str] = (),
        qubits: Iterable[str] = (),
        chip: Topology | None = None,
    ) -> list[MetricHistory]:
        """The runs' metrics, or only those of some `quantities`.

        `metric` is a metric's or a benchmark's name, or `benchmark.metric`.
        Runs that say Q0 continue the series of those that have the provider's name for it, or of `chip`.
        """
        wanted = {part for qubit in qubits for part in place_key(qubit)}
        # A new analysis of old counts is no new point in time.
        measured = {run.folder: run for run in runs if not run.analysis_of}
        order = {folder: position for position, folder in enumerate(measured)}
        renamings = _renamings(runs, chip)

        def is_wanted(series: MetricHistory) -> bool:
            aliases = renamings[series.points[-1].run.folder]
            known = [*series.qubits, *(alias for alias, qubit in aliases.items() if qubit in series.qubits)]
            return wanted <= {qubit.lower() for qubit in known}

        def read(db: sqlite3.Connection) -> list[MetricHistory]:
            numbers = {
                n: measured[name] for n, name in db.execute("SELECT number, folder FROM runs") if name in measured
            }
            chosen = json.dumps(list(numbers))
            found: dict[tuple[Any, ...], MetricHistory] = {}
            known = db.execute("SELECT * FROM series ORDER BY number").fetchall()
            # Once a lab says what its metric is, that holds for its earlier runs too.
            said = {tuple(key): one for _, *key, _, _, text in known if (one := _declaration(text))["quantity"]}
            for number, *key, place, settings, text in known:
                benchmark, case, options, name = key
                declaration = _declaration(text)
                declaration = declaration if declaration["quantity"] else said.get(tuple(key), declaration)
                if metric and plain_key(metric) not in (name, benchmark, f"{benchmark}.{name}"):
                    continue
                if quantities and declaration["quantity"] not in quantities:
                    continue
                shared = "" if is_physical(declaration["quantity"]) else settings
                stored = case, tuple(json.loads(place))
                rows = db.execute(_POINTS, (number, chosen))
                own = [(order[numbers[run].folder], numbers[run], values) for _, run, *values in rows]
                for _, run, values in sorted(own):
                    case, names = renamed(*stored, renamings[run.folder]) if renamings[run.folder] else stored
                    identity = run.device, bool(run.emulated), benchmark, case, options, name, names, shared
                    if identity not in found:
                        found[identity] = MetricHistory(*identity, **declaration)
                    is_declared = bool(declaration["quantity"] or (declaration["unit"] and found[identity].unit))
                    factor = (is_declared and unit_factor(declaration["unit"], found[identity].unit)) or 1.0
                    point = Point._make((run, *values, settings))
                    found[identity].points.append(point if factor == 1 else point.scaled(factor))
            for series in found.values():  # it may have been joined from two
                series.points.sort(key=lambda point: order[point.run.folder])
            kept = filter(is_wanted, found.values())
            return sorted(kept, key=lambda series: (series.device, series.emulated, series.benchmark))

        return self._query(read)

    def _query(self, read: Callable[[sqlite3.Connection], T], *, synced: bool = True) -> T:
        path = self.out / INDEX
        if self.out.is_dir():
            # If the index cannot be kept, as on a full or read-only disk, one in memory gives the same answer.
            with contextlib.suppress(OSError, sqlite3.Error), FileLock(self.out / ".index.lock", timeout=600):
                try:
                    return self._read(path, read, synced)
                except (sqlite3.Error, ValueError, TypeError):
                    path.unlink(missing_ok=True)
                    return self._read(path, read, synced)
        return self._read(":memory:", read, synced)

    def _read(self, path: Path | str, read: Callable[[sqlite3.Connection], T], synced: bool) -> T:
        with contextlib.closing(sqlite3.connect(path)) as db:
            if db.execute("PRAGMA user_version").fetchone()[0] != _VERSION:
                db.executescript(_SCHEMA)  # fails on another version's tables, which leads to a rebuild
            if synced:
                with db:
                    self._sync(db)
            return read(db)

    def _sync(self, db: sqlite3.Connection) -> None:
        self._stamped = stamps = self._stamps()
        known = dict(db.execute("SELECT folder, stamp FROM runs"))
        gone = [(folder,) for folder, stamp in known.items() if stamps.get(folder) != stamp]
        if gone:
            db.executemany("DELETE FROM runs WHERE folder = ?", gone)
            db.execute("DELETE FROM points WHERE run NOT IN (SELECT number FROM runs)")
        self._damaged = {}
        series = {tuple(key): number for number, *key in db.execute("SELECT * FROM series")}
        for folder in sorted(folder for folder, stamp in stamps.items() if known.get(folder) != stamp):
            try:
                _insert(db, series, folder, stamps[folder], read_model(self.out / folder / RESULT, RunRecord))
            except StorageError as error:
                self._damaged[folder] = str(error)

    def _stamps(self) -> dict[str, str]:
        stamps = {}
        for name in os.listdir(self.out) if self.out.is_dir() else []:
            try:
                status = os.stat(f"{self.out}/{name}/{RESULT}")
            except OSError:
                continue
            stamps[name] = f"{status.st_mtime_ns}/{status.st_size}"
        return stamps


def _asked(command: str) -> str:
    with contextlib.suppress(ValueError, IndexError):
        return shlex.split(command)[1]
    return ""


def _with_outages_placed(runs: list[RunRow]) -> list[RunRow]:
    """A device that cannot be reached does not tell its name. It is the one that the same --device led to."""
    reached = {run.asked: run for run in reversed(runs) if run.asked and run.chip.qubits}
    for at, run in enumerate(runs):
        if run.chip.qubits and run.asked:
            reached[run.asked] = run
        elif other := reached.get(run.asked):
            runs[at] = run._replace(device=other.device, emulated=other.emulated)
    return runs


def _run_row(values: tuple[Any, ...]) -> RunRow:
    fields = dict(zip(RunRow._fields, values, strict=True))
    fields["chip"] = _chip(fields["chip"])
    for name in ("labels", "implementations", "families", "lost"):
        fields[name] = _decoded(fields[name])
    fields["known"] = tuple(map(tuple, _decoded(fields["known"])))
    return RunRow._make(fields.values())


_decoded = lru_cache(maxsize=256)(json.loads)  # most runs have the same, and nothing changes them


@cache
def _declaration(text: str) -> dict[str, Any]:
    declared = dict(zip(_DECLARED, json.loads(text), strict=True))
    return declared | {"loss": declared["loss"] and Loss(declared["loss"])}


@lru_cache(maxsize=64)  # most runs of a device have the same
def _chip(text: str) -> Topology:
    qubits, couplers, aliases = json.loads(text)
    return Topology(tuple(qubits), tuple(map(tuple, couplers)), tuple(map(tuple, aliases)))


def _renamings(runs: list[RunRow], chip: Topology | None) -> dict[str, dict[str, str]]:
    """By folder: what a run's qubits are called on `chip` or, without it, in its device's last run with aliases."""
    named = {(run.device, run.emulated): run.chip for run in runs if run.chip.aliases}
    return {
        run.folder: renaming(run.chip, chip or named.get((run.device, run.emulated), run.chip)) or {} for run in runs
    }


def _lost(run: RunRecord) -> list[str]:
    changes = run.comparison.changes if run.comparison and run.comparison.lost and run.require_whole else []
    return sorted({change.quantity for change in changes if change.reason is Reason.OTHER_SETTINGS})


def _insert(db: sqlite3.Connection, series: dict[Any, Any], folder: str, stamp: str, run: RunRecord) -> None:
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
