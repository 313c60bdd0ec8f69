"""The history as CSV, JSON or OpenMetrics."""

import csv
import io
import json
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from pytest_qbench.report.prometheus import labels_of
from pytest_qbench.tracking.rows import MetricHistory, RunRow

FORMAT = 1
_NUMBERS = ("value", "stderr", "low", "high", "min", "max")
_COLUMNS = (
    *("run_id", "created", "device", "emulated", "benchmark", "case", "options", "qubits", "name", "settings"),
    *(*_NUMBERS, "verdict", "calibration_id", "git_commit"),
)


def _rows(history: list[MetricHistory]) -> list[dict[str, Any]]:
    rows = []
    for series in history:
        for point in series.points:
            facts = point.run._asdict() | vars(series) | point._asdict()
            facts |= dict.fromkeys(_NUMBERS[:4]) if point.unreliable else {}
            rows.append({column: facts[column] for column in (*_COLUMNS, "labels")})
    return sorted(rows, key=lambda row: row["created"])


def as_json(history: list[MetricHistory]) -> str:
    """One object for each metric of each run, oldest first."""
    return json.dumps({"format": FORMAT, "metrics": _rows(history)}, indent=1, allow_nan=False) + "\n"


def as_csv(history: list[MetricHistory]) -> str:
    """One row for each metric of each run, oldest first, with a column for each label."""
    rows = _rows(history)
    labels = sorted({key for row in rows for key in row["labels"]})
    for row in rows:
        row["qubits"] = " ".join(row["qubits"])
    cells = ([*(row[column] for column in _COLUMNS), *map(row["labels"].get, labels)] for row in rows)
    return csv_text([[*_COLUMNS, *(f"label.{key}" for key in labels)], *cells])


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Text stays text in it."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") else value


def as_openmetrics(history: list[MetricHistory], runs: list[RunRow]) -> str:
    """A gauge for each of a metric's numbers, and one for whether each run was accepted, at the run's time."""
    lines = []
    for field in (*_NUMBERS, "passed"):
        lines.append(f"# TYPE qbench_{field} gauge")
        for series in history:
            names = {name: getattr(series, name) for name in ("device", "benchmark", "case", "options", "settings")}
            names |= {"metric": series.name, "emulated": str(series.emulated).lower()}
            # The samples that have the same labels must stand together.
            for point in sorted(series.points, key=lambda point: point.settings):
                names["settings"] = point.settings
                passed = None if point.verdict == "unchecked" else int(point.verdict == "pass")
                if (
                    value := passed if field == "passed" else getattr(point, field)
                ) is not None and not point.unreliable:
                    seconds = datetime.fromisoformat(point.run.created).timestamp()
                    lines.append(f"qbench_{field}{labels_of(names)} {value!r} {seconds:.3f}")
    lines.append("# TYPE qbench_accepted gauge")
    for run in sorted((run for run in runs if run.is_real), key=lambda run: (run.device, run.emulated)):
        labels = labels_of({"device": run.device, "emulated": str(bool(run.emulated)).lower()})
        lines.append(f"qbench_accepted{labels} {int(run.accepted)} {run.started.timestamp():.3f}")
    return "\n".join([*lines, "# EOF", ""])
