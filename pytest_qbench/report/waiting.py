"""What a run says while it waits for counts."""

from pytest_qbench.inputs.text import printable
from pytest_qbench.report import overview
from pytest_qbench.report.index import write_index
from pytest_qbench.report.links import home_of
from pytest_qbench.report.publish import append_text
from pytest_qbench.report.run_page import run_page
from pytest_qbench.runs.run import Run
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import REPORT
from pytest_qbench.writing import write_atomically

_MOST_NAMES = 5


def publish_waiting(run: Run, record: RunRecord) -> list[str]:
    """Write its page and the index, and return the lines for the terminal."""
    lines, page = _lines(record), run.folder / REPORT
    so_far, figures = run.so_far()
    so_far.waiting = record.waiting
    write_atomically(
        page, run_page(so_far, figures, [], home_of(page, run.settings.out), progress=" ".join(lines[:-1]))
    )
    write_index(run.store.history)
    if run.settings.markdown:
        append_text(f"## Waiting for counts\n\nRun {record.run_id} has no verdict yet.\n", run.settings.markdown)
    return lines


def _lines(record: RunRecord) -> list[str]:
    waiting = record.waiting
    assert waiting
    more = f" and {len(waiting.jobs) - _MOST_NAMES} more" if len(waiting.jobs) > _MOST_NAMES else ""
    failed = sum(metric.verdict == "fail" for metric in record.metrics)
    lines = [
        *(f"NOT USED {problem}." for problem in waiting.problems),
        f"Run {record.run_id}, seed {record.seed}: {overview.cost_line(record.cost)}.",
        f"Awaited: {', '.join(waiting.jobs[:_MOST_NAMES])}{more}.",
        f"Play each NAME.job.json in {waiting.folder}, and save its counts beside it as NAME.counts.json.",
        f"Then run the same command with --qbench-resume={record.run_id}",
        *([f"The counts so far already fail {failed} metric(s)."] if failed else []),
        f"WAITING for {len(waiting.jobs)} of {waiting.total} jobs - {overview.device_line(record)}: no verdict yet",
    ]
    return list(map(printable, lines))
