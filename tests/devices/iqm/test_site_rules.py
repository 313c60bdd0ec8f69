"""Each rule that a real site has ends in the right verdict or a clear error."""

import base64
import json
import re
import time
import uuid

import pytest

from tests.devices.iqm.runs import IDLE, LAB, POLL, READOUT, SHOTS, SUBMIT, run
from tests.support.project import verdicts
from tests.support.server import HELMI_REFUSAL
from tests.support.sparks import PUBLISHED

late_or_at_once = pytest.mark.parametrize("late", [False, True], ids=["at once", "late"])


def with_options(project, server, text):
    project.write("lab.toml", f"{server.profile()}[run_options]\n{text}\n")


@pytest.mark.slow
def test_quick_passes_on_a_real_sparks_figures_under_all_the_rules_at_once(project, server, monkeypatch):
    """benchmarks/sites.py does the same with a block of 30 s and a queue of 10 s."""
    server.become(PUBLISHED)
    server.max_circuits, server.too_many_circuits, server.t2_multiple, server.queue_s = 70, HELMI_REFUSAL, 1.0, 1.0
    server.block_at(POLL, 0.5)
    monkeypatch.setenv("IQM_SERVER_URL", server.url)
    outcome = run(project, server, "--device=iqm-spark", "--qbench-seed=1")
    cost = project.result()["cost"]
    assert (outcome.status, project.result()["accepted"]) == (0, True)
    assert (cost["shots"], cost["jobs"], cost["unconfirmed_shots"]) == (server.shots, len(server.jobs), 0)
    about_jobs = [request for request in server.requests if "jobs/" in request]
    assert about_jobs[: server.submits] == [SUBMIT] * server.submits


@late_or_at_once
def test_a_t2_check_is_off_unless_asked_for_and_its_refusal_is_final(project, server, late):
    server.become(PUBLISHED)
    server.t2_multiple, server.refuses_late = 0.2, late
    assert run(project, server, *IDLE).status == 0
    with_options(project, server, "max_circuit_duration_over_t2 = 0.2")
    submits, outcome = server.submits, run(project, server, *IDLE)
    assert (outcome.status, project.result()["cost"]["shots"]) == (3, 0)
    assert "longer than 0.2 times the shortest T2" in outcome.text
    assert "keep max_circuit_duration_over_t2 at 0" in outcome.text
    assert server.submits - submits == (3 if late else 1)  # the plan has three jobs
    with_options(project, server, "")
    assert run(project, server, *IDLE, "--qbench-resume").status == 0


@pytest.mark.parametrize("request_", ["GET quantum-computers$", "/metrics", SUBMIT, POLL, "measurement_counts"])
@pytest.mark.parametrize("block", [(429, "no"), (403, "Too many requests, try again later")])
@pytest.mark.slow
def test_a_rate_limit_is_waited_out_however_many_tries_it_takes(project, server, request_, block):
    project.write("lab.toml", server.profile(jobs="retries = 1"))
    server.block = block
    server.block_at(request_, 0.15)
    assert run(project, server).status == 0
    assert (project.result()["cost"]["shots"], len(server.jobs)) == (SHOTS, 1)
    assert project.result()["claimed"]


def test_a_block_that_never_ends_is_an_error(project, server):
    project.write("lab.toml", server.profile(jobs="rate_limit_s = 0.1"))
    server.block_at(SUBMIT, 1000)
    outcome = run(project, server)
    assert (outcome.status, project.result()["cost"]["shots"]) == (3, 0)
    assert "Rate limit exceeded (gave up after 0.1 s, the rate_limit_s)" in outcome.text


def test_a_queued_job_is_asked_about_no_more_often_than_poll_s(project, server):
    project.write("lab.toml", server.profile().replace("poll_s = 0.02", "poll_s = 0.25"))
    server.queue_s = 0.5
    assert run(project, server).status == 0
    assert sum(bool(re.search(POLL, request)) for request in server.requests) <= 3


@late_or_at_once
@pytest.mark.parametrize("refusal", [HELMI_REFUSAL, (500, "At most {limit} circuits are allowed in a job")])
@pytest.mark.slow
def test_a_named_limit_is_learned_and_the_dry_run_keeps_to_it(project, server, refusal, late):
    server.max_circuits, server.too_many_circuits, server.refuses_late = 20, refusal, late
    outcome = run(project, server)
    assert (outcome.status, server.submits, project.result()["cost"]["shots"]) == (0, 1 + 4, SHOTS)
    assert "token" not in outcome.text
    assert "64 circuits, 4 jobs" in run(project, server, *READOUT, "--qbench-dry-run").text
    run(project, server)
    assert server.submits == 1 + 4 + 4
    project.write("reports/servers.json", "{")
    assert run(project, server).status == 0


