"""Runs the manual: a block with a title is written to that file, and `python` and `console` blocks are run.

In a console block each line of output must appear, as `is_shown` says. Blocks marked `sh` need hardware or a network.
"""

import os
import re
import shlex
from pathlib import Path

import pytest

from pytest_qbench import kit
from pytest_qbench.config.settings import Settings, flag_of
from pytest_qbench.protocols import builtin_names
from pytest_qbench.protocols.interface.registry import Registry
from tests.support.docs import PAGES, blocks, is_shown
from tests.support.project import ROOT, Project
from tests.support.startup.sitecustomize import DRAWS

RUNNABLE = [page for page in PAGES if any(language in ("python", "console") for language, _, _ in blocks(page))]
# These take long, and so can afford the fitted models of accepted runs too.
LONG = {"experiment.md", "firmware.md", "tracking.md", "acceptance.md"}
LONG |= {"best-qubits.md", "comparisons.md", "device-time.md", "notebooks.md"}
SLOW, USUAL = (pytest.mark.slow, pytest.mark.diagnosis), pytest.mark.diagnosis(rejected_only=True)
MEASURE_NOTHING = ("limits.md", "other-counts.md", "device-time.md")


def commands_of(line):
    """A line's one command, or those of its `for` loop."""
    loop = re.fullmatch(r"for (\w+) in (.*); do (.*); done", line)
    return [loop[3].replace(f"${loop[1]}", value) for value in loop[2].split()] if loop else [line]


def run_console(project, text):
    for typed, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text.replace("\\\n", ""), re.MULTILINE):
        for command in commands_of(typed):
            program, *args = shlex.split(command, comments=True)
            outcome = getattr(project, program)(*args)
            status = re.search(r"# exits with (\d)", command)
            assert outcome.status == (int(status[1]) if status else 0), outcome.text
            for line in shown.splitlines():
                if not is_shown(line, outcome.text):
                    pytest.fail(f"{command}\ndoes not print\n{line}\nbut\n{outcome.text[-3000:]}", pytrace=False)


@pytest.mark.parametrize(
    "page", [pytest.param(page, marks=SLOW if page.name in LONG else USUAL, id=page.name) for page in RUNNABLE]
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
    if page.name == "comparisons.md":
        assert "firmware: A → B" in (project.folder / "reports/history.html").read_text()


@pytest.mark.parametrize(
    ("printed", "matches"),
    [
        ("QB1 is off by +0.401 rad [0.392, 0.410], or 3.4%, in 6 tests", True),
        ("QB1  is off by +0.41 rad [0.40, 0.42], or 3%, in 6 tests", True),
        ("QB1 is off by +0.431 rad [0.422, 0.440], or 3.4%, in 6 tests", False),
        ("QB1 is off by -0.401 rad [-0.410, -0.392], or 3.4%, in 6 tests", False),
        ("QB1 is off by +0.401 rad [0.392, 0.410], or 4.4%, in 6 tests", False),
        ("QB1 is off by +0.401 rad [0.392, 0.410], or 3.4%, in 7 tests", False),
        ("QB2 is off by +0.401 rad [0.392, 0.410], or 3.4%, in 6 tests", False),
    ],
)
def test_a_shown_number_may_differ_by_shot_noise_and_no_more(printed, matches):
    assert is_shown("QB1 is off by +0.401 rad [0.392, 0.410], or 3.4%, in 6 tests", printed) == matches


def test_the_readme_has_the_device_times_of_the_dry_runs():
    shown = (ROOT / "docs" / "device-time.md").read_text()
    seconds, minutes = (re.search(rf"about (\d+) {unit} of device time", shown)[1] for unit in ("s", "min"))
    assert re.search(rf"`health`.* {seconds} seconds.*`quick` at {minutes} minutes", (ROOT / "README.md").read_text())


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


def test_every_page_can_be_reached_from_the_readme():
    reached, waiting = set(), [ROOT / "README.md"]
    while waiting:
        if (page := waiting.pop()) not in reached:
            reached.add(page)
            links = re.findall(r"\]\(([^):#]+\.md)", page.read_text())
            waiting += [Path(os.path.normpath(page.parent / link)) for link in links]
    assert set(PAGES) - reached == set()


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
