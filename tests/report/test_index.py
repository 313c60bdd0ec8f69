"""A device's card: it speaks of a real measurement, says how much that covers, and agrees with its page and status."""

import json
import re
import shutil
from html import unescape

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pytest_qbench.storage.recheck import Recheck, Rechecked
from pytest_qbench.tracking.rows import metric_key
from tests.report.made_runs import made, published

FAULTS = {
    "none": {},
    "coupler": {("gate_errors", "QB1-QB2"): 0.04},
    "readout": {("readout", "QB3"): 0.09},
    "close call": {("readout", "QB1"): 0.05},
}
KINDS = {
    "whole": {},
    "allowing": {"allowing": True},
    "one qubit": {"only": ["readout"], "on": ["QB1"]},
    "readout": {"only": ["readout"]},
    "without the coupler": {"excluded": [("QB1", "QB2")]},
    "broken off": {"only": ["readout"], "complete": False},
    "outage": {"only": [], "complete": False, "outage": True, "errors": ["no answer"], "coverage": None},
    "first release": {"coverage": None},
}


def next_run(earlier, hour, kind, fault):
    real = [run for run in earlier if not run.analysis_of]
    if kind == "analysis" and real:
        return made(hour, analysis_of=real[0].run_id)
    failed = [run for run in real if run.verdict == "fail" and run.complete and not run.recheck]
    if kind != "recheck" or not failed:
        return made(hour, FAULTS[fault], **KINDS.get(kind, {}))
    missed = {metric_key(metric) for metric in failed[-1].metrics if metric.troubled}
    metrics = [metric for metric in made(hour, FAULTS[fault]).metrics if metric_key(metric) in missed]
    rows = [
        Rechecked(**one.subject(), name=one.name, before=one, outcome="unchanged" if one.troubled else "mended")
        for one in metrics
    ]
    return made(hour, metrics=metrics, recheck=Recheck(of=failed[-1].run_id, rows=rows))


def part(html, pattern):
    """The words of the first match's group."""
    found = re.search(pattern, html, re.DOTALL)
    return " ".join(unescape(re.sub("<[^>]*>", "", found[1])).split()) if found else ""


def tiles(html):
    return dict(re.findall(r"<div><small[^>]*>([^<]*)</small><b>([^<]*)<", html))


@settings(max_examples=15)
@given(
    steps=st.lists(
        st.tuples(
            st.sampled_from([*KINDS, "analysis", "recheck"]), st.sampled_from(list(FAULTS)), st.sampled_from([1, 30])
        ),
        min_size=1,
        max_size=5,
    )
)
@example(
    steps=[("whole", "coupler", 1), *((kind, "none", 1) for kind in ("one qubit", "without the coupler", "analysis"))]
)
@example(steps=[("whole", "readout", 1), ("recheck", "readout", 1), ("recheck", "none", 1), ("one qubit", "none", 30)])
@example(steps=[("broken off", "readout", 1), ("one qubit", "none", 1)])
def test_the_card_the_page_and_the_status_agree_after_any_runs(project, steps):
    shutil.rmtree(out := project.folder / "reports", ignore_errors=True)
    runs, hour, failing = [], 0, set()
    for kind, fault, pause in steps:
        runs.append(record := next_run(runs, hour := hour + pause, kind, fault))
        published(out, record)
        for metric in record.metrics if not record.analysis_of else ():
            (failing.add if metric.verdict == "fail" else failing.discard)(metric_key(metric))

        (status,) = json.loads((out / "status.json").read_text())["devices"]
        card = re.search(r'<section class="device.*?</section>', (out / "index.html").read_text(), re.DOTALL)[0]
        page = (out / re.search(r'class="verdict".*?href="(.*?)"', card, re.DOTALL)[1]).read_text()
        shown = next(run for run in runs if run.run_id == status["run_id"])
        assert (part(page, "<dt>Run</dt><dd>(.*?),"), shown.analysis_of) == (shown.run_id, None)
        assert f"{shown.created:%Y-%m-%d %H:%M} UTC" in part(card, '<p class="verdict">(.*?)</p>')

        badge, heading = part(card, 'class="badge.*?>(.*?)</span>'), part(page, "<h1>(.*?)</h1>")
        assert ("accepted" in badge, "NOT ACCEPTED" not in heading) == (status["accepted"],) * 2
        tone = part(card, 'class="device (.*?)"')
        assert tone == part(page, '<header class="banner (.*?)"')
        assert tone == ("inconclusive" if status["accepted"] and status["partial"] else status["verdict"])
        assert not (status["accepted"] and failing)

        assert [part(html, '<p class="scope">(.*?)</p>') for html in (card, page)] == [status["scope"]] * 2
        whole = [bool(re.search(r", all (\d+ )?cases on 3 qubits", html)) for html in (card, page)]
        assert whole == [not status["partial"]] * 2 or status["verdict"] == "error"
        assert tiles(card) == tiles(page)


@pytest.fixture(scope="module")
def mornings(tmp_path_factory):
    """A failure, and three passes that do not undo it."""
    out = tmp_path_factory.mktemp("mornings")
    good, bad = made(0), made(24, FAULTS["coupler"] | {("readout", "QB2"): 0.0495})
    narrow = made(25, {("readout", "QB1"): 0.04}, **KINDS["one qubit"])
    for record in good, bad, narrow, made(26, **KINDS["without the coupler"]), made(27, analysis_of=good.run_id):
        published(out, record)
    return out


def test_narrower_runs_and_a_new_analysis_leave_the_card_red(mornings, screen):
    card = (page := screen(mornings / "index.html")).locator(".device")
    assert card.locator(".verdict").inner_text().strip() == "✗ fail 2026-01-02 06:00 UTC"
    assert card.locator(".extent").inner_text() == "Level health, all cases on 3 qubits"
    assert card.locator(".tiles b").all_inner_texts() == ["2.5 %", "2.0 %", "40 µs"]
    assert [one.get_attribute("class") for one in card.locator(".strip a").all()] == [
        *("pass", "fail", "inconclusive", "inconclusive")
    ]
    assert page.locator(".runs .badge").all_inner_texts()[1:3] == ["✓ accepted in part"] * 2
    card.locator(".verdict a").click()
    assert page.inner_text("h1") == "✗ NOT ACCEPTED: failed"


def test_a_narrow_run_that_stands_says_how_few_parts_its_figures_are_of(tmp_path, screen):
    published(tmp_path, made(0, {("readout", "QB1"): 0.04}))
    published(tmp_path, made(48, {("readout", "QB1"): 0.04}, **KINDS["one qubit"]))
    card = screen(tmp_path / "index.html").locator(".device")
    assert card.locator(".scope").inner_text() == "PARTIAL, 1 of 2 cases on 1 of 3 qubits"
    assert card.locator(".tiles > div").all_inner_texts() == ["Readout error\n4.0 %\n1 of 3 qubits"]
    heights = {point.partition(",")[2] for point in card.locator("polyline").get_attribute("points").split()}
    assert len(heights) == 1  # that qubit has not changed, although it is twice the chip's median
