"""`qbench ab`, and groups of runs. Most tests measure only readout, which is quick."""

import json
import re
import shlex
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from pytest_qbench.devices.catalog import find_profile
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.devices.emulators.wander import factors
from pytest_qbench.storage.comparison import Comparison
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.sides import SidesPlan
from tests.support.gates import only_measuring
from tests.support.project import ROOT

SAME = "ab", "--a=iqm-spark-sim", "--b=iqm-spark-sim", "--seed=1", "--rounds=4", "--json=ab.json"
SWITCH = f"--switch={shlex.quote(sys.executable)} -S switch.py secret-word"
KNOB = 'format = 1\n[gate_errors."cz-*"]\nconditional_phase = { tolerance = 0.02 }\n'
SCRIPT = """
import os, sys
print(sys.argv[2], file=open("log", "a"))
sys.exit(7 * (os.path.exists("broken") and sys.argv[2] == "new" and open("log").read().count("new") > 1))
"""


@pytest.fixture
def quick(project, monkeypatch):
    only_measuring(monkeypatch, "readout")
    project.write("switch.py", SCRIPT)
    return project


def result(project):
    return json.loads((project.folder / "ab.json").read_text())


def answers(project):
    return {one["case"]: one["answer"] for one in result(project)["differences"] if one["answer"] != "not worse"}


def switches(project):
    return (project.folder / "log").read_text().split()


def test_an_unchanged_device_passes_and_its_runs_stay_out_of_the_history(quick):
    outcome = quick.qbench(*SAME, SWITCH, "--a-state=old", "--b-state=new", "--junitxml=ab.xml")
    assert (outcome.status, result(quick)["answer"], result(quick)["cost"]["shots"]) == (0, "not worse", 4 * 64 * 113)
    assert switches(quick) == ["old", "new", "old", "new", "old"]  # A BB AA BB A
    assert ElementTree.parse(quick.folder / "ab.xml").find("testsuite").attrib["failures"] == "0"
    assert "no runs yet" in quick.qbench("history").text
    assert not [path for path in quick.folder.glob("reports/**/*.*") if b"secret-word" in path.read_bytes()]


@pytest.mark.parametrize(
    ("options", "answer", "found"),
    [
        (["--b-fault=readout:QB2:2%"], "worse", {"QB2": "worse"}),
        (["--b-fault=readout:*:0.8%"], "worse", {"chip": "worse"}),
        (["--tolerance=1%"], "undecided", {}),
        (["--require-whole"], "undecided", {}),
    ],
)
def test_only_not_worse_passes(quick, options, answer, found):
    outcome = quick.qbench(*SAME, *options, "--junitxml=ab.xml", "--markdown=ab.md")
    assert (outcome.status, result(quick)["answer"], result(quick)["accepted"]) == (1, answer, False)
    assert found.items() <= answers(quick).items()
    assert ElementTree.parse(quick.folder / "ab.xml").find(".//testcase[@name='gate']/failure") is not None
    assert "NOT ACCEPTED" in (quick.folder / "ab.md").read_text()


def test_a_part_that_b_has_lost_is_worse(quick):
    profile = (ROOT / "pytest_qbench/devices/profiles/iqm-spark-sim.toml").read_text()
    quick.write("b.toml", 'uncalibrated = ["QB5"]\n' + profile)
    assert (quick.qbench(*SAME, "--b=b.toml", "--rounds=2").status, answers(quick)["QB5"]) == (1, "worse")


