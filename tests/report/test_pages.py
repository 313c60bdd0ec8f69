"""The pages in a real browser, and users' text in every output."""

import csv
import io
import json
import os
import re
import shutil
from xml.etree import ElementTree

import pytest
from qiskit import QuantumCircuit

from pytest_qbench import Session
from pytest_qbench.cli.main import main
from pytest_qbench.report.publish import publish
from pytest_qbench.tracking.store import Store
from tests.support.project import ROOT
from tests.support.whole_run import whole_run
from tests.tracking.test_history import store

pytestmark = pytest.mark.diagnosis(rejected_only=True)

MARKUP = "=<img src=x onerror=alert(1)>\"'|`[a](b)"
FILE = "=<b onclick='x'>&\".qasm" if os.name == "posix" else "=b&'.qasm"


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A good run and a worse one, whose label holds markup, with their comparison and history."""
    folder = tmp_path_factory.mktemp("pages")
    store = Store(folder / "reports")
    for seed, (label, faults) in enumerate((("A", []), (MARKUP, ["cz-phase:QB1-QB3:0.4"]))):
        record = whole_run(
            folder, "iqm-spark-sim", faults, seed, label={"fw": label}, baseline="latest" if seed else None
        )
        publish(record, store.out / record.run_id, store, None)
    first, second = (run.folder for run in store.history.runs())
    assert [main([*command, f"--out={store.out}"]) for command in (["compare", first, second], ["history"])] == [1, 0]
    return store.out


@pytest.mark.parametrize("width", [1400, 390])
@pytest.mark.slow
def test_the_pages_in_a_browser(runs, page, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.goto((runs / "index.html").as_uri())
    assert (MARKUP in page.inner_text(".device"), page.locator(".device .trend").count(), fits(page)) == (True, 5, True)
    page.locator(".runs a").first.click()
    assert ("NOT ACCEPTED" in page.inner_text("h1"), "unchecked" in page.inner_text("header")) == (True, False)
    assert "conditional phase that is off by +0." in page.locator(".cause").inner_text()
    assert page.locator(".cause").bounding_box()["y"] < 500
    assert [one.get_attribute("id") for one in page.locator("details.benchmark[open]").all()] == [
        "gate_errors",
        "baseline",
    ]

    chip = page.locator(".top .chip")
    assert float(chip.locator("[data-place=QB1-QB3] .value").text_content()) == pytest.approx(3.3, abs=0.3)
    page.get_by_role("button", name="T1", exact=True).click()
    assert 30 < float(chip.locator("[data-place=QB2] .value").text_content()) < 70
    assert (
        chip.locator("[data-place=QB1-QB3] .value").text_content(),
        "T1 in µs" in page.inner_text("figcaption"),
    ) == ("", True)
    chip.locator("[data-place=QB1-QB3] rect").click()
    assert page.locator("#place .plot .title").all_text_contents() == [
        "CZ error: trend",
        "Infidelity by source",
        "Random sequences",
    ]
    assert fits(page)
    chip.locator("[data-place=QB2]").press("Enter")
    assert "Decay with delay" in page.locator("#place .plot .title").all_text_contents()

    couplers = page.locator(".sheet").nth(1)
    for position in (0, -1):
        couplers.get_by_role("button", name="CZ error").click()
        assert couplers.locator("tbody tr").nth(position).get_attribute("data-place") == "QB1-QB3"
    page.get_by_label("Verdict").select_option("pass")
    page.locator("select[data-filter=qubits]").select_option("QB2")
    titles = page.locator(".benchmarks .case:visible h3").all_inner_texts()
    assert {"prx-QB2", "cz-QB2-QB3"} <= set(titles)
    assert {title for title in titles if "QB2" not in title} == {"as-written", "results", "time"}  # on all qubits
    assert (fits(page), len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 2) == (True, True)

    page.get_by_role("link", name="All runs").click()
    page.get_by_role("link", name="History").click()
    assert (MARKUP in page.locator("li.event").inner_text(), fits(page)) == (True, True)
    assert page.locator("article").first.locator(".item").count() == 4
    page.locator("select[data-filter=change]").select_option("worse")
    assert {"QB1-QB3"} == set(page.locator("article:visible .item:not([hidden]) > title").all_text_contents())

    page.get_by_role("link", name="All runs").click()
    page.get_by_role("link", name="Last comparison").click()
    assert ("cz-QB1-QB3" in page.locator(".problems li").first.inner_text(), fits(page)) == (True, True)
    assert page.locator(".chip [data-place=QB1-QB3] .value").text_content().endswith("×")


def test_a_run_of_the_first_release_has_the_new_page(project, page):
    shutil.copytree(ROOT / "tests/formats/project-1/reports", "reports")
    for folder in project.runs():
        assert project.qbench("open", folder.name).status == 0
        page.goto((folder / "report.html").as_uri())
        page.locator(".top .chip .qubit").first.click()
        assert page.locator("#place .tiles b").count()
        page.evaluate("document.querySelectorAll('details').forEach((box) => (box.open = true))")
        page.wait_for_selector(".benchmarks .plot")


def test_the_page_exists_from_the_start_and_names_with_markup_stay_text_in_its_plots(project, page):
    name = "</script><img src=x onerror=alert(1)>"
    circuit = QuantumCircuit(2, name=name)
    circuit.cz(0, 1)
    with Session("iqm-spark-sim", seed=1) as session:
        page.goto((session.folder / "report.html").as_uri())
        assert "UNFINISHED" in page.inner_text("h1")
        assert "is unfinished" in (project.folder / "reports/index.html").read_text()
        session.check(session.measure("mcfe", circuit))
    figures = session.folder / "figures.json"
    figures.write_text(figures.read_text().replace("Mirror circuits", name))
    project.qbench("report")
    page.reload()
    page.locator("#mcfe > summary").click()
    assert (page.locator(".plot .title").text_content(), page.locator(".case h3").inner_text()) == (name, name)
    assert "unfinished" not in (project.folder / "reports/index.html").read_text().partition("<main>")[2]


def test_the_index_reaches_every_run_and_rewrites_only_the_month_that_changed(project):
    out = project.folder / "reports"
    for day in range(70):
        (store(out, day, 0.02) / "report.html").touch()
    project.qbench("open")
    months = sorted(out.glob("runs-*.html"))
    assert [path.name in (out / "index.html").read_text() for path in months] == [True] * 3
    assert sum(path.read_text().count("/report.html") for path in months) == 70
    before = [path.stat().st_ino for path in months]
    store(out, 70, 0.02)
    project.qbench("open")
    assert [path.stat().st_ino == was for path, was in zip(months, before, strict=True)] == [True, True, False]


@pytest.mark.slow
def test_users_text_stays_text_in_every_output(project):
    project.write(FILE, 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncx q[0], q[1];\n')
    project.write(
        "test_own.py",
        f"""
        import pytest

        @pytest.mark.parametrize("name", [{MARKUP!r}])
        def test_it(mcfe, limits, name):
            limits.check(mcfe({FILE!r}), min=0.999)

        def test_other():
            raise AssertionError({MARKUP!r})
        """,
    )
    options = "--qbench-label", f"<i>={MARKUP}", "--junitxml=out.xml", "--qbench-markdown=out.md"
    assert project.pytest("--device=iqm-spark-sim", "test_own.py", *options).status == 1
    project.qbench("history")
    project.qbench("compare", "latest", "latest")
    pages = [*project.folder.glob("reports/**/*.html"), project.folder / "out.md"]
    assert len(pages) == 5
    for path in pages:
        text = path.read_text()
        assert "onerror" in text
        assert not any(raw in text for raw in ("<img src=x", "<b onclick", "<i>"))
    assert not any(raw in pages[-1].read_text() for raw in ("`", "[a]", "'|"))
    stem = FILE.removesuffix(".qasm")
    names = [item.get("name") for item in ElementTree.parse(project.folder / "out.xml").iter("property")]
    assert f"mcfe[{stem}].process_fidelity.value" in names
    row = next(csv.DictReader(io.StringIO(project.qbench("export").text)))
    assert (row["case"], row["label.<i>"]) == (f"'{stem}", f"'{MARKUP}")
    assert (
        json.loads(project.qbench("export", "--format=json", "--label", f"<i>={MARKUP}").text)["metrics"][0]["case"]
        == stem
    )
    assert f"case={json.dumps(stem)}," in project.qbench("export", "--format=openmetrics").text
