"""A run's page on a wide chip and on a Star, its words, and its print."""

import math
import re
import shutil
import subprocess
from itertools import pairwise

import pytest

from pytest_qbench.cli.main import main
from pytest_qbench.report import overview
from pytest_qbench.report.sheet import COLUMNS
from pytest_qbench.storage.causes import Cause
from pytest_qbench.storage.usable import ChipCheck
from pytest_qbench.tracking.store import Store
from tests.report.conftest import program
from tests.report.made_runs import grid, made, published
from tests.support.whole_run import whole_run

NAME = 'lab "</style><i>'
DEAD = "QB21-QB22", "QB12-QB21"
MISREAD = [f"QB{number}" for number in range(1, 8)]


def wide_run():
    """Two dead couplers, seven bad readouts that no cause explains, an undecided one, and one short T1."""
    values = {("gate_errors", pair): 0.6 for pair in DEAD} | {("readout", qubit): 0.09 for qubit in MISREAD}
    values |= {("readout", f"QB{number}"): 0.01 for number in range(8, 55)}
    values |= {("readout", "QB9"): 0.0125, ("coherence", "QB40"): 5.0, ("coherence", "QB50"): 90.0}
    causes = [
        Cause(
            kind="dead", qubits=tuple(pair.split("-")), finding=f"{pair} is dead.", advice="", outlook="It costs 60%."
        ).model_copy(update={"explains": [f"gate_errors {pair}"]})
        for pair in DEAD
    ]
    return made(0, values, chip=grid(6, 9) | {"name": NAME}, limits={"readout": 0.0125}, diagnosis=causes)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    return published(tmp_path_factory.mktemp("wide"), wide_run())


def discs(page, selector):
    """The middle and the radius of each circle."""
    boxes = page.eval_on_selector_all(selector, "(all) => all.map((one) => one.getBoundingClientRect().toJSON())")
    return [((box["x"] + box["width"] / 2, box["y"] + box["height"] / 2), box["width"] / 2) for box in boxes]


def flags_on_qubits(page):
    qubits, flags = discs(page, ".top .qubit > g > circle"), discs(page, ".top .pair .flag circle")
    assert flags
    return [flag for flag, radius in flags for qubit, size in qubits if math.dist(flag, qubit) < radius + size]


def test_a_dead_coupler_shows_under_every_colouring_with_its_own_mark(wide, screen):
    page = screen(wide)
    for tab in page.locator(".top .tabs button").all():
        tab.click()
        dead, good = (
            page.locator(f".top [data-place={pair}] path").evaluate("(path) => getComputedStyle(path).stroke")
            for pair in (DEAD[0], "QB1-QB2")
        )
        assert (dead != good, flags_on_qubits(page)) == (True, []), tab.inner_text()


def test_sorting_shows_the_worst_first_and_the_names_stay_in_view(wide, screen):
    sheet = screen(wide).locator(".sheet").first
    for first in ("QB40", "QB50"):
        sheet.evaluate("(box) => (box.scrollTop = 500)")
        sheet.get_by_role("button", name="T1").click()
        top = sheet.locator("tbody tr").first.get_attribute("data-place")
        assert (top, sheet.evaluate("(box) => box.scrollTop")) == (first, 0)
    sheet.evaluate("(box) => { box.firstChild.style.width = '2000px'; box.scrollLeft = 300 }")  # as with all columns
    assert sheet.locator("tbody td").first.bounding_box()["x"] == pytest.approx(sheet.bounding_box()["x"], abs=1)


def test_back_returns_from_a_link_of_a_cause_even_past_a_filter(wide, screen):
    page = screen(wide)
    page.get_by_label("Verdict").select_option("pass")
    page.locator(".cause summary").first.click()
    page.locator(".cause a").first.scroll_into_view_if_needed()
    before = page.evaluate("scrollY")
    page.locator(".cause a").first.click()
    assert 0 <= page.locator(f"#mgate_errors-{DEAD[0]}").bounding_box()["y"] < 800 < page.evaluate("scrollY")
    page.go_back()
    page.wait_for_function("(before) => Math.abs(scrollY - before) < 2", arg=before)


def test_a_close_call_is_undecided_and_not_out(wide, screen):
    page = screen(wide)
    names = [page.locator(f".sheet [data-place={qubit}] td").first.inner_text().strip() for qubit in ("QB7", "QB9")]
    assert names == ["QB7 out", "QB9 undecided"]
    assert "come from the error model" in page.inner_text(".whose")
    states = screen(wide.parent.parent / "index.html").locator(".state > p").all_inner_texts()
    assert (states[1], "QB9" in states[0]) == ("Undecided: QB9", False)


def test_a_chip_that_is_accepted_as_a_whole_tells_undecided_parts_from_lost_ones():
    record = made(0, {("readout", "QB1"): 0.09, ("readout", "QB2"): 0.05, ("readout", "QB3"): 0.05})
    next(one for one in record.metrics if one.case == "QB3").value = None
    record.accepted, record.verdict = True, "pass"
    record.chip_checks = [ChipCheck(name="usable_qubits", value=1, low=1, high=1, verdict="pass", message="enough")]
    assert overview.headline(record) == "ACCEPTED with QB1, QB3 out, and QB2 undecided"
    assert [line.split(": ")[:2] for line in overview.whole_chip(record)[1:]] == [
        *(["Out", "QB1"], ["Out", "QB3"], ["Undecided", "QB2"])
    ]


def test_a_value_is_never_rounded_onto_or_across_its_limit():
    column = next(column for column in COLUMNS if column.key == "readout")
    assert [column.text(value, limits=[0.012]) for value in (0.0124, 0.01199, 0.03)] == ["1.24", "1.199", "3.0"]
    assert [column.exact(limit) for limit in (0.0125, 0.02, 0.003)] == ["1.25", "2.0", "0.30"]


