"""Corrections and rechecks in words."""

from collections import Counter

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.diagnosis.corrections import KNOBS
from pytest_qbench.diagnosis.sources import in_words
from pytest_qbench.report import overview
from pytest_qbench.report.columns import table
from pytest_qbench.report.units import Unit, unit_of
from pytest_qbench.storage.ages import age
from pytest_qbench.storage.corrections import Correction, Corrections
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.recheck import Recheck, Rechecked
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.rows import metric_key

_MOST_ROWS = 30


def correction_lines(found: Corrections, record: RunRecord) -> list[str]:
    """A table of the changes, with the machine's own values under each, and what the signs mean."""
    lines = [f"{overview.device_line(record)}, as measured in run {record.run_id}, {age(record.created)}", ""]
    shown = found.corrections[: max(_MOST_ROWS, sum(one.needed for one in found.corrections))]
    rows = [(_name(one), place_name(one.qubits), _change(one), "needed" if one.needed else "") for one in shown]
    header, *body = table([("knob", "place", "change [95% interval]", ""), *rows])
    lines += [header] if rows else ["No knob is clearly off."]
    for one, line in zip(shown, body, strict=True):
        lines.append(line)
        for setting in one.settings:
            new = "needs a sweep" if setting.new is None else f"{setting.new:.10g}"
            lines.append(f"    {setting.name}: {setting.value:.10g} → {new}")
    if rest := len(found.corrections) - len(shown):
        lines.append(f"{rest} more are in the file of --json.")
    lines += ["", *dict.fromkeys(f"{one.knob}: {one.convention}" for one in shown)] if rows else []
    lines += found.notes
    if any(one.needed for one in shown):
        lines.append(
            f"Nothing was written to the machine. Once you have, check it with: qbench recheck {record.run_id}"
        )
    return lines


def _name(correction: Correction) -> str:
    return f"{correction.knob} on {correction.on}" if correction.on else correction.knob


def _change(one: Correction) -> str:
    if one.operation == "multiply":
        return f"multiply by {one.change:.4f} [{one.low:.4f}, {one.high:.4f}]"
    return f"add {in_words(one.change, one.low, one.high, one.unit, signed=True)}"


def in_order(recheck: Recheck) -> list[Rechecked]:
    """What is not mended comes first."""
    return sorted(recheck.rows, key=lambda row: row.outcome == "mended")


def with_units(record: RunRecord) -> list[tuple[Rechecked, Unit]]:
    """A recheck's rows for its page. Of one that it did not measure, only a built-in benchmark tells the unit."""
    measured = {metric_key(metric): metric for metric in record.metrics}
    rows = in_order(record.recheck) if record.recheck else []
    return [
        (row, unit_of(measured.get(metric_key(row)) or MetricRecord(**row.subject(), name=row.name))) for row in rows
    ]


def recheck_rows(recheck: Recheck) -> list[tuple[str, ...]]:
    """With a header."""
    rows = [
        (
            row.outcome,
            row.benchmark,
            row.where,
            row.name,
            row.before.interval,
            row.reason if row.outcome == "not measured" else f"{row.after.interval} {row.reason}".strip(),
        )
        for row in in_order(recheck)
    ]
    return [("outcome", "benchmark", "case", "metric", "before", "now"), *rows]


def recheck_lines(recheck: Recheck) -> list[str]:
    """What became of each metric, and of the knobs."""
    rows = recheck_rows(recheck)
    more = [f"{len(rows) - 1 - _MOST_ROWS} more are in the report."] if len(rows) - 1 > _MOST_ROWS else []
    return [f"Recheck of run {recheck.of}:", *table(rows[: _MOST_ROWS + 1]), *more, *recheck.knobs, ""]


def recheck_tally(recheck: Recheck) -> str:
    """Such as "3 mended, 1 worse"."""
    return ", ".join(f"{count} {word}" for word, count in Counter(row.outcome for row in recheck.rows).items())


def pointer(record: RunRecord) -> str:
    """To the corrections, if the run has a cause that they mend."""
    kinds = {rule.cause for quantity, rule in KNOBS.items() if any(one.quantity == quantity for one in record.metrics)}
    has_knob = any(cause.kind in kinds for cause in record.diagnosis)
    return f"For each knob's change: qbench corrections {record.run_id}" if has_knob else ""
