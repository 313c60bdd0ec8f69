"""A SQLite index over the run folders. The folders are the truth; the index is rebuilt whenever in doubt."""

import contextlib
import json
import os
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock

from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import StorageError
from pytest_qbench.inputs.names import place_key, plain_key
from pytest_qbench.protocols.interface.quantities import is_physical, unit_factor
from pytest_qbench.protocols.interface.qubit_names import renamed, renaming
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import RESULT
from pytest_qbench.tracking.rows import MetricHistory, Point, RunRow, written_at
from pytest_qbench.tracking.tables import SCHEMA, VERSION, insert_run, read_declaration, run_row

INDEX = "index.sqlite"
_POINTS = "SELECT * FROM points WHERE series = ? AND run IN (SELECT value FROM json_each(?))"

T = TypeVar("T")


class History:
    """The runs in the folder `out`. After a query, `skipped` says which could not be read, and why."""

    def __init__(self, out: Path) -> None:
        self.out = out
        self._damaged: dict[str, str] = {}
        self._stamped: dict[str, str] = {}
        self._is_settled = False
        self._rows: tuple[dict[str, str], list[RunRow]] = {}, []
        self._last: tuple[tuple[str, str | None], RunRecord] | None = None

    @property
    def skipped(self) -> list[str]:
        return list(self._damaged.values())

    @contextlib.contextmanager
    def settled(self) -> Iterator[None]:
        """Look for new and changed runs once, and not for each query in the block."""
        self._query(lambda db: None)
        before, self._is_settled = self._is_settled, True
        try:
            yield
        finally:
            self._is_settled = before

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
            runs = {run.run_id: run for run in map(run_row, rows)}  # a copy counts once
            self._rows = self._stamped, _with_outages_placed(list(runs.values()))
        return self._rows[1]

    def load(self, run: RunRow) -> RunRecord:
        """Its record, which must not be changed: the next caller may get the same one."""
        return self._load(run.folder)

    def _load(self, folder: str) -> RunRecord:
        """The pages of a run that has just ended all ask for that one, and a wide chip's takes long to read."""
        stamp = self._stamp(folder)
        if not (stamp and self._last and self._last[0] == (folder, stamp)):
            self._last = (folder, stamp), read_model(self.out / folder / RESULT, RunRecord)
        return self._last[1]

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
        return found + [(written_at(self._stamped[folder]), None, text) for folder, text in self._damaged.items()]

    def memo(self, name: str, stamp: str, work: Callable[[], str]) -> str:
        """The text that `work` gives. It is kept under this name, for as long as the `stamp` stays the same."""
        query = "SELECT text FROM memos WHERE name = ? AND stamp = ?"
        if kept := self._query(lambda db: db.execute(query, (name, stamp)).fetchone()):
            return str(kept[0])
        text = work()

        def keep(db: sqlite3.Connection) -> None:
            with db:
                db.execute("INSERT OR REPLACE INTO memos VALUES (?, ?, ?)", (name, stamp, text))

        self._query(keep)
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
            said = {tuple(key): one for _, *key, _, _, text in known if (one := read_declaration(text))["quantity"]}
            for number, *key, place, settings, text in known:
                benchmark, case, options, name = key
                declaration = read_declaration(text)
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

    def _query(self, read: Callable[[sqlite3.Connection], T]) -> T:
        path = self.out / INDEX
        if self.out.is_dir():
            # If the index cannot be kept, as on a full or read-only disk, one in memory gives the same answer.
            with contextlib.suppress(OSError, sqlite3.Error), FileLock(self.out / ".index.lock", timeout=600):
                try:
                    return self._read(path, read)
                except (sqlite3.Error, ValueError, TypeError):
                    path.unlink(missing_ok=True)
                    return self._read(path, read)
        return self._read(":memory:", read)

    def _read(self, path: Path | str, read: Callable[[sqlite3.Connection], T]) -> T:
        with contextlib.closing(sqlite3.connect(path)) as db:
            if db.execute("PRAGMA user_version").fetchone()[0] != VERSION:
                db.executescript(SCHEMA)  # fails on another version's tables, which leads to a rebuild
            elif self._is_settled:
                return read(db)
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
                insert_run(db, series, folder, stamps[folder], self._load(folder))
            except StorageError as error:
                self._damaged[folder] = str(error)

    def _stamps(self) -> dict[str, str]:
        names = os.listdir(self.out) if self.out.is_dir() else []
        return {name: stamp for name in names if (stamp := self._stamp(name))}

    def _stamp(self, folder: str) -> str | None:
        try:
            status = os.stat(f"{self.out}/{folder}/{RESULT}")
        except OSError:
            return None
        return f"{status.st_mtime_ns}/{status.st_size}"


def _with_outages_placed(runs: list[RunRow]) -> list[RunRow]:
    """A device that cannot be reached does not tell its name. It is the one that the same --device led to."""
    reached = {run.asked: run for run in reversed(runs) if run.asked and run.chip.qubits}
    for at, run in enumerate(runs):
        if run.chip.qubits and run.asked:
            reached[run.asked] = run
        elif other := reached.get(run.asked):
            runs[at] = run._replace(device=other.device, emulated=other.emulated)
    return runs


def _renamings(runs: list[RunRow], chip: Topology | None) -> dict[str, dict[str, str]]:
    """By folder: what a run's qubits are called on `chip` or, without it, in its device's last run with aliases."""
    named = {(run.device, run.emulated): run.chip for run in runs if run.chip.aliases}
    return {
        run.folder: renaming(run.chip, chip or named.get((run.device, run.emulated), run.chip)) or {} for run in runs
    }
