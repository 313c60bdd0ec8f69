"""Progress, and what notebooks and the command show."""

import os
import re
import subprocess
import sys

import pytest

from pytest_qbench import InputError, Session, load_run
from pytest_qbench.devices.profile import Timing
from pytest_qbench.execution.pace import Pace

pytestmark = pytest.mark.diagnosis(rejected_only=True)

READOUT = "--device=lab.toml", "-m", "readout", "--qbench-batch-size=8"


def test_a_log_gets_whole_lines_with_the_total_and_the_place_in_the_queue(project, server, monkeypatch):
    monkeypatch.setattr("pytest_qbench.plugin.status_line._LOG_EVERY_S", 0)
    monkeypatch.setattr("pytest_qbench.report.live._EVERY_S", 0)
    server.queue_s, seen = 0.5, []
    server.on_request = lambda *_: seen.extend(
        path.read_text() for path in project.folder.glob("reports/*/report.html")
    )
    lines = [line for line in project.pytest(*READOUT).text.splitlines() if "shots" in line and "job " in line]
    assert all(
        re.fullmatch(r"qbench: [\d,]+ of 16,384 shots, about \d+ s left; job \d is .*[a-z]", line) for line in lines
    )
    assert any("job 1 is number 1 in the queue" in line for line in lines)
    assert ("UNFINISHED" in seen[0], "UNFINISHED" in (project.runs()[0] / "report.html").read_text()) == (True, False)


@pytest.mark.skipif(os.name == "nt", reason="it needs a pseudo-terminal")
@pytest.mark.slow
def test_a_terminal_gets_one_line_that_is_written_over_and_leaves_nothing(project, server):
    server.queue_s, (ours, theirs), written = 0.3, os.openpty(), b""
    environment = {name: value for name, value in os.environ.items() if name != "CI" and not name.startswith("PYTEST_")}
    command = [sys.executable, "-m", "pytest", "--color=no", *READOUT]
    with subprocess.Popen(command, stdout=theirs, env=environment | {"TERM": "xterm"}), open(ours, "rb", 0) as terminal:
        os.close(theirs)
        try:
            while piece := terminal.read(4096):
                written += piece
        except OSError:  # as Linux says that the other end is closed
            pass
    status = r"\r\n\x1b\[2K([^\x1b]*)\x1b\[A\x1b\[\d+G"
    lines = re.findall(status, written.decode())
    assert (any("of 16,384 shots" in line for line in lines), lines[-1]) == (True, "")
    assert "test_readout.py ....." in re.sub(status, "", written.decode())


def test_the_time_left_follows_the_profile_and_then_the_measured_pace(monkeypatch):
    clock = iter([0, 1000, 1010])  # the first job waits long
    monkeypatch.setattr("pytest_qbench.execution.pace.time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    pace = Pace(Timing(shot_us=1000, job_s=2))
    pace.expected = 600_000
    assert pace.line(0, 1000, 30) == "0 of 600,000 shots, about 11 min left"
    pace.line(100_000, 1000, 1)
    assert pace.line(200_000, 1000, 1) == "200,000 of 600,000 shots, about 40 s left"


def test_results_sessions_and_stored_runs_in_a_notebook(project):
    with Session("iqm-spark-sim", seed=1, fault=["readout:QB2:10%"]) as session:
        session.check(*(session.measure("readout", qubit) for qubit in ("QB1", "QB2", "QB3")))
        result = session.measure("pauli_noise", "QB1-QB3")
        assert ("UNFINISHED" in session._repr_html_(), len(session.rows())) == (True, 11)
    assert [row["metric"] for row in result.rows()] == list(result.metrics)
    assert str(result.process_infidelity) in result._repr_html_()
    assert [axes.get_title() for axes in result.plot().axes] == ["Pauli error rates", "The fastest decays"]
    run = load_run()
    assert (run.verdict, run.accepted, run.rows()) == ("fail", False, session.rows())
    assert (run.causes[0].kind, run.causes[0].finding in run._repr_html_()) == ("readout", True)
    assert run.plot("readout")._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="readout"):
        run.plot("redout")


def test_the_bare_command_helps_and_a_mistyped_marker_gets_a_suggestion(project):
    outcome = project.qbench()
    assert (outcome.status, "diagnose" in outcome.text) == (0, True)
    outcome = project.pytest("--device=ideal-sim", "-m", "pauli_nose")
    assert (outcome.status, "No test is marked pauli_nose; did you mean pauli_noise?" in outcome.text) == (5, True)
    assert "did you mean mcfe?" in project.pytest("--device=ideal-sim", "-m", "readout or mcef").text