def test_a_switch_that_fails_is_an_error_goes_back_to_a_and_can_be_resumed(quick):
    command = *SAME, SWITCH, "--a-state=old", "--b-state=new"
    broken = quick.write("broken", "")
    outcome = quick.qbench(*command)
    assert (outcome.status, result(quick)["verdict"], switches(quick)[-2:]) == (3, "error", ["new", "old"])
    assert "the switch to new failed: its command exited with status 7" in outcome.text
    assert "the number of rounds changed from 4 to 2" in quick.qbench(*command, "--resume", "--rounds=2").text
    assert "changed from 0.333333 to off" in quick.qbench(*command, "--resume", "--throughput-tolerance=off").text
    broken.unlink()
    assert (quick.qbench(*command, "--resume").status, result(quick)["cost"]["shots"]) == (0, 4 * 64 * 113)
    assert "it is complete" in quick.qbench(*command, "--resume").text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--max-shots=25000"], "3 rounds would fit"),
        (["--rounds=1"], "--rounds"),
        (["--tolerance=20"], "--tolerance"),
        (["--throughput-tolerance=none"], "--throughput-tolerance"),
        (["--b=grid-20-sim"], "only one of them has QB6"),
        (["--b-fault=nonsense:QB1:1"], "nonsense"),
        (["--b-state=new"], "give both"),
        (["--a-state=old", "--b-state=new"], "give --switch"),
        (["--switch=./missing"], "not a program"),
        (["--require-hardware"], "is an emulator"),
    ],
)
def test_bad_input_spends_nothing_and_voids_an_earlier_pass(quick, options, message):
    quick.write("ab.json", '{"accepted": true}')
    outcome = quick.qbench(*SAME, *options)
    assert (outcome.status, message in outcome.text, result(quick)["accepted"]) == (4, True, False), outcome.text
    assert not (quick.folder / "reports/ab").exists()


def test_a_dry_run_switches_nothing_and_the_usual_rounds_of_health_fit_into_a_million_shots(project):
    project.write("switch.py", SCRIPT)
    outcome = project.qbench(*SAME[:3], SWITCH, "--dry-run")
    shots = int(re.search(r"DRY RUN of 8 rounds.*: ([\d,]+) shots", outcome.text)[1].replace(",", ""))
    assert (900_000 < shots <= 1_000_000, (project.folder / "log").exists()) == (True, False)
    assert (
        "  capacity-shots\n    compared: spoilt_shots" in outcome.text.partition("control, in the first round only")[2]
    )


def test_a_dry_run_lists_each_benchmarks_cost_and_cases_and_what_is_compared(project):
    project.write("knob.toml", KNOB)
    outcome = project.qbench(*SAME[:3], "--dry-run", "--thresholds=knob.toml", "--throughput-tolerance=off")
    lines = outcome.text.splitlines()
    start = next(at for at, line in enumerate(lines) if line.startswith("gate_errors"))
    use = lines[lines.index("  cz-QB1-QB3, cz-QB2-QB3, cz-QB3-QB4, cz-QB3-QB5", start) + 1]
    assert use.startswith("    compared: infidelity, conditional_phase (tolerance 0.02); not compared: ")
    parts, [whole] = (
        [int(found[1].replace(",", "")) for line in lines if (found := re.match(start + r": ([\d,]+) shots", line))]
        for start in (r"\w+, in each run", "A: iqm-spark-sim")
    )
    assert (len(parts) > 1, sum(parts), "Throughput is not compared." in lines) == (True, whole, True)


def test_a_dry_run_is_brief_on_a_wide_chip_and_lists_sides_that_differ_apart(quick):
    profile = (ROOT / "pytest_qbench/devices/profiles/iqm-spark-sim.toml").read_text()
    quick.write("b.toml", 'uncalibrated = ["QB5"]\n' + profile)
    a, b = quick.qbench(*SAME, "--b=b.toml", "--dry-run").text.split("Side B")
    assert ("not measured" in a, "  QB5\n    not measured" in b) == (False, True)
    wide = quick.qbench("ab", "--a=grid-20-sim", "--b=grid-20-sim", "--dry-run").text
    assert ("… cz-QB19-QB20 (31 cases)" in wide, "cz-QB7-QB8" in wide) == (True, False)


def test_half_the_throughput_is_worse(quick):
    command = *SAME, "--qubits=QB1,QB3", "--b-fault=slow:2", "--tolerance=100%"
    outcome = quick.qbench(*command)
    assert (outcome.status, answers(quick)) == (1, {"all jobs": "worse"})
    row = result(quick)["differences"][-1]
    assert (row["b"] / row["a"], "WORSE throughput all jobs" in outcome.text) == (pytest.approx(0.5, rel=0.01), True)
    assert quick.qbench(*command, "--throughput-tolerance=60%").status == 0


def test_a_server_that_stops_telling_its_times_under_b_does_not_pass(quick, server, monkeypatch):
    monkeypatch.setattr(
        "pytest_qbench.runs.switching.Switch.to", lambda _, state, **__: setattr(server, "timed", state == "A")
    )
    outcome = quick.qbench("ab", "--a=lab.toml", SWITCH, "--rounds=2", "--seed=1", "--json=ab.json")
    assert (outcome.status, result(quick)["differences"][-1]["reason"]) == (1, "missing")
    assert "job times are missing in 2 of B's 2 runs" in outcome.text


