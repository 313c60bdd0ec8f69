"""Runs the manual: a block with a title is written to that file, and `python` and `console` blocks are run.

In a console block each line of output must appear, with … for anything. Blocks marked `sh` need hardware or a network.
"""

import re
import shlex

import pytest

from pytest_qbench import kit
from pytest_qbench.config.settings import Settings, flag_of
from pytest_qbench.protocols import builtin_names
from pytest_qbench.protocols.interface.registry import Registry
from tests.support.docs import PAGES, blocks
from tests.support.project import ROOT, Project
from tests.support.startup.sitecustomize import DRAWS

RUNNABLE = [page for page in PAGES if any(language in ("python", "console") for language, _, _ in blocks(page))]
# These pages show the fitted models of accepted runs too.
LONG = dict.fromkeys(("best-qubits.md", "ci.md", "firmware.md"), (pytest.mark.slow, pytest.mark.diagnosis))
MEASURE_NOTHING = ("limits.md", "other-counts.md")
USUAL = pytest.mark.diagnosis(rejected_only=True)


def run_console(project, text):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text.replace("\\\n", ""), re.MULTILINE):
        program, *args = shlex.split(command, comments=True)
        outcome = getattr(project, program)(*args)
        status = re.search(r"# exits with (\d)", command)
        assert outcome.status == (int(status[1]) if status else 0), outcome.text
        for line in shown.splitlines():
            if not re.search(
                ".*".join(map(re.escape, " ".join(line.split()).split("…"))), re.sub(" +", " ", outcome.text)
            ):
                pytest.fail(f"{command}\ndoes not print\n{line}\nbut\n{outcome.text[-3000:]}", pytrace=False)


@pytest.mark.parametrize(
    "page", [pytest.param(page, marks=LONG.get(page.name, USUAL), id=page.name) for page in RUNNABLE]
)
def test_the_examples_work(project, page):
    names = {}
    for language, title, text in blocks(page):
        if title:
            project.write(title, text)
        elif language == "console":
            run_console(project, text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
    assert list(project.folder.glob("reports/**/result.json")) or page.name in MEASURE_NOTHING
    if page.name == "ci.md":
        assert "firmware: A → B" in (project.folder / "reports/history.html").read_text()


@pytest.mark.slow
def test_the_headline_command_works_in_the_checkout(project, monkeypatch):
    monkeypatch.delenv(DRAWS)
    monkeypatch.delenv("PYTHONPATH")
    outcome = Project(ROOT, None).run("--device=iqm-spark", "-m", "readout", f"--qbench-out={project.folder}")
    assert (outcome.status, "ACCEPTED" in outcome.text) == (0, True), outcome.text


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^):]+)\)", page.read_text())]
    assert links
    for page, link in links:
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), (page.name, link)
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], link


@pytest.mark.parametrize("name", builtin_names())
def test_each_benchmark_has_its_suite_and_a_page_with_its_metrics_and_options(name):
    benchmark, page = Registry()[name], (ROOT / "docs" / "protocols" / f"{name}.md").read_text()
    assert (ROOT / "suites" / f"test_{name}.py").exists()
    own = set(benchmark.options.model_fields) - {"samples", "shots", "repeat"}
    assert [word for word in [*own, *(spec.name for spec in benchmark.metrics)] if f"`{word}" not in page] == []


def test_the_reference_for_kit_lists_all_of_it():
    page = (ROOT / "docs" / "kit.md").read_text()
    assert [name for name in kit.__all__ if f"`{name}" not in page] == []


def test_the_reference_lists_every_option():
    page = (ROOT / "docs" / "reference.md").read_text()
    assert [key for key in Settings.model_fields if f"`{flag_of(key)}" not in page and f"`{key}" not in page] == []
