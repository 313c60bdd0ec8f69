"""What leads from a verdict to a dashboard, a chat or a monthly report; and freeing the disk."""

import csv
import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from datetime import timedelta

import pytest

from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.status import Status
from tests.support.chips import READOUT, verdict_line
from tests.support.gates import PAIR, health, only_measuring, redate
from tests.support.mornings import Mornings
from tests.support.project import ROOT

RULES = ROOT / "pytest_qbench/cli/starter/prometheus-rules.yml"
ODD_NAME = 'lab "1"\\ <b>'


def status(project):
    return json.loads((project.folder / "reports/status.json").read_text())["devices"][0]


def samples(project):
    outcome = project.qbench("export", "--format=prometheus")
    assert outcome.status == 0, outcome.text
    lines = (line.rpartition(" ") for line in outcome.text.splitlines() if line.startswith("qbench_"))
    return {
        name.removeprefix("qbench_").replace('device="lab",emulated="false"', ""): float(value)
        for name, _, value in lines
    }


@pytest.fixture
def days(project):
    """Two weeks with an alarm, a day without a run and an outage of two days; the alarm is still open."""
    mornings = Mornings(project.folder / "reports", 13)
    mornings.add(8)
    mornings.add(gate="new", cz=2)
    mornings.outage(hours=48)
    mornings.outage()
    mornings.add(gate="new", cz=2)
    return mornings


def test_the_latest_state_in_base_units(project, days):
    found = samples(project)
    assert [found[f"{name}{{}}"] for name in ("accepted", "up", "usable_qubits", "open_alarms")] == [1, 1, 5, 1]
    assert found["last_run_timestamp_seconds{}"] == pytest.approx(days.time.timestamp(), abs=1)
    assert found['cz_infidelity_ratio{,place="QB1-QB3"}'] == 0.018
    days.store(record := health().model_copy(update={"run_id": "other"}))
    t1 = next(metric.value for metric in record.metrics if metric.name == "t1_us")
    assert next(value for name, value in samples(project).items() if "t1_seconds" in name) == pytest.approx(
        t1 * 1e-6, rel=1e-5
    )


def test_an_outage_is_a_sample_too(project, server):
    lab = "--device=lab.toml", "-m", "readout", "--qbench-qubits=QB1"
    assert project.pytest(*lab).status == 0
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        project.write("lab.toml", server.profile().replace(server.url, f"http://127.0.0.1:{closed.getsockname()[1]}"))
        assert project.pytest(*lab).status == 3
    found = samples(project)
    assert [found[f"{name}{{}}"] for name in ("accepted", "up", "usable_qubits")] == [0, 0, 0]
    assert (
        status(project)["outage"],
        "could not be reached" in (project.folder / "reports/index.html").read_text(),
    ) == (1, 1)
    outcome = project.qbench("export", "--format=openmetrics", "--run=latest")
    assert (outcome.status, 'qbench_accepted{device="lab",emulated="false"} 0 ' in outcome.text) == (0, True)


def program(name):
    if not (path := shutil.which(name)):
        (pytest.fail if os.environ.get("QBENCH_REQUIRE_PROMETHEUS") else pytest.skip)(f"{name} is not installed")
    return path


