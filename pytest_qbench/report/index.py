"""`index.html` among the runs: each device, its latest runs and trends, and a page for each month of older ones."""

import contextlib
import os
import statistics
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from pytest_qbench.errors import QbenchError
from pytest_qbench.protocols.interface.plan import fingerprint
from pytest_qbench.protocols.interface.quantities import QUANTITIES, base_unit, unit_factor
from pytest_qbench.report.rendering import INDEX, rendered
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
_OTHER_PAGES = {"history.html": "History", "availability.html": "Availability", "compare.html": "Last comparison"}


@dataclass(frozen=True)
class Spark:
    """A figure's median over the chip: the `latest`, and the `points` of its line."""

    column: Column
    latest: str
    points: str


def write_index(history: History) -> Path:
    """Bring the index and the status up to date, and return the index's path.

    A month's page is written only if its runs have changed.
    """
    out = history.out
    runs, unfinished = history.runs()[::-1], history.unindexed()
    pages = {name for name in (*(run.folder for run in runs), *unfinished) if os.path.isfile(f"{out}/{name}/{REPORT}")}
    months = (
        {month: list(own) for month, own in groupby(runs, key=lambda run: run.created[:7])}
        if len(runs) > LATEST_RUNS
        else {}
    )
    for month, own in months.items():
        _write_month(out / f"runs-{month}.html", month, own, pages)
    status = status_of(history, runs[::-1])
    write_model(out / STATUS, status)
    devices = {(own[0].device, own[0].emulated): own[::-1] for own in by_device(runs[::-1])}
    page = rendered(
        "index.html",
        None,
        devices=[(one, own := devices[one.device, one.emulated], _sparks(history, own, one)) for one in status.devices],
        problems=status.problems,
        table_of=_table,
        runs=runs[:LATEST_RUNS],
        pages=pages,
        unfinished=[name for name in reversed(unfinished) if name in pages],
        waiting=[name for name in unfinished if (out / name / WAITING).is_file()],
        months={month: len(own) for month, own in months.items()},
        comparisons=_comparisons(out),
        others={name: title for name, title in _OTHER_PAGES.items() if (out / name).is_file()},
    )
    write_atomically(out / INDEX, page)
    return out / INDEX


def _write_month(path: Path, month: str, runs: list[RunRow], pages: set[str]) -> None:
    stamp = (
        f"<!-- {fingerprint([f'{run.folder} {run.verdict} {run.complete} {run.folder in pages}' for run in runs])} -->"
    )
    with contextlib.suppress(OSError), path.open("rb") as file:
        file.seek(-len(stamp), os.SEEK_END)
        if file.read() == stamp.encode():
            return
    write_atomically(path, rendered("month.html", INDEX, month=month, runs=runs, pages=pages) + stamp)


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
    runs = [run for run in runs if run.started <= status.time]
    main, found = [column for column in COLUMNS if column.main], {}
    recent = history.series(runs[:TREND_RUNS][::-1], quantities=[column.quantity for column in main])
    for column in main:
        if column.key in found:
            continue
        values: dict[str, dict[tuple[str, ...], float]] = defaultdict(dict)
        for series in column.series_in(recent):
            for point in (point for point in series.points if point.value is not None and not point.problem):
                if uses_any(series.qubits, point.run.known) and point.verdict != "pass":
                    continue
                values[point.run.created].setdefault(series.qubits, point.value or 0.0)
        if runs[0].created in values:
            medians = [statistics.median(values[created].values()) for created in sorted(values)]
            # From zero, so that shot noise looks as small as it is.
            x, y = scale([0, len(medians) - 1], 2, 118), scale([0, *medians], 26, 3)
            points = " ".join(f"{x(index)},{y(value)}" for index, value in enumerate(medians))
            found[column.key] = Spark(column, column.text(medians[-1]), points if len(medians) > 1 else "")
    return list(found.values())


def _comparisons(out: Path) -> list[tuple[str, Comparison | None]]:
    """Each folder, the newest first; the latest with their results."""
    found: list[tuple[str, Comparison | None]] = []
    for page in sorted(out.glob(f"{FOLDER}/*/{REPORT}"), reverse=True):
        result = None
        with contextlib.suppress(QbenchError):
            result = read_model(page.with_name(RESULT), Comparison) if len(found) < LATEST_COMPARISONS else None
        found.append((page.parent.name, result))
    return found
