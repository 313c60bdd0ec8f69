"""A summary for a pull request or a CI job's page."""

import re

from pytest_qbench.report import alarm_words, causes, overview, scope
from pytest_qbench.storage.record import RunRecord

_MAX_PROBLEMS, _MAX_ROWS = 20, 200


def as_text(value: object) -> str:
    """Character references keep users' text from becoming markup, links, mentions or table cells."""
    plain = " ".join(str(value).split())
    return re.sub(
        r"[\\`*\[\]<>|&~#!@$]|(?<!\w)_|_(?!\w)|:(?=//)|(?<=www)\.", lambda found: f"&#{ord(found[0])};", plain
    )


def markdown(record: RunRecord) -> str:
    """The verdict and the problems, with the checked metrics folded away."""
    symbol = overview.SYMBOLS["pass" if record.accepted else record.verdict]
    facts = [overview.tally(record), *(f"{key}={value}" for key, value in record.labels.items())]
    extent = f", {scope.scope(record)}" if scope.scope(record) else ""
    lines = [
        f"## {symbol} {overview.headline(record)}: {as_text(overview.device_line(record))}{extent}",
        "",
        as_text("; ".join(facts)),
        "",
    ]
    if record.diagnosis or record.close_calls:
        lines += [f"**{as_text(causes.tally(record))}**", ""]
    for finding, *rest in causes.folded(record):
        lines += [f"- **{as_text(finding)}**", *(f"  - {as_text(line)}" for line in rest)]
    found = causes.unfolded(record, by_test=False)
    for group in found[:_MAX_PROBLEMS]:
        lines.append(f"- **{group.first.verdict}** {as_text(group.title)}")
        lines += [f"  - {as_text(line)}" for line in group.lines]
    if len(found) > _MAX_PROBLEMS:
        lines.append(f"- and {len(found) - _MAX_PROBLEMS} more in the report")
    advice = [
        *overview.datasheet_lines(record),
        *overview.whole_chip(record),
        *alarm_words.of_run(record),
        *causes.close_calls(record, _MAX_PROBLEMS),
        causes.next_step(record),
    ]
    advice += [f"Avoidable: {causes.improvement(cause)}" for cause in record.improvements]
    lines += [f"- {as_text(line)}" for line in advice if line]
    lines += [f"- {as_text(line)}" for line in scope.coverage_lines(record)]
    lines += [f"- Note: {as_text(note)}" for note in overview.notes(record)]
    if record.comparison:
        lines += [text for line in overview.comparison_lines(record.comparison) for text in ("", as_text(line))]
    listed, claimed = (
        sorted(overview.summarised(record), key=lambda one: not one.troubled),
        overview.claimed_for(record),
    )
    if listed:
        shown = f"{min(len(listed), _MAX_ROWS)} of {len(listed)} metrics"
        lines += ["", f"<details><summary>{shown}</summary>", ""]
        claims = any(map(claimed, listed))
        header = ["Benchmark", "Case", "Metric", "Value and interval", "Limit", "Verdict"]
        if claims:
            header.append("Claimed")
        lines += ["| " + " | ".join(header) + " |", "|---" * len(header) + "|"]
        for metric in listed[:_MAX_ROWS]:
            cells = metric.benchmark, metric.where, metric.name
            verdict = f"{overview.SYMBOLS[metric.verdict]} {metric.verdict}"
            row = [*map(as_text, cells), metric.interval, metric.limit, verdict]
            if claims:
                row.append(claimed(metric))
            lines.append("| " + " | ".join(row) + " |")
        lines += ["", "</details>"]
    lines += ["", as_text(f"Run {record.run_id}, seed {record.seed}: {overview.cost_line(record.cost)}."), ""]
    return "\n".join(lines)
