"""The page of a run, or of `qbench ab`, that is still going."""

import gc
import shutil
import time
import weakref
from datetime import UTC, datetime, timedelta

import pytest

from pytest_qbench import Session
from pytest_qbench.report import live
from pytest_qbench.runs import alternating, run
from tests.support.gates import only_measuring


@pytest.fixture(autouse=True)
def quick_ticks(monkeypatch):
    monkeypatch.setattr(live, "_TICK_S", 0.01)


def comes_to_say(path, words):
    deadline = time.monotonic() + 20
    while words not in path.read_text() and time.monotonic() < deadline:
        time.sleep(0.01)
    return words in path.read_text()


def test_it_follows_the_jobs_and_lives_on_through_a_wait_and_the_diagnosis(project, monkeypatch):
    diagnose, seen = run.with_diagnosis, []
    monkeypatch.setattr(live, "_BEAT_S", 0)
    with Session("iqm-spark-sim", seed=1) as session:
        path = session.folder / "report.html"
        session.check(session.measure("readout", "QB1"))
        assert comes_to_say(path, "shots; job ")  # although it was written a moment ago, and no more news comes
        path.write_text("")
        assert comes_to_say(path, "UNFINISHED")
        monkeypatch.setattr(
            run, "with_diagnosis", lambda *given: seen.append(comes_to_say(path, "for causes")) or diagnose(*given)
        )
    time.sleep(0.1)
    assert (seen, "UNFINISHED" in path.read_text()) == ([True], False)


def test_a_line_stays_text_and_a_forgotten_page_ends(tmp_path):
    file = live.LiveFile(tmp_path / "report.html", lambda line: f"<p>{line}</p>", "the server said <b>")
    file.start()
    assert "<p>The server said &lt;b&gt;. Last written" in file.path.read_text()
    forgotten, deadline = weakref.ref(file), time.monotonic() + 20
    del file
    while forgotten() and time.monotonic() < deadline:
        gc.collect(0)
        time.sleep(0.01)
    assert forgotten() is None


def says_killed(screen, page, path):
    """At once, and after five minutes without a word."""
    found = []
    for minutes in (0, 5):
        page.clock.set_fixed_time(datetime.now(UTC) + timedelta(minutes=minutes))
        text = screen(path).inner_text("header")
        assert "UNFINISHED" in text
        assert ("killed" in text) != ("still going" in text)
        found.append("killed" in text)
    return found


def test_only_a_silent_run_is_called_killed(project, screen, page):
    with Session("iqm-spark-sim", seed=1) as session:
        assert "killed" not in screen(project.folder / "reports/index.html").inner_text("main")
        assert says_killed(screen, page, session.folder / "report.html") == [False, True]
        assert f"--qbench-resume={session.folder.name}" in page.inner_text("header")
        session.check(session.measure("readout", "QB1"))


def test_ab_has_a_page_while_it_runs_and_links_its_runs_afterwards(project, monkeypatch, screen, page):
    only_measuring(monkeypatch, "readout")
    measure, out, killed = alternating.measure_level, project.folder / "reports", project.folder / "killed"

    def measure_and_copy(run, *given, **keywords):
        """The copy is what a kill at this moment would leave."""
        measure(run, *given, **keywords)
        if run.manifest.labels["side"] == "B" and not killed.exists():
            assert comes_to_say(run.folder.with_name("report.html"), "Round 1 of 2, side B")
            shutil.copytree(out, killed, ignore=shutil.ignore_patterns(".*"))

    monkeypatch.setattr(alternating, "measure_level", measure_and_copy)
    outcome = project.qbench(
        "ab", "--a=iqm-spark-sim", "--b-fault=readout:QB1:9%", "--qubits=QB1", "--rounds=2", "--seed=1"
    )
    (folder,) = out.glob("ab/2*")
    assert f"follow it at reports/ab/{folder.name}/report.html" in outcome.text

    screen(killed / "index.html").locator(".unfinished a").click()
    assert "Round 1 of 2, side B" in page.inner_text("header")
    assert says_killed(screen, page, killed / "ab" / folder.name / "report.html") == [False, True]
    assert f"--resume={folder.name}" in page.inner_text("header")

    assert screen(out / "index.html").locator(".unfinished").count() == 0
    assert screen(folder / "report.html").locator("dl a").count() == 4
    page.locator("dl a").last.click()
    assert "side=B" in page.inner_text("header")
    page.get_by_role("link", name="History").click()
