import csv
import io
import json
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from pytest_qbench import load_run
from pytest_qbench.acceptance.thresholds import Thresholds, read_budget
from pytest_qbench.config.settings import load_settings
from pytest_qbench.devices.catalog import find_profile
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.inputs import toml
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.tracking.history import History
from tests.support.project import ROOT

SAMPLES = ROOT / "tests" / "formats" / "1"


def store(out, day, value, labels=None, device="lab", emulated=False):
    """A result document with only the fields that every one must have, and a date."""
    run_id = f"{device}-{emulated}-{day:04}"
    metrics = [
        {"benchmark": "readout", "case": qubit, "qubits": [qubit], "name": "assignment_error", "better": "lower"}
        | {
            "value": at,
            "stderr": 0.001,
            "low": at - 0.002,
            "high": at + 0.002,
            "min": None,
            "max": 0.05,
            "verdict": "pass",
        }
        for qubit, at in (("QB1", value), ("QB2", 0.02))
    ]
    document = {"format": 1, "run_id": run_id, "seed": 1, "verdict": "pass", "metrics": metrics, "labels": labels or {}}
    document |= {"device": {"name": device, "emulated": emulated}}
    document["created"] = (datetime(2026, 1, 1, 12, tzinfo=UTC) + timedelta(days=day)).isoformat()
    (out / run_id).mkdir(parents=True)
    (out / run_id / "result.json").write_text(json.dumps(document))
    return out / run_id


@pytest.fixture
def out(project):
    noise = np.random.default_rng(0).normal(0, 0.001, 20)
    for day in range(20):
        store(
            project.folder / "reports", day, 0.02 + 0.012 * (day >= 12) + noise[day], {"fw": "B" if day >= 12 else "A"}
        )
    return project.folder / "reports"


def exported(project, *filters):
    return list(csv.DictReader(io.StringIO(project.qbench("export", *filters).text)))


def test_a_step_names_the_first_bad_run_and_its_label(project, out):
    lines = [line for line in project.qbench("history").text.splitlines() if "step" in line]
    assert len(lines) == 1
    assert "QB1 assignment_error: step of +0.01" in lines[0]
    assert "(worse), first bad run lab-False-0012; with it changed fw: A → B" in lines[0]


def test_slow_drift_is_found(project):
    noise = np.random.default_rng(0).normal(0, 0.001, 80)
    for day in range(80):
        store(project.folder / "reports", day, 0.02 + 0.0001 * day + noise[day])
    assert "QB1 assignment_error: drift of +0.00" in project.qbench("history").text


def test_filters(project, out):
    store(out, 3, 0.01, device="other")
    assert len(exported(project)) == 42
    assert len(exported(project, "--device=other")) == 2
    assert len(exported(project, "--label", "fw=B", "--qubits=qb1")) == 8
    assert len(exported(project, "--since=2026-01-02", "--until=2026-01-03", "--metric=readout.assignment_error")) == 4
    assert "no metric of its runs matches" in project.qbench("history", "--metric=unitarity").text
    assert "YYYY-MM-DD" in project.qbench("history", "--since=01/02/2026").text


def test_emulated_and_hardware_runs_never_share_a_series(out):
    store(out, 30, 0.04, emulated=True)
    history = History(out)
    series = history.series(history.runs(), qubits=["QB1"])
    assert [(one.emulated, len(one.points)) for one in series] == [(False, 20), (True, 1)]


def test_runs_copied_in_or_deleted_are_noticed(project, out, tmp_path_factory):
    assert len(History(out).runs()) == 20
    shutil.copytree(store(tmp_path_factory.mktemp("elsewhere"), -5, 0.02), out / "copied")
    shutil.copytree(out / "lab-False-0001", out / "duplicate")
    shutil.rmtree(out / "lab-False-0019")
    assert [row["run_id"] for row in exported(project, "--qubits=QB1")][::19] == ["lab-False--005", "lab-False-0018"]


