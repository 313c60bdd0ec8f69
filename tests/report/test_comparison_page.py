"""The page of `qbench compare`."""

import pytest

from pytest_qbench.cli.main import main
from tests.report.made_runs import made, published

RUNS = [
    made(hour, {("gate_errors", "QB1-QB2"): error}, labels={"fw": "A" if error < 0.015 else "B"})
    for hour, error in enumerate((0.0100, 0.0180, 0.0181, 0.0101))
]
READOUT, GATES = made(5, only=["readout"]), made(6, only=["gate_errors"])


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("comparisons")
    for record in (*RUNS, READOUT, GATES):
        published(out, record)
    sides = {"two": (RUNS[0].run_id, RUNS[1].run_id), "apart": (READOUT.run_id, GATES.run_id)}
    for name, (a, b) in (sides | {"groups": ("fw=A", "fw=B")}).items():
        assert main(["compare", a, b, f"--out={out}", f"--html={out}/{name}.html", f"--markdown={out}/{name}.md"]) == (
            3 if name == "apart" else 1
        )
    return out


def test_runs_without_a_common_metric_are_not_called_unchanged(out, screen):
    page = screen(out / "apart.html")
    assert ("NOT ACCEPTED" in page.inner_text("h1"), page.inner_text(".top h2")) == (True, "Nothing was compared")


def test_errors_are_in_percent_and_each_side_links_to_its_run(out, screen):
    page = screen(out / "two.html")
    assert "from 1.000% [0.960, 1.040] to 1.80% [1.73, 1.87]" in page.locator(".problems li").inner_text()
    cells = [cell.split(" [")[0] for cell in page.locator("tr.item").first.locator(".number").all_text_contents()]
    assert cells[:4] == ["QB1-QB2", "1.000%", "1.80%", "0.80 points"]
    assert "40.0 µs" in page.locator("tr.item", has_text="t1_us").first.inner_text()
    page.locator("header a").last.click()
    assert f"{RUNS[1].run_id}, seed" in page.inner_text("main")


def test_groups_name_their_device_and_link_all_their_runs(out, screen):
    page = screen(out / "groups.html")
    assert "lab" in page.locator("header b").all_inner_texts()
    assert "- Device: lab" in (out / "groups.md").read_text()
    assert sorted(page.locator("dl a").all_inner_texts()) == [record.run_id for record in RUNS]
    page.locator("dl a").first.click()
    assert f"{RUNS[0].run_id}, seed" in page.inner_text("main")
