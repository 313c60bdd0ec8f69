"""Outages, faults and bad answers of a server."""

import re
import socket
import sys
import time
import uuid

import pytest

from tests.devices.iqm.runs import LAB, POLL, READOUT, SHOTS, SUBMIT, run
from tests.support.exact import Chip
from tests.support.lab import REGISTER
from tests.support.project import verdicts


def test_a_server_counts_as_hardware_and_its_numbers_are_right(project, server):
    """test_site_rules.py runs the whole suite."""
    outcome = run(project, server, *LAB, "--qbench-require-hardware", "-k", f"readout or {REGISTER}")
    result = project.result()
    assert outcome.status == 0
    assert "EMULATED" not in outcome.text
    assert (result["device"]["emulated"], result["device"]["calibration_id"]) == (False, server.calibration)
    assert {job["calibration_set_id"] for job in server.jobs.values()} == {server.calibration}
    assert (result["cost"]["shots"], result["cost"]["jobs"]) == (server.shots, len(server.jobs))
    assert len(server.jobs) <= result["cost"]["circuits"] / 100 + 2  # a last, smaller job for each number of shots
    metrics = {(metric["case"], metric["name"]): metric for metric in result["metrics"]}
    for case, name, truth in [
        (REGISTER, "unitarity", Chip().random_layer(REGISTER)[1]),
        ("QB2", "error_1", 0.030),
        ("QB3", "error_1", 0.038),
    ]:
        assert metrics[case, name]["value"] == pytest.approx(truth, abs=4 * metrics[case, name]["stderr"])


@pytest.mark.parametrize(
    ("route", "mishaps", "unconfirmed"),
    [
        (SUBMIT, [429, 503], 0),
        (SUBMIT, [500], 1),
        (SUBMIT, ["drop", 502], 2),
        (SUBMIT, ["lose"], 1),
        (POLL, [429, 500, "drop", 504], 0),
        (POLL, [404, 404], 0),
        ("measurement_counts", [503, "drop"], 0),
        ("GET quantum-computers$", [503, "drop"], 0),
    ],
)
def test_passing_trouble_is_retried_and_what_may_have_run_is_counted(project, server, route, mishaps, unconfirmed):
    server.fail(route, *mishaps)
    outcome = run(project, server)
    cost = project.result()["cost"]
    assert outcome.status == 0
    assert (cost["shots"], cost["unconfirmed_shots"]) == ((1 + unconfirmed) * SHOTS, unconfirmed * SHOTS)
    assert cost["shots"] >= server.shots
    assert ("may have run" in outcome.text) == bool(unconfirmed)
    assert ("may have run" in project.qbench("analyse", "latest").text) == bool(unconfirmed)


def test_a_submit_that_was_turned_away_costs_nothing(project, server):
    server.fail(SUBMIT, 401)
    assert "did not accept the token" in run(project, server, *READOUT, f"--qbench-max-shots={SHOTS}").text
    assert run(project, server, *READOUT, "--qbench-resume").status == 0


def test_a_failed_job_is_run_again(project, server):
    server.failing_jobs = 2
    assert "2 job(s) failed" in run(project, server).text
    assert project.result()["verdict"] == "pass"


@pytest.mark.parametrize("trouble", ["submit", "poll", "jobs", "no shots", "timeout"])
def test_lasting_trouble_is_an_error_and_is_not_tried_again_for_each_test(project, server, trouble):
    project.write("lab.toml", server.profile(jobs="retries = 2\ntimeout_s = 0.2"))
    server.fail({"submit": SUBMIT, "poll": POLL}.get(trouble, "never"), *[503] * 100)
    server.failing_jobs, server.shots_returned = 100 * (trouble == "jobs"), float(trouble != "no shots")
    server.hold = "waiting" if trouble == "timeout" else None
    outcome = run(project, server)
    result = project.result()
    assert (outcome.status, result["verdict"], result["complete"], result["metrics"]) == (3, "error", False, [])
    assert ("timeout_s" if trouble == "timeout" else "gave up after 3 tries") in outcome.text
    assert "FAILED" not in outcome.text
    assert len(server.jobs) <= 3
    assert len(server.cancelled) == (trouble == "timeout")


def test_a_lost_answer_counts_against_the_cap(project, server):
    server.fail(SUBMIT, "lose")
    outcome = run(project, server, *READOUT, f"--qbench-max-shots={SHOTS + 100}")
    assert (outcome.status, server.shots) == (3, SHOTS)
    assert "--qbench-max-shots" in outcome.text


@pytest.mark.parametrize(("limit", "value", "jobs"), [("max_circuits", 20, 4), ("max_shots", 100, 3)])
def test_a_job_refused_as_too_large_is_halved_or_cut_to_the_named_limit(project, server, limit, value, jobs):
    setattr(server, limit, value)
    assert run(project, server).status == 0
    assert (server.shots, len(server.jobs), project.result()["cost"]["shots"]) == (SHOTS, jobs, SHOTS)