def printed(page):
    """The text of each sheet of paper."""
    command = [program("pdftotext"), "-layout", "-", "-"]
    text = subprocess.run(command, input=page.pdf(format="A4"), capture_output=True, check=True, timeout=60).stdout
    return [re.sub(" +", " ", sheet) for sheet in text.decode().split("\f")[:-1]]


def test_the_certificate_has_every_check_and_each_page_stands_by_itself(wide, screen):
    record, sheets = wide_run(), printed(screen(wide))
    text = "".join(sheets)
    assert re.search(r"Limit +≤ 1\.25\n", text)
    assert all(f"fail readout {qubit}\n" in text for qubit in MISREAD)
    assert not re.search(r"\d more", text)
    rows = re.findall(r"(readout|gate_errors) (\S+) \w+ [\d.]+% \[.*\] ≤ (?:1\.25|2)% . (\w+)", text)
    assert sorted(rows) == sorted((one.benchmark, one.case, one.verdict) for one in record.metrics if one.max)
    assert len(sheets) > 4
    for number, sheet in enumerate(sheets, 1):
        assert (f"{NAME} Run {record.run_id}" in sheet, f"Page {number} of {len(sheets)}" in sheet) == (True, True)
        assert ("Median" in sheet.replace("Medians", "")) == bool(
            re.search("Qubit Readout error|Coupler CZ error", sheet)
        )
        assert bool(re.search(r"\] ≤", sheet)) == ("Benchmark Case Metric" in sheet)


def test_the_map_of_a_star_fits_a_phone_and_nothing_on_it_overlaps(tmp_path, screen):
    qubits = [f"QB{number}" for number in range(1, 17)]
    ring = [*pairwise(qubits), (qubits[0], qubits[-1]), (qubits[4], qubits[6])]
    resonator = {"name": "COMPR1"} | dict.fromkeys(("qubits", "movers", "targets"), qubits)
    chip = {"qubits": qubits, "couplers": ring, "resonator": resonator}
    page = screen(published(tmp_path, made(0, {("gate_errors", "-".join(pair)): 0.1 for pair in ring}, chip=chip)))
    assert page.locator(".top .scroll").evaluate("(box) => box.scrollWidth <= box.clientWidth")
    assert flags_on_qubits(page) == []
    labels, circles = discs(page, ".top .pair rect"), discs(page, ".top .qubit > g > circle")
    assert all(math.dist(label, qubit) > half + size for label, half in labels for qubit, size in circles)


@pytest.fixture(scope="module")
def judged_again(tmp_path_factory):
    """The pages of a run with a bad readout, of its recheck after a repair, and of its analysis with other limits."""
    folder = tmp_path_factory.mktemp("again")
    store, strict = Store(folder / "reports"), folder / "strict.toml"
    chip = 'format = 1\nqubits = ["A", "B"]\nqubit."*" = { depolarizing = 0.001, readout_0 = 0.02, readout_1 = 0.02 }\n'
    record = whole_run(folder, chip, ["readout:A:10%"], benchmarks=["readout", "gate_errors"])
    # An older id gives the counts an older date than their analysis.
    (store.out / record.run_id).rename(store.out / (name := "20260102-030405-abcdef"))
    published(store.out, record.model_copy(update={"run_id": name}))
    strict.write_text('format = 1\n[readout."*"]\nassignment_error = "0.75%"\n')
    assert main(["recheck", name, f"--out={store.out}", f"--device={folder}/chip.toml", "--seed=1"]) == 0
    assert main(["analyse", name, f"--out={store.out}", f"--thresholds={strict}"]) == 1
    return [store.out / run.folder / "report.html" for run in store.history.runs()]


def test_a_recheck_shows_what_became_of_each_miss_and_links_the_failed_run(judged_again, screen):
    failed, recheck, _ = judged_again
    page = screen(recheck)
    outcome, case, _, before, now = page.locator("#recheck tbody tr td").all_inner_texts()
    assert (outcome, case) == ("✓ mended", "A")
    assert [float(text.partition("%")[0]) for text in (before, now)] == pytest.approx([11.6, 2], abs=2.5)
    page.locator("#recheck h2 a").click()
    assert page.url == failed.as_uri()


def test_a_new_analysis_has_the_date_of_its_counts_its_limits_and_plain_causes(judged_again, screen):
    page = screen(judged_again[-1])
    assert "measured 2026-01-02 03:04 UTC · analysed again" in page.inner_text("header")
    again, anew = page.locator("dd code").all_inner_texts()
    assert re.fullmatch(r"qbench analyse 20260102-030405-abcdef --thresholds=\S*strict.toml", again)
    assert re.fullmatch(r"pytest .* --qbench-thresholds=\S*strict.toml", anew)
    causes = " ".join(page.locator(".cause b").all_inner_texts())
    assert ("misread" in causes, "Nothing that the model knows" in causes) == (True, False)
    assert re.search("explains? both tests", page.inner_text(".top h2"))


@pytest.mark.slow
@pytest.mark.diagnosis
def test_a_gate_that_misses_only_a_limit_stricter_than_the_budget_is_told_so(judged_again, project):
    shutil.copytree(judged_again[0].parent, project.folder / "reports/run")
    project.write("strict.toml", 'format = 1\n[gate_errors."prx-*"]\ninfidelity = "0.01%"\n')
    text = project.qbench("analyse", "run", "--thresholds=strict.toml").text
    assert "CAUSE B is within the budget, but its own limit asks for more." in text
