"""`index.html` among the runs: each device, its latest runs and trends, and a page for each month of older ones."""

import contextlib
import os
import statistics
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from pytest_qbench.circuits.parts import Place
from pytest_qbench.errors import QbenchError
from pytest_qbench.protocols.interface.quantities import QUANTITIES, base_unit, unit_factor
from pytest_qbench.report.history_page import write_history
from pytest_qbench.report.links import HISTORY, INDEX, folders_of, run_links
from pytest_qbench.report.rendering import rendered, stamp_of, write_if_stale
from pytest_qbench.report.scales import scale
from pytest_qbench.report.sheet import COLUMNS, Column
from pytest_qbench.report.status import status_of
from pytest_qbench.storage.comparison import Comparison
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.known import uses_any
from pytest_qbench.storage.run_folder import REPORT, RESULT
from pytest_qbench.storage.sides import FOLDER
from pytest_qbench.storage.status import STATUS, DeviceStatus, PartStatus
from pytest_qbench.storage.waiting import WAITING
from pytest_qbench.tracking.devices import by_device
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.rows import RunRow
from pytest_qbench.writing import write_atomically

LATEST_RUNS, TREND_RUNS, LATEST_COMPARISONS = 30, 30, 20
_OTHER_PAGES = {HISTORY: "History", "availability.html": "Availability", "compare.html": "Last comparison"}


@dataclass(frozen=True)
class Spark:
    """A figure's median over the chip: the `latest`, the `points` of its line, and the `share` if not all."""

    column: Column
    latest: str
    points: str
    share: str


def write_index(history: History) -> Path:
    """Bring the index, the status and the history's page up to date, and return the index's path.

    The history's page and a month's are written only if their runs have changed.
    """
    with history.settled():
        _write_pages(history)
    return history.out / INDEX


def _write_pages(history: History) -> None:
    out = history.out
    runs, unfinished = history.runs()[::-1], history.unindexed()
    links = run_links(out / INDEX, out, folders_of(runs))
    months = (
        {month: list(own) for month, own in groupby(runs, key=lambda run: run.created[:7])}
        if len(runs) > LATEST_RUNS
        else {}
    )
    for month, own in months.items():
        _write_month(out / f"runs-{month}.html", month, own, links)
    status = status_of(history, runs[::-1])
    write_model(out / STATUS, status)
    write_history(history)
    devices = {(own[0].device, own[0].emulated): own[::-1] for own in by_device(runs[::-1])}
    page = rendered(
        "index.html",
        None,
        devices=[(one, own := devices[one.device, one.emulated], _sparks(history, own, one)) for one in status.devices],
        problems=status.problems,
        table_of=_table,
        runs=runs[:LATEST_RUNS],
        links=links,
        unfinished=[name for name in reversed(unfinished) if os.path.isfile(f"{out}/{name}/{REPORT}")],
        waiting=[name for name in unfinished if (out / name / WAITING).is_file()],
        months={month: len(own) for month, own in months.items()},
        comparisons=_comparisons(out),
        others={name: title for name, title in _OTHER_PAGES.items() if (out / name).is_file()},
    )
    write_atomically(out / INDEX, page)


def _write_month(path: Path, month: str, runs: list[RunRow], links: dict[str, str]) -> None:
    stamp = stamp_of([f"{run.folder} {run.verdict} {run.complete} {run.partial} {run.run_id in links}" for run in runs])
    write_if_stale(path, stamp, lambda: rendered("month.html", INDEX, month=month, runs=runs, links=links))


def _table(parts: list[PartStatus]) -> list[list[str]]:
    """Their main figures in a lab's units, below a row of headings."""
    columns = {
        one.key: one for one in reversed(COLUMNS) if one.main and any(one.quantity in at.figures for at in parts)
    }
    rows = [["", *(f"{column.title}, {column.unit}" for column in reversed(columns.values()))]]
    for part in parts:
        rows.append([part.name, *(_shown(column, part) for column in reversed(columns.values()))])
    return rows


def _shown(column: Column, part: PartStatus) -> str:
    value, unit = part.figures.get(column.quantity), QUANTITIES[column.quantity].unit
    return column.text(value and value * (unit_factor(base_unit(unit), unit) or 1.0))


def _sparks(history: History, runs: list[RunRow], status: DeviceStatus) -> list[Spark]:
    """Of one device, whose `runs` are the newest first, up to the run of its `status`. That must have the figure."""
    runs = runs[[run.run_id for run in runs].index(status.run_id) :]
    main, found = [column for column in COLUMNS if column.main], {}
    recent = history.series(runs[:TREND_RUNS][::-1], quantities=[column.quantity for column in main])
    for column in main:
        values: dict[str, dict[Place, float]] = defaultdict(dict)
        for series in column.series_in(recent):
            for point in (point for point in series.points if point.value is not None and not point.problem):
                if uses_any(series.qubits, point.run.known) and point.verdict != "pass":
                    continue
                values[point.run.folder].setdefault(series.qubits, point.value or 0.0)
        if column.key in found or not (latest := values.get(runs[0].folder)):
            continue
        # Only like with like: a run on one qubit has no median of the chip.
        alike = [
            [own[place] for place in latest if place in own]
            for own in (values[run.folder] for run in runs[:TREND_RUNS])
        ]
        medians = [statistics.median(own) for own in reversed(alike) if len(own) > len(latest) / 2]
        # From zero, so that shot noise looks as small as it is.
        x, y = scale([0, len(medians) - 1], 2, 118), scale([0, *medians], 26, 3)
        points = " ".join(f"{x(index)},{y(value)}" for index, value in enumerate(medians)) if len(medians) > 1 else ""
        total, parts = (status.qubits, "qubits") if column.width == 1 else (status.couplers, "couplers")
        share = f"{len(latest)} of {total} {parts}" if len(latest) < total else ""
        found[column.key] = Spark(column, column.text(medians[-1]), points, share)
    return list(found.values())


def _comparisons(out: Path) -> list[tuple[str, bool, Comparison | None]]:
    """Each folder, the newest first, and whether it has a result; the latest with that."""
    found: list[tuple[str, bool, Comparison | None]] = []
    for page in sorted(out.glob(f"{FOLDER}/*/{REPORT}"), reverse=True):
        result = None
        with contextlib.suppress(QbenchError):
            result = read_model(page.with_name(RESULT), Comparison) if len(found) < LATEST_COMPARISONS else None
        found.append((page.parent.name, page.with_name(RESULT).is_file(), result))
    return found
