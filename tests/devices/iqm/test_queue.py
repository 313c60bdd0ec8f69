"""A run waits in the queue once, and spends no more for it."""

import pytest

from tests.devices.iqm.runs import LAB, ONE_QUBIT, POLL, READOUT, SHOTS, SUBMIT, run

TWO = *ONE_QUBIT, "-k", "readout or pauli_noise and idle"
IDLE_SHOTS = 216 * 128


def submitted_before_the_first_poll(server):
    about_jobs = [request for request in server.requests if "jobs/" in request]
    return next(at for at, request in enumerate(about_jobs) if request != SUBMIT)


@pytest.mark.parametrize("workers", ["0", "2"])
@pytest.mark.slow
def test_the_whole_plan_is_submitted_first_as_the_dry_run_says(project, server, workers):
    assert "280 circuits, 4 jobs" in run(project, server, *TWO, "--qbench-dry-run").text
    assert (project.run if int(workers) else project.pytest)(*TWO, "-n", workers).status == 0
    assert submitted_before_the_first_poll(server) == len(server.jobs) == 4


def test_no_more_than_max_queued_jobs_wait(project, server):
    project.write("lab.toml", server.profile(jobs="max_queued = 2"))
    server.max_queued, server.queue_s = 2, 0.05
    assert run(project, server, *TWO).status == 0
    assert (submitted_before_the_first_poll(server), server.submits) == (2, 4)


def test_a_full_queue_is_waited_for(project, server):
    server.max_queued, server.queue_s = 2, 0.3
    assert run(project, server, *READOUT, "--qbench-batch-size=16").status == 0
    assert (project.result()["cost"]["shots"], server.shots) == (SHOTS, SHOTS)


def test_only_what_fits_the_cap_whole_is_submitted(project, server):
    assert run(project, server, *TWO, f"--qbench-max-shots={IDLE_SHOTS + SHOTS - 1}").status == 3
    assert server.shots == IDLE_SHOTS
    assert run(project, server, *TWO, f"--qbench-max-shots={IDLE_SHOTS + SHOTS}", "--qbench-resume").status == 0
    assert server.shots == IDLE_SHOTS + SHOTS


def test_with_x_nothing_is_spent_beyond_the_benchmark_that_failed(project, server):
    server.become("iqm-spark-sim", ["idle-depolarizing:QB3:0.04"])
    assert run(project, server, *TWO, "-x").status == 1
    assert server.shots == IDLE_SHOTS


def test_queued_jobs_are_cancelled_even_through_a_rate_limit(project, server):
    project.write("lab.toml", server.profile(jobs="timeout_s = 0.05"))
    server.hold = "waiting"
    server.block_at("cancel", 0.2)
    assert run(project, server, *TWO).status == 3
    assert (server.cancelled, project.result()["cost"]["shots"]) == (list(server.jobs)[::-1], 0)


def test_jobs_that_could_not_be_cancelled_are_named_and_collected_later(project, server):
    project.write("lab.toml", server.profile(jobs="retries = 0"))
    server.fail(POLL, 503, 503)
    assert "4 job(s) are still with the device" in run(project, server, *TWO).text
    assert run(project, server, *TWO, "--qbench-resume").status == 0
    assert server.submits == 4


OWN = """
import pytest

def test_first(readout, case, limits):
    limits.check(readout(case, shots=100), max=0.2)

@pytest.mark.parametrize("qubit", ["QB1"])
def test_sure(urb, qubit, limits):
    result = urb(qubit, depths=[1, 2], samples=4)
    limits.check(result.unitarity, min=0.5)

def test_not_sure(mirror_rb, case):
    if case.name == "never":
        mirror_rb(case)

def test_skips(rm_unitarity, case):
    pytest.skip()
    rm_unitarity(case)

@pytest.mark.skipif("True")
def test_skipped(pauli_noise, case):
    pauli_noise(case)

@pytest.fixture(params=["QB1"])
def other(request):
    return "QB2"

def test_through_a_fixture(urb, other):
    urb(other, depths=[1, 2], samples=4)
"""


def test_own_tests_are_queued_ahead_only_as_far_as_their_source_is_certain(project, server):
    project.write("test_own.py", OWN)
    assert run(project, server, *LAB, "test_own.py").status == 0
    assert [(len(job["circuits"]), job["shots"]) for job in server.jobs.values()] == [(64, 100), (48, 128), (48, 128)]
    assert submitted_before_the_first_poll(server) == 2