def promtool(*words, **options):
    done = subprocess.run(
        [program("promtool"), *map(str, words)], capture_output=True, text=True, timeout=60, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_promtool_and_node_exporter_take_the_export(project, days):
    record = health()
    days.store(
        record.model_copy(update={"run_id": "odd", "device": record.device.model_copy(update={"name": ODD_NAME})})
    )
    project.qbench("export", "--format=prometheus", "-o", "textfile/qbench.prom")
    exported = (project.folder / "textfile/qbench.prom").read_text()
    promtool("check", "metrics", input=exported)
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    options = "--collector.disable-defaults", "--collector.textfile", "--collector.textfile.directory=textfile"
    command, scraped = [program("prometheus-node-exporter"), f"--web.listen-address={address}", *options], ""
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as exporter:
        try:
            for _ in range(200):
                try:
                    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                    with direct.open(f"http://{address}/metrics", timeout=10) as reply:
                        scraped = reply.read().decode()
                    break
                except OSError:
                    time.sleep(0.05)
        finally:
            exporter.terminate()
    assert "node_textfile_scrape_error 0" in scraped
    assert scraped.count("\nqbench_") == exported.count("\nqbench_") > 60


def test_the_example_rules_are_valid_and_fire_on_the_export(project, days):
    promtool("check", "rules", RULES)

    def firing(*names):
        lines = [line.rpartition(" ") for line in project.qbench("export", "--format=prometheus").text.splitlines()]
        # The rules' clock starts at zero, so the times are moved there.
        series = [
            {"series": name, "values": f"{float(value) - days.time.timestamp() * ('timestamp' in name):f}x30"}
            for name, _, value in lines
            if name[0] != "#"
        ]
        checks = [
            {
                "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
                "eval_time": f"{hours}h",
                "exp_samples": [
                    {"labels": f'{{alertname="QuantumDevice{name}"}}', "value": 1} for name in (*names, *late)
                ],
            }
            for hours, late in ((2, ()), (28, ("NotChecked",)))
        ]
        case = {"interval": "1h", "input_series": series, "promql_expr_test": checks}
        path = project.write(
            "rules-test.json", json.dumps({"rule_files": [str(RULES)], "evaluation_interval": "1h", "tests": [case]})
        )
        promtool("test", "rules", path)

    firing()
    days.add(gate="new", hours=1, cz=5)
    firing("NotAccepted")
    days.outage(hours=1)
    firing("Unreachable")


def test_availability_counts_days_outages_and_alarms(project, days):
    outcome = project.qbench("availability", f"--until={days.time.date()}")
    for words in (
        "69.2% (9 of 13)",
        "76.9% (50 of 65)",
        "Days without a run: 1",
        "2 runs: back after 2 days",
        "CZ across",
    ):
        assert words in outcome.text, outcome.text
    rows = list(csv.DictReader((project.folder / "reports/availability.csv").read_text().splitlines()))
    assert [row["state"] for row in rows][7:] == [
        *("accepted", "rejected", "no run", "outage", "outage", "accepted"),
        *("recovered", "open"),
    ]
    assert (rows[9]["usable_qubits"], rows[-2]["days"]) == ("", "2.0")
    assert "no run" in (project.folder / "reports/availability.html").read_text()
    assert 'href="availability.html"' in (project.folder / "reports/index.html").read_text()
    later = project.qbench("availability", f"--since={days.time.date() + timedelta(days=1)}").text
    assert ("0.0% (0 of 1)" in later, "Outages: 0" in later, "Alarms: 1" in later) == (True, True, True), later
    assert [
        project.qbench("availability", one).status for one in ("--since=2999-01-01", "--device=x", "--since=May")
    ] == [4] * 3


def test_a_narrow_pass_does_not_undo_a_failure_that_it_did_not_measure(project):
    fault = "--qbench-fault=readout:QB2:20%"
    project.pytest(*READOUT, fault)
    failed = project.result()["run_id"]
    for narrower in (("--qbench-qubits=QB1",), ("--qbench-exclude=QB2",)):
        assert project.pytest(*READOUT, fault, *narrower).status == 0
    project.write("lax.toml", 'format = 1\n[readout."*"]\nassignment_error = 0.4\n')
    assert project.qbench("analyse", failed, "--thresholds=lax.toml").status == 0
    assert (status(project)["run_id"], status(project)["accepted"]) == (failed, False)
    assert "A narrower run has passed since" in (project.folder / "reports/index.html").read_text()
    project.pytest(*READOUT, "--qbench-qubits=QB2")
    assert (status(project)["accepted"], status(project)["partial"]) == (True, True)


@pytest.mark.parametrize(
    ("script", "words"),
    [("sys.exit(7)", "exited with 7"), ("time.sleep(60)", "took more than"), (None, "is not a program")],
)
def test_a_command_that_fails_changes_no_verdict(project, monkeypatch, script, words):
    monkeypatch.setattr("pytest_qbench.report.changes.TIMEOUT", 0.3 if script and "sleep" in script else 60)
    command = f"{sys.executable} -S -c 'import sys, time; {script}'" if script else "./missing"
    outcome = project.pytest(*READOUT, f"--qbench-on-change={command}")
    assert (outcome.status, words in outcome.text, verdict_line(outcome)[:8]) == (0, True, "ACCEPTED")
    assert command not in (project.runs()[-1] / "result.json").read_text()


def test_prune_shows_first_and_keeps_results_baselines_and_unfinished_runs(project, monkeypatch):
    for options in ((), (), ("--qbench-max-shots=10000", "-m", "readout or coherence"), ()):
        project.pytest(*READOUT, "--qbench-level=health", *options)
    old, baseline, unfinished, newest = project.runs()
    project.qbench("baseline", "set", "release", baseline.name)
    only_measuring(monkeypatch, "readout")
    project.qbench("ab", "--a=iqm-spark-sim", "--b-fault=readout:QB1:1%", "--qubits=QB1", "--rounds=2")
    assert "Nothing to remove" in project.qbench("prune").text
    for result in (
        *(run / "result.json" for run in (old, baseline, unfinished, newest)),
        *project.folder.glob("reports/ab/*/result.json"),
    ):
        redate(result, -100)
    before = set(project.folder.glob("reports/**/*.npz"))
    text = project.qbench("prune").text
    assert (old.name in text, "5 run(s)" in text, set(project.folder.glob("reports/**/*.npz"))) == (True, True, before)
    assert "Removed" in project.qbench("prune", "--yes").text
    assert [(run / "counts").is_dir() for run in (old, baseline, unfinished, newest)] == [False, True, True, True]
    outcome = project.qbench("analyse", old.name)
    assert (outcome.status, "qbench prune removed them" in outcome.text) == (3, True)
    assert [
        project.qbench(*words).status for words in (("report", old.name), ("history",), ("compare", old.name, old.name))
    ] == [0] * 3
    project.write("reports/baselines/release.json", "{")
    assert project.qbench("prune", "--older-than=0", "--yes").status == 3


def test_the_stored_samples_open():
    (device,) = read_model(ROOT / "tests/formats/tracking-1/status.json", Status).devices
    assert (device.accepted, [part.name for part in device.out], device.known[0].reason) == (
        True,
        ["A-B"],
        "a loose cable",
    )


def test_a_part_stays_out_until_what_it_missed_has_passed(project):
    project.write("pair.toml", PAIR)
    project.write("tell.py", "import sys\nopen('events', 'a').write(sys.stdin.read())")
    run = "--device=pair.toml", "--qbench-level=health", f"--qbench-on-change={sys.executable} -S tell.py"
    pulse, misread = "--qbench-fault=prx-infidelity:QB1:2%", "--qbench-fault=readout:QB2:10%"
    project.pytest(*run, pulse, "-k", "readout or prx-QB1")
    for faults in ((), (misread,)):
        project.pytest(*run, "-m", "readout", pulse, *faults)
    assert ([part["name"] for part in status(project)["out"]], status(project)["usable_qubits"]) == (["QB1", "QB2"], [])
    events = map(json.loads, (project.folder / "events").read_text().splitlines())
    assert [[one["kind"] for one in event["changes"]] for event in events] == [["rejected", "part out"], ["part out"]]
    redate(project.runs()[0] / "result.json", -1)
    shutil.rmtree(project.runs()[-1])
    assert "0.0% (0 of 2)" in project.qbench("availability").text


def test_a_backend_that_cannot_tell_its_name_is_the_same_device(project, days):
    command = {"command": "pytest --device=lab:backend --qbench-seed=1"}
    days.add(hours=1, fields=command, cz=2)
    outage = RunRecord(
        run_id="out", seed=0, verdict="error", complete=False, device={"name": "lab:backend", "emulated": False}
    )
    days.store(outage.model_copy(update=command | {"created": days.time + timedelta(hours=1)}))
    assert {name: value for name, value in samples(project).items() if name.startswith("up")} == {"up{}": 0}


@pytest.mark.parametrize("trouble", ["known issue", "result", "clock"])
def test_nothing_is_accepted_while_a_file_leaves_it_in_doubt(project, days, trouble):
    assert samples(project)["accepted{}"] == 1
    if trouble == "clock":
        days.add(hours=24 * 30, gate="all", cz=2)
    else:
        project.write("reports/known/a.json" if trouble == "known issue" else "reports/later/result.json", "{")
    for path in project.folder.glob("reports/run-012/result.json" if trouble == "clock" else "reports/later/*"):
        os.utime(path, (time.time() + 5,) * 2)  # a file system's clock is coarse
    assert (samples(project)["accepted{}"], samples(project)["usable_qubits{}"]) == (0, 0)


def test_prune_keeps_the_counts_that_best_needs(project):
    shutil.copytree(ROOT / "tests/formats/2/reports", project.folder / "reports")
    (old,) = project.runs()
    newer = json.loads((old / "result.json").read_text()) | {"run_id": "newer", "metrics": [], "measurements": []}
    project.write("reports/newer/result.json", json.dumps(newer))
    redate(old / "result.json", -1)
    assert "Nothing to remove" in project.qbench("prune", "--older-than=0", "--yes").text