def test_a_job_holds_100_circuits_by_default(project, server):
    run(project, server, *IDLE)
    assert [len(job["circuits"]) for job in server.jobs.values()] == [100, 100, 16]


@pytest.mark.parametrize("status", [401, 403, 409, 423, 503])
def test_a_booked_machine_gives_its_reason_and_the_timeslot_queue_gets_through(project, server, status):
    server.booking = status, f"Booked by project Kvantti until 14:00 ({server.token})"
    outcome = run(project, server)
    assert (outcome.status, server.submits, project.result()["cost"]["jobs"]) == (3, 1, 0)
    assert "Booked by project Kvantti until 14:00" in outcome.text
    assert "did not accept the token" not in outcome.text
    with_options(project, server, "use_timeslot = true")
    assert run(project, server, *READOUT, "--qbench-resume").status == 0


@pytest.mark.parametrize(
    ("refusal", "late"),
    [((402, "Ask your administrator"), False), ((500, "Not enough credits"), False), ((0, "Out of credits"), True)],
)
def test_a_refusal_for_lack_of_credit_is_sent_once_and_costs_nothing(project, server, refusal, late):
    server.credit_shots, server.no_credit, server.refuses_late = 0, refusal, late
    outcome = run(project, server)
    assert (outcome.status, server.submits, project.result()["cost"]["shots"]) == (3, 1, 0)
    assert refusal[1] in outcome.text


@pytest.mark.parametrize("status", [400, 422])
def test_an_unknown_rule_is_not_tried_again(project, server, status):
    server.fail(SUBMIT, *[(status, "Not on Sundays")] * 2)
    outcome = run(project, server)
    assert (outcome.status, server.requests.count(SUBMIT), project.result()["cost"]["shots"]) == (3, 1, 0)
    assert "Not on Sundays" in outcome.text


def test_a_token_that_expires_while_a_job_waits_does_not_lose_the_job(project, server):
    server.fail(POLL, *[(401, "Token expired")] * 2)
    assert "did not accept the token: Token expired" in run(project, server).text
    assert project.result()["cost"]["shots"] == SHOTS
    assert run(project, server, *READOUT, "--qbench-resume").status == 0
    assert server.submits == 1


@pytest.mark.parametrize(
    ("lifetime", "cause"), [(None, "Failed to read access token"), (-9, "expired"), (900, "ACCEPTED")]
)
def test_a_tokens_file(project, server, monkeypatch, lifetime, cause):
    monkeypatch.delenv("IQM_TOKEN")
    monkeypatch.setenv("IQM_TOKENS_FILE", "tokens.json")
    if lifetime:
        body = base64.b64encode(json.dumps({"exp": int(time.time()) + lifetime}).encode()).decode().rstrip("=")
        server.token = f"head.{body}.signature"
        project.write("tokens.json", json.dumps({"access_token": server.token}))
    outcome = run(project, server)
    assert (outcome.status, cause in outcome.text) == (0 if cause == "ACCEPTED" else 3, True)


@pytest.mark.parametrize("started", [False, True])
def test_a_job_that_an_operator_cancels_ends_the_run_which_can_be_resumed(project, server, started):
    def operator(method, route):
        if method == "GET" and len(server.jobs) == 4 and not server.cancelled:
            first = next(iter(server.jobs))
            server.cancelled.append(first)
            server.jobs[first]["started"] = started

    server.on_request, server.hold = operator, "waiting"
    small = *READOUT, "--qbench-batch-size=16"
    outcome = run(project, server, *small)
    assert (outcome.status, server.submits, len(server.cancelled)) == (3, 4, 4)
    assert "was cancelled on the server" in outcome.text
    assert "--qbench-resume=" in outcome.text
    assert project.result()["cost"]["shots"] == started * SHOTS / 4
    server.hold = None
    assert run(project, server, *small, "--qbench-resume").status == 0