@pytest.mark.parametrize("damage", ["deleted", "garbage", "truncated", "emptied"])
def test_the_index_is_rebuilt(project, out, damage):
    before, index = exported(project), out / "index.sqlite"
    data = index.read_bytes()
    index.unlink()
    if damage != "deleted":
        index.write_bytes({"garbage": b"no database" * 999, "truncated": data[:5000], "emptied": b""}[damage])
    assert exported(project) == before
    assert index.stat().st_size == len(data)


def test_a_newer_or_damaged_run_is_refused_clearly_and_the_rest_go_on(project, out):
    newer, damaged = (out / f"lab-False-000{day}" / "result.json" for day in (1, 2))
    newer.write_text(newer.read_text().replace('"format": 1', '"format": 2'))
    damaged.write_text("[" * 100_000)
    outcome = project.qbench("history")
    assert outcome.status == 0
    assert "format 2 is newer than this release reads" in outcome.text
    assert "lab-False-0002/result.json: damaged" in outcome.text
    outcome = project.pytest("--device=ideal-sim", "--qbench-baseline=lab-False-0001")
    assert (outcome.status, "upgrade pytest-qbench" in outcome.text) == (3, True)


@pytest.mark.slow
def test_runs_that_finish_at_once_all_reach_the_history(project):
    script = (
        "from pytest_qbench import Session\nsession = Session('ideal-sim')\n"
        "session.check(session.measure('readout', 'QB1'))\nprint(flush=True)\ninput()\nsession.close()"
    )
    runs = [subprocess.Popen([sys.executable, "-c", script], stdin=-1, stdout=-1) for _ in range(3)]
    assert [run.stdout.readline().strip() for run in runs] == [b""] * 3
    for run in runs:
        run.stdin.write(b"\n")
        run.stdin.flush()
    assert [(run.communicate(), run.returncode)[1] for run in runs] == [0] * 3
    assert len({row["run_id"] for row in exported(project)}) == 3


def test_openmetrics(project, out):
    outcome = project.qbench("export", "--format=openmetrics", "--run=latest")
    assert "latest is run lab-False-0019" in outcome.stderr
    lines = outcome.text.removesuffix(outcome.stderr).splitlines()
    assert (lines[0], lines[-1]) == ("# TYPE qbench_value gauge", "# EOF")
    assert lines[2].startswith('qbench_value{device="lab",benchmark="readout",case="QB2",')
    assert lines[2].endswith(f'emulated="false"}} 0.02 {datetime(2026, 1, 20, 12, tzinfo=UTC).timestamp():.3f}')


def test_stored_runs_of_format_1_still_open(project):
    shutil.copytree(SAMPLES / "reports", project.folder / "reports")
    (folder,) = project.runs()
    stored, run = project.result(), load_run("sample")
    assert len({metric["benchmark"] for metric in stored["metrics"]}) == 10
    for metric in stored["metrics"]:
        again = run.result(metric["benchmark"], metric["case"]).metrics[metric["name"]].value
        assert again == pytest.approx(np.nan if metric["value"] is None else metric["value"], abs=1e-4, nan_ok=True)
    for command in (["report", folder.name], ["history"], ["compare", "sample", folder.name]):
        assert project.qbench(*command).status == 0
    assert project.qbench("analyse", "sample").status == int(not stored["accepted"])


def test_files_of_format_1_still_open():
    thresholds = Thresholds(toml.load(SAMPLES / "thresholds.toml"), Registry())
    assert (len(thresholds.entries), thresholds.regression.false_alarm) == (6, 0.01)
    assert read_budget(toml.load(SAMPLES / "thresholds.toml")).cz_infidelity == 0.015
    assert Emulator(find_profile(str(SAMPLES / "emulator.toml"))).stages[0].misread["B"] == (0.01, 0.03)
    assert find_profile(str(SAMPLES / "hardware.toml")).fields.jobs.max_circuits == 100
    assert load_settings(SAMPLES, {}).label == {"site": "lab"}
