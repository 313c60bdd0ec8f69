"""The pages in a real browser, and users' text in every output."""

import csv
import io
import json
import os
import shutil
from xml.etree import ElementTree

import pytest

MARKUP = "=<img src=x onerror=alert(1)>\"'|`[a](b)"
FILE = "=<b onclick='x'>&\".qasm" if os.name == "posix" else "=b&'.qasm"
SIM = "--device=iqm-spark-sim", "-m", "readout or pauli_noise"


@pytest.fixture
def page():
    browser_path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser_path is None:
        if os.environ.get("QBENCH_REQUIRE_BROWSER"):
            pytest.fail("no Chromium on PATH")
        pytest.skip("no Chromium on PATH, so the pages are not tried in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=browser_path) as browser:
        page, trouble = browser.new_page(viewport={"width": 1280, "height": 800}), []
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
        yield page
        assert trouble == []


def fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_report_and_the_history_in_a_browser(project, page):
    project.pytest(*SIM, "--qbench-seed=1", "--qbench-label=fw=A")
    project.pytest(
        *SIM,
        "--qbench-seed=2",
        "--qbench-label",
        f"fw={MARKUP}",
        "--qbench-baseline=latest",
        "--qbench-fault=cz-pauli:QB1-QB3:ZI=0.04",
    )
    page.goto((project.runs()[-1] / "report.html").as_uri())
    assert "NOT ACCEPTED" in page.inner_text("h1")
    first = page.locator(".problems li").first
    assert "QB1-QB3" in first.inner_text()
    assert "QB1 dephases: its T2 with an echo is 1." in first.inner_text()
    assert first.bounding_box()["y"] < 400
    assert page.locator(".chip g.fail text").all_text_contents() == ["✗"]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0) && document.images.length") == 9
    page.get_by_label("Verdict").select_option("not passed")
    assert page.locator(".case:visible h3").all_inner_texts() == ["QB1-QB3"]
    page.get_by_label("Verdict").select_option("pass")
    page.get_by_label("Qubit").select_option("QB2")
    assert page.locator(".case:visible h3").all_inner_texts() == ["QB2-QB3", "idle-QB2", "QB2"]
    assert fits_a_phone(page)
    page.emulate_media(media="print")
    assert not page.locator(".filters").is_visible()
    page.emulate_media(media="screen")

    project.qbench("history")
    page.goto((project.folder / "reports/history.html").as_uri())
    page.get_by_label("Change").select_option("worse")
    assert page.locator("article:visible h3").all_inner_texts() == [
        "process_infidelity on QB1-QB3",
        "largest_error_rate on QB1-QB3",
    ]
    assert MARKUP in page.locator(".event").first.inner_text()
    assert fits_a_phone(page)

    project.qbench("compare", project.runs()[0].name, "latest")
    page.goto((project.folder / "reports/compare.html").as_uri())
    page.get_by_label("Status").select_option("worse")
    assert page.locator(".item:visible").count() == 2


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
    assert len(pages) == 4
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