@pytest.mark.parametrize(
    ("limit", "jobs"),
    [("max_circuits = 30", 3), ("max_gates = 100", 4), ("max_shots = 4096", 4), ("max_shots_per_circuit = 100", 3)],
)
def test_jobs_are_split_by_the_profiles_limits(project, server, limit, jobs):
    project.write("lab.toml", server.profile(jobs=limit))
    assert run(project, server).status == 0
    assert (len(server.jobs), server.shots) == (jobs, SHOTS)


def test_fewer_shots_widen_the_error_bars(project, server):
    run(project, server)
    server.shots_returned = 0.25
    assert "fewer shots than were asked for" in run(project, server).text
    full, short = (project.result(index)["metrics"][0] for index in (0, 1))
    assert short["stderr"] == pytest.approx(2 * full["stderr"], rel=0.3)
    assert short["value"] == pytest.approx(0.023, abs=4 * short["stderr"])


@pytest.mark.parametrize(
    ("change", "sentence"),
    [
        ({"token": "another"}, "did not accept the token"),
        ({"healthy": False}, "reports spark as unhealthy"),
        ({"prefix": "/api/v2/"}, "version probably does not match"),
        ({"resonators": ["CR1", "CR2"]}, "more than one resonator is not supported"),
        ({}, '"garnet" does not exist. Available quantum computers are: spark'),
    ],
)
def test_one_clear_sentence(project, server, change, sentence):
    project.write("lab.toml", server.profile(server="" if change else 'quantum_computer = "garnet"'))
    vars(server).update(change)
    outcome = run(project, server)
    assert (outcome.status, project.result()["verdict"], server.jobs) == (3, "error", {})
    assert sentence in outcome.text
    assert type(server).token not in outcome.text
    assert sentence in project.qbench("devices", "lab.toml").text


def test_an_unreachable_server_is_an_error_and_never_falls_back(project, server, monkeypatch):
    project.write("pyproject.toml", "[tool.qbench]\nemulate_when_offline = true\njson = 'out.json'\n")
    project.write("out.json", '{"verdict": "pass"}')
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("IQM_SERVER_URL", f"http://me:hunter2@127.0.0.1:{closed.getsockname()[1]}")
        outcome = project.pytest("--device=iqm-spark")
    assert outcome.status == 3
    assert "cannot reach the server" in outcome.text
    assert "hunter2" not in outcome.text + (project.folder / "out.json").read_text()
    assert '"verdict": "error"' in (project.folder / "out.json").read_text()


def test_a_server_that_never_answers_times_out(project, server):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        server.url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        project.write("lab.toml", server.profile(server="connect_timeout_s = 0.2"))
        assert "timeout" in run(project, server).text


def test_an_uncalibrated_coupler_is_a_failure_not_a_missing_test(project, server):
    server.uncalibrated = {"QB2-QB3"}
    outcome = run(project, server, *LAB, "-k", "pauli_noise and not idle and (QB1 or QB2)")
    assert outcome.status == 1
    assert verdicts(project.result(), "process_infidelity") == {"QB1-QB3": "pass", "QB2-QB3": "fail"}
    assert "coupler QB2-QB3 is not calibrated today" in outcome.text
    assert re.search("not calibrated +QB2-QB3", project.qbench("devices", "lab.toml").text)


def test_an_uncalibrated_qubit_does_not_take_the_others_with_it(project, server):
    server.uncalibrated = {"QB4"}
    run(project, server)
    assert list(verdicts(project.result(), "assignment_error").values()) == ["pass", "pass", "pass", "fail", "pass"]


@pytest.mark.parametrize("attribute", ["calibration", "ran_under"])
def test_a_recalibration_is_shown(project, server, attribute):
    pinned, new = server.calibration, str(uuid.uuid4())
    server.on_request = lambda method, route: method == "POST" and setattr(server, attribute, new)
    outcome = run(project, server, *READOUT, "--qbench-batch-size=10")
    assert "Recalibrated during the run" in outcome.text
    assert new in outcome.text
    assert {job["calibration_set_id"] for job in server.jobs.values()} == {pinned}


def test_a_dry_run_submits_nothing(project, server):
    assert "nothing submitted" in run(project, server, *READOUT, "--qbench-dry-run").text
    assert server.jobs == {}


def test_hardware_takes_no_faults(project, server):
    assert run(project, server, *READOUT, "--qbench-fault=t1:QB1:1").status == 4


def test_without_the_extra_it_says_how_to_install_it(project, server, monkeypatch):
    monkeypatch.setitem(sys.modules, "pytest_qbench.devices.iqm.device", None)
    assert "install the iqm extra" in run(project, server).text