@pytest.mark.slow
@pytest.mark.diagnosis
def test_a_knob_that_is_named_as_moved_can_be_gated_as_the_message_says(project):
    command = *SAME, "--qubits=QB1,QB3", "--b-fault=cz-phase:QB1-QB3:0.08", "--tolerance=100%"
    outcome = project.qbench(*command)
    entry = re.search(r"To gate on a knob.* as in (.*) under (.*)\.", outcome.text)
    assert outcome.status == 0, outcome.text
    project.write("knob.toml", f"format = 1\n{entry[2]}\n{entry[1]}\n")
    assert project.qbench(*command, "--thresholds=knob.toml").status == 1
    worse = [(one["case"], one["name"]) for one in result(project)["differences"] if one["answer"] == "worse"]
    assert worse == [("cz-QB1-QB3", "conditional_phase")]


def test_two_calibration_sets_of_one_server(quick, server):
    """Two rounds say so little of the scatter that equal sides are often undecided. Six leave a wide margin."""
    server.older_calibrations.add(old := "11111111-2222-4333-8444-555555555555")
    outcome = quick.qbench("ab", "--a=lab.toml", f"--a-calibration={old}", "--rounds=6", "--tolerance=50%", "--seed=1")
    under_old = [job["calibration_set_id"] == old for job in server.jobs.values()]
    assert (outcome.status, under_old) == (0, [True, False, False, True] * 3)
    runs = (json.loads(path.read_text()) for path in quick.folder.glob("reports/ab/*/*/result.json"))
    assert {(run["labels"]["side"], run["device"]["calibration_id"] == old) for run in runs} == {
        ("A", True),
        ("B", False),
    }


def test_groups_of_stored_runs_are_compared_by_label(project):
    for seed, firmware in enumerate("ABABAB"):
        fault = [f"--qbench-fault=readout:QB2:{3 * (firmware == 'B')}%", f"--qbench-label=firmware={firmware}"]
        project.pytest("--device=iqm-spark-sim", "-m", "readout", f"--qbench-seed={seed}", *fault)
    assert project.qbench("compare", "firmware=A", " firmware = B", "--json=ab.json").status == 1
    assert (answers(project)["QB2"], "A:</b> firmware=A" in (project.folder / "reports/compare.html").read_text()) == (
        "worse",
        True,
    )
    assert project.qbench("compare", "firmware=B", "firmware=A").status == 0
    assert [
        project.qbench("compare", "firmware=A", other).status for other in ("firmware=C", "latest", "firmware=A")
    ] == [4] * 3


def test_an_emulators_errors_are_the_profiles_times_the_days_factors():
    profile = find_profile("iqm-spark-sim")

    def errors(*faults):
        noise = Emulator(profile, faults).stages[0]
        relaxed = [
            np.kron(*(noise.relaxation(qubit, noise.cz_time) for qubit in pair)) for pair in noise.topology.couplers
        ]
        return np.array(
            [
                16 - np.trace(one @ noise.channel("cz", pair))
                for one, pair in zip(relaxed, noise.topology.couplers, strict=True)
            ]
        )

    for day in range(5):
        assert errors("wander:1", "wander-seed:3", f"day:{day}") / errors() == pytest.approx(factors("cz", 4, 3, day))
    with pytest.raises(Exception, match="nothing wanders"):
        errors("day:3")


def test_an_emulator_wanders_within_a_run():
    from pytest_qbench.devices.base import Job

    profile = find_profile("iqm-spark-sim")
    timing = profile.fields.timing.model_copy(update={"job_s": 864})
    emulator = Emulator(replace(profile, fields=profile.fields.model_copy(update={"timing": timing})), ["wander:1"])
    emulator.poll(emulator.submit(Job((), 1)), Job((), 1))
    later = Emulator(profile, ["wander:1", "day:0.01"])
    assert emulator.stages[0].misread == later.stages[0].misread != Emulator(profile, ["wander:1"]).stages[0].misread


def test_the_stored_samples_open():
    folder = ROOT / "tests/formats/sides-1"
    assert len(read_model(folder / "plan.json", SidesPlan).runs) == 4
    assert read_model(folder / "result.json", Comparison).having("worse")[0].qubits == ("QB1",)
