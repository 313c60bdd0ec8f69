"""`--qbench-time` on the loopback server's clock."""

import pytest

from tests.devices.iqm.runs import LAB, run
from tests.support.transmons import Chip

CHIP = Chip.uniform(pairs=[("QB1", "QB2")]).profile()


def timed(project, server, duration, *more):
    """The outcome, and the seconds for which the server was busy."""
    server.paced, before = True, len(server.jobs)
    outcome = run(project, server, *LAB, f"--qbench-time={duration}", *more)
    return outcome, sum(job["seconds"] for job in list(server.jobs.values())[before:])


@pytest.mark.parametrize(("duration", "seconds"), [("30s", 30), pytest.param("2min", 120, marks=pytest.mark.slow)])
def test_a_run_fills_its_time_and_says_first_what_it_leaves_out(project, server, duration, seconds):
    server.become(CHIP)
    project.write("lab.toml", server.profile() + "[timing]\nshot_us = 400\njob_s = 5\n")
    outcome, spent = timed(project, server, duration)
    assert 0.85 * seconds <= spent <= seconds
    assert outcome.text.index("Left out: ") < outcome.text.index("%]")
    assert "PARTIAL" in outcome.text.splitlines()[-1]


def test_a_slower_server_is_met_once_its_rate_is_known(project, server):
    server.become(CHIP, ["slow:2"])
    words = "40s", "--qbench-level=health", "-m", "readout or coherence"
    (first, unknown), (second, known) = (timed(project, server, *words) for _ in range(2))
    assert (unknown > 60, "assumed, as no run has been timed yet" in first.text) == (True, True)
    assert (34 <= known <= 46, "as in the device's last runs" in second.text) == (True, True)
    assert f"its jobs took {unknown:.0f} s, and --qbench-time allowed 40 s" in first.text
    assert "slower than planned" not in second.text


def test_a_time_in_which_nothing_fits_spends_nothing_and_accepts_nothing(project, server):
    outcome, _ = timed(project, server, "1s")
    assert (outcome.status, server.submits, "fits into 1 s; the cheapest takes" in outcome.text) == (4, 0, True)
