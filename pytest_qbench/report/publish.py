"""Write a stored run's report and the index, and its Markdown summary."""

from pathlib import Path

from pytest_qbench.errors import StorageError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.report.index import write_index
from pytest_qbench.report.links import folders_of, home_of, run_links
from pytest_qbench.report.markdown import markdown
from pytest_qbench.report.run_page import run_page
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import REPORT, read_figures
from pytest_qbench.tracking.store import Store
from pytest_qbench.writing import write_atomically

TREND_RUNS = 30


def publish(record: RunRecord, folder: Path, store: Store, summary: Path | None) -> Path:
    """Write the report into `folder`, and append to the Markdown file `summary`. Returns the report's path."""
    with store.history.settled():
        write_atomically(folder / REPORT, render(record, folder, store, folder / REPORT))
        if summary:
            append_summary(record, summary)
        write_index(store.history)
    return folder / REPORT


def render(
    record: RunRecord, folder: Path | None, store: Store, page: Path | None, *, all_figures: bool = False
) -> str:
    """The HTML of a report at the path `page`, with trends from `store`. Without the run's `folder` it has no plots."""
    runs = store.history.runs(device=record.device.name, emulated=record.device.emulated)
    own = record.analysis_of or record.run_id
    end = next((index + 1 for index, run in enumerate(runs) if run.run_id == own), len(runs))
    history = store.history.series(runs[max(0, end - TREND_RUNS) : end])
    named = record.analysis_of, record.recheck and record.recheck.of, record.comparison and record.comparison.baseline
    links = run_links(page, store.out, folders_of(run for run in runs if run.run_id in named))
    home = home_of(page, store.out)
    return run_page(record, read_figures(folder), history, home, links=links, all_figures=all_figures)


def append_summary(record: RunRecord, path: Path) -> None:
    """Add a run's Markdown to a file."""
    append_text(markdown(record), path)


def append_text(text: str, path: Path) -> None:
    """Appended, since other steps of a CI job write to the same file."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        raise StorageError(f"{display_path(path)}: cannot be written: {error.strerror}") from None
