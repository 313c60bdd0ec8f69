"""The history's page is always current, a filter never replaces it, and it leads to the runs."""

import pytest

from pytest_qbench.cli.main import main
from tests.report.made_runs import made, published, stored

DAYS, CHANGE = 24, 8


def morning(day):
    values = {("gate_errors", "QB1-QB2"): 0.016} if day >= CHANGE else {}
    return made(24 * day, values, labels={"date": f"day {day}", "firmware": "2.0" if day >= CHANGE else "1.0"})


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """No command has written the history's page; one has written a filtered one since."""
    out = tmp_path_factory.mktemp("history")
    for day in range(DAYS):
        (published if day in (CHANGE, DAYS - 1) else stored)(out, morning(day))
    assert main(["history", f"--out={out}", "--metric=readout", "--qubits=QB3", "--label=firmware=2.0"]) == 0
    return out


def test_it_is_current_and_links_events_and_runs_both_ways(out, screen):
    page = screen(out / "index.html")
    page.get_by_role("link", name="History").click()
    assert page.inner_text("h1") == f"History of {DAYS} runs"
    event = page.locator("li.event").inner_text()
    assert "step of +0.6 points" in event
    assert "with it changed firmware: 1.0 → 2.0, date: day 7 → day 8" in event
    for link in ("li.event a", ".overlay a.event"):
        page.locator(link).click()
        assert morning(CHANGE).run_id in page.inner_text("main")
        page.get_by_role("link", name="History").click()


def test_a_label_that_changes_daily_does_not_hide_the_firmware(out, screen):
    chart = screen(out / "history.html").locator("article").first
    assert (chart.locator("line.label").count(), chart.locator(".caption").text_content()) == (1, "firmware: 1.0 → 2.0")


def test_a_filtered_history_has_its_own_page_and_names_the_filter(out, screen):
    page = screen(out / "history-filtered.html")
    assert page.inner_text("h1") == f"Filtered history of {DAYS - CHANGE} runs"
    assert page.inner_text(".scope").strip() == "Only --metric=readout --qubits=QB3 --label=firmware=2.0"
    assert "Later runs do not update this page" in page.inner_text("header")
    page.get_by_role("link", name="History").click()
    assert "1 event" in page.inner_text("header")


def test_it_says_how_many_runs_it_leaves_out_until_the_command_shows_all(project, monkeypatch):
    monkeypatch.setattr("pytest_qbench.tracking.review.MOST_RUNS", 2)
    path = (out := project.folder / "reports") / "history.html"
    for day in range(3):
        published(out, morning(day))
    assert "leaves out 1 earlier run:" in path.read_text()
    project.qbench("history")
    assert "<h1>History of 3 runs" in path.read_text()
    published(out, morning(3))
    assert "leaves out 2 earlier runs:" in path.read_text()


def test_neither_a_metric_without_a_number_nor_a_damaged_file_keeps_it_from_being_written(project):
    project.write("reports/accepted/broken.json", "{")
    for day in range(3):
        record = morning(day)
        record.metrics[0].problem = "not a single exponential"
        published(project.folder / "reports", record)
    text = (project.folder / "reports/history.html").read_text()
    assert ("<h1>History of 3 runs" in text, "Alarms are left out:" in text) == (True, True)