def test_the_slurm_plugins_variables_are_read(project, server, monkeypatch):
    server.other_computers = ["garnet"]
    monkeypatch.setenv("IQM_BASE_URL", server.url)
    assert "Available quantum computers are: spark, garnet" in project.qbench("devices", "iqm-spark").text
    monkeypatch.setenv("IQM_QC_ALIAS", "spark")
    assert f"{server.url}/spark" in project.qbench("devices", "iqm-spark").text


@pytest.mark.parametrize("ending", ["/station", "/station/"])
def test_a_url_from_older_instructions_gets_the_fix(project, server, monkeypatch, ending):
    monkeypatch.setenv("IQM_SERVER_URL", server.url + ending)
    outcome = run(project, server, "--device=iqm-spark")
    assert (outcome.status, server.requests) == (4, [])
    assert f"ends in /station, as for iqm-client 32 and earlier; use {server.url} instead" in outcome.text


def test_a_run_under_an_older_calibration_set(project, server):
    older = str(uuid.uuid4())
    assert "has no calibration set" in run(project, server, *READOUT, f"--qbench-calibration={older}").text
    assert "is a UUID" in run(project, server, *READOUT, "--qbench-calibration=monday").text
    server.older_calibrations.add(older)
    outcome = run(project, server, *READOUT, f"--qbench-calibration={older.upper()}")
    assert (outcome.status, project.result()["device"]["calibration_id"]) == (0, older)
    assert [job["calibration_set_id"] for job in server.jobs.values()] == [older]
    assert "Recalibrated" not in outcome.text
    server.ran_under = server.calibration
    assert run(project, server, *READOUT, f"--qbench-calibration={older}").status == 3


def test_a_run_that_a_recalibration_interrupted_can_finish_under_its_own(project, server):
    server.credit_shots, pinned = 0, server.calibration
    run(project, server)
    server.credit_shots, server.calibration, server.older_calibrations = SHOTS, str(uuid.uuid4()), {pinned}
    advice = re.search(r"add (--qbench-calibration=\S+)", run(project, server, *READOUT, "--qbench-resume").text)[1]
    assert run(project, server, *READOUT, "--qbench-resume", advice).status == 0


def test_run_options_reach_the_server_are_recorded_and_keep_runs_apart(project, server):
    run(project, server)
    project.qbench("baseline", "set", "plain")
    with_options(project, server, 'heralding = true\nDD-mode = "enabled"\nactive_reset_cycles = 2\nuse_timeslot = true')
    assert "Run options: active_reset_cycles=2" in run(project, server).text
    keys = "max_circuit_duration_over_t2", "heralding_mode", "dd_mode", "active_reset_cycles", "timeslot"
    assert [[job[key] for key in keys] for job in server.jobs.values()] == [
        [0.0, "none", "disabled", None, False],
        [0.0, "zeros", "enabled", 2, True],
    ]
    plain, other = project.result(0), project.result(1)
    assert (plain["device"]["run_options"]["heralding"], other["device"]["run_options"]["heralding"]) == (False, True)
    assert plain["metrics"][0]["settings"] != other["metrics"][0]["settings"]
    for outcome in (
        run(project, server, *READOUT, "--qbench-baseline=plain"),
        project.qbench("compare", "plain", "latest"),
    ):
        assert (outcome.status, "ran with other run options" in outcome.text) == (4, True)
    assert len(server.jobs) == 2
    with_options(project, server, "")
    run(project, server, *READOUT, "--qbench-baseline=latest")
    assert project.result()["comparison"]["baseline"] == plain["run_id"]


def test_a_misspelt_run_option_is_refused_with_its_line(project, server):
    with_options(project, server, "heraldng = true")
    assert re.search(r"lab.toml:\d+: run_options.heraldng: unknown key", run(project, server).text)


def test_a_chip_that_lacks_a_coupler_is_accepted_without_it_as_the_hint_says(project, server):
    server.uncalibrated = {"QB2-QB3"}
    selection = *LAB, "-m", "pauli_noise", "--qbench-qubits=QB1,QB2,QB3"
    advice = re.search(r"--qbench-exclude=\S+\w", run(project, server, *selection).text)[0]
    outcome = run(project, server, *selection, advice)
    assert (outcome.status, "ACCEPTED without QB2-QB3" in outcome.text) == (0, True)
    assert {"idle-QB2", "idle-QB3", "QB1-QB3"} < set(verdicts(project.result(), "process_infidelity"))
