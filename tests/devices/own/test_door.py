"""A lab's own object as a device, on a simulator that shares no code with the package."""

import json
import threading
from unittest.mock import Mock

import pytest

from pytest_qbench.model import pieces
from tests.support.plain_chip import PlainChip

READOUT = "-m", "readout"


def states(project):
    return [json.loads(path.read_text())["state"] for path in sorted(project.runs()[-1].glob("jobs/*.json"))]


@pytest.mark.slow
@pytest.mark.diagnosis
def test_three_names_pass_the_quick_level(project, lab):
    lab()
    outcome = project.pytest("--device=lab:Lab", "--qbench-require-whole")
    assert (outcome.status, project.result()["level"]) == (0, "quick"), outcome.text
    assert "ACCEPTED - lab.Lab" in outcome.text


@pytest.mark.diagnosis
def test_a_planted_fault_is_named(project, lab):
    lab("""
    class Bad(Lab):
        qubits, couplers, durations = ["A", "B"], ["A-B"], {"prx": 24, "cz": 48}
        chip = PlainChip(cz_phase={"A-B": 0.4})
    """)
    assert project.pytest("--device=lab:Bad", "--qbench-level=health").status == 1
    result = project.result()
    cause = result["diagnosis"][0]
    assert (cause["kind"], cause["qubits"], cause["low"] < 0.4 < cause["high"]) == (
        "conditional_phase",
        ["A", "B"],
        True,
    )
    cz = next(one for one in result["metrics"] if (one["case"], one["name"]) == ("cz-A-B", "infidelity"))
    assert abs(cz["value"] - PlainChip(cz_phase={"A-B": 0.4}).cz_infidelity("A", "B")) < 3 * cz["stderr"]


def test_the_probes_are_laid_out_once_and_while_the_device_works(project, lab, monkeypatch):
    lab("""
    class Waiting(Lab):
        qubits, couplers = ["A"], []

        def run(self, circuits, shots):
            from pytest_qbench.model import pieces

            assert pieces.schedule.was_called.wait(60)
            return super().run(circuits, shots)
    """)
    schedule = Mock(side_effect=lambda *args, real=pieces.schedule: (schedule.was_called.set(), real(*args))[1])
    schedule.was_called = threading.Event()
    monkeypatch.setattr(pieces, "schedule", schedule)
    words = "--device=lab:Waiting", "-m", "gate_errors"
    assert (project.pytest(*words, "--qbench-dry-run").status, schedule.call_count) == (0, 0)
    assert (project.pytest(*words).status, schedule.call_count) == (0, 1)


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("counts[:-1]", "wrong number of results: 1 for 2 circuits"),
        ("counts[0]", "expected a list with a dict of counts for each circuit, found a dict"),
        ("None", "found nothing"),
        ("[{'000': shots - 1}] * 2", "circuit 1 of 2: wrong number of shots"),
        ("[{'00': shots}] * 2", "the key '00' has 2 bit(s), for 3 `measure`(s); keep leading zeros"),
        ("[{0: shots}] * 2", "the key 0 is not a text of 0s and 1s"),
        ("[{'002': shots}] * 2", "report |2⟩ as 1"),
        ("[{'000': 0.5, '111': 0.5}] * 2", "give counts, not probabilities"),
        ("[{'000': float('nan')}] * 2", "which is no number of shots"),
        ("1 / 0", "`run` raised ZeroDivisionError in lab.py:"),
        ("exit(0)", "`run` raised SystemExit"),
    ],
)
def test_a_wrong_reply_is_a_clear_error_and_loses_no_earlier_job(project, lab, reply, words):
    lab(f"""
    from pathlib import Path
    from sys import exit

    class Slipping(Lab):
        max_circuits, jobs = 2, 0

        def run(self, circuits, shots):
            counts, self.jobs = super().run(circuits, shots), self.jobs + 1
            return {reply} if self.jobs == 2 and not Path("mended").exists() else counts
    """)
    outcome = project.pytest("--device=lab:Slipping", *READOUT)
    assert (outcome.status, words in outcome.text, states(project)) == (3, True, ["done", "failed"]), outcome.text
    project.write("mended", "")
    assert project.pytest("--device=lab:Slipping", *READOUT, "--qbench-resume").status == 0
    first, *later = (json.loads(path.read_text()) for path in sorted(project.runs()[-1].glob("jobs/*.json")))
    assert not any(job["slices"] == first["slices"] for job in later)


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ("qubits = [0, 1]", 'lab:Odd: qubits: a name must be text, such as "Q0" for 0'),
        ("qubits = ['A', 'a', 'B', 'C']", "a qubit is named twice"),
        ("couplers = [('A', 'D')]", "lab:Odd: couplers: unknown qubit 'D'"),
        ("couplers = ['A']", "each is two qubits"),
        ("durations = {'cz': -1}", "lab:Odd: durations:"),
        ("claimed = [('t1', 'A', 40)]", "unknown figure 't1'"),
        ("claimed = [('cz_infidelity', ('A', 'B'), 99)]", "A-B cannot have a cz_infidelity of 99"),
        ("mid_circuit = ['teleport']", "unknown operation"),
        ("name = '../up'", "use up to 80 letters"),
    ],
)
def test_a_wrong_attribute_is_refused_before_any_shot(project, lab, attributes, words):
    lab(f"class Odd(Lab):\n    {attributes}\n")
    outcome = project.pytest("--device=lab:Odd", *READOUT)
    assert (outcome.status, words in outcome.text, project.runs()) == (4, True, []), outcome.text


def test_an_object_without_the_three_names_is_told_which_it_lacks(project):
    project.write("lab.py", "class Lab:\n    qubits = ['A']\n")
    assert "this lacks `couplers`, `run`" in project.pytest("--device=lab:Lab").text


def test_what_it_says_of_itself_is_recorded_and_kept_to(project, lab):
    lab("""
    class Full(Lab):
        name, emulated, calibration_id, uncalibrated = "fridge 2", True, 17, ["B-C"]
        max_circuits, max_shots, job_seconds = 3, 1000, 2.0
        claimed = [("readout_error", "A", 0.02)]

        def run(self, circuits, shots):
            assert len(circuits) <= 3 and shots <= 1000
            return super().run(circuits, shots)
    """)
    assert project.pytest("--device=lab:Full", *READOUT).status == 0
    result = project.result()
    device = result["device"]
    assert (device["name"], device["emulated"], device["calibration_id"]) == ("fridge 2", True, "17")
    assert (device["uncalibrated"], result["claimed"][0]["value"]) == ([["B", "C"]], 0.02)
    assert result["rate"]["seconds"] == 2 * result["cost"]["jobs"] > 2


def test_the_cap_on_shots_holds(project, lab):
    lab("class Unused(Lab):\n    run = None\n")
    outcome = project.pytest("--device=lab:Unused", *READOUT, "--qbench-max-shots=100")
    assert (outcome.status, "--qbench-max-shots" in outcome.text, project.result()["cost"]["shots"]) == (3, True, 0)


def test_with_submit_and_poll_jobs_queue_and_outlast_the_process(project, lab):
    lab("""
    import json
    from pathlib import Path

    class Queueing:
        qubits, couplers, max_circuits, emulated = Lab.qubits, Lab.couplers, 2, True

        def submit(self, circuits, shots):
            number = len(list(Path().glob("job-*")))
            Path(f"job-{number}").write_text(json.dumps(Lab().run(circuits, shots)))
            return number

        def poll(self, job_id):
            return json.loads(Path(f"job-{job_id}").read_text()) if Path("ready").exists() else None
    """)
    project.write("q.toml", 'format = 1\nkind = "python"\nbackend = "lab:Queueing"\n[jobs]\ntimeout_s = 0.05\n')
    assert project.pytest("--device=q.toml", *READOUT).status == 3
    assert states(project) == ["submitted"] * 4
    project.write("ready", "")
    assert project.pytest("--device=q.toml", *READOUT, "--qbench-resume").status == 0
    assert set(states(project)) == {"done"}
    assert len(list(project.folder.glob("job-*"))) == len(states(project))


def test_a_job_whose_counts_are_out_of_reach_is_not_played_again(project, lab):
    lab("""
    from pathlib import Path

    class Queueing(Lab):
        uncalibarted = ["A"]

        def submit(self, circuits, shots):
            return 1

        def poll(self, job_id):
            Path("share").read_text()
    """)
    project.write("q.toml", 'format = 1\nkind = "python"\nbackend = "lab:Queueing"\n[jobs]\nbackoff_s = 0\n')
    assert (project.pytest("--device=q.toml", *READOUT).status, states(project)) == (3, ["submitted"])
    assert "`uncalibarted` is not read; did you mean `uncalibrated`?" in project.qbench("devices", "q.toml").text


def test_a_lost_connection_is_tried_again(project, lab):
    lab("""
    class Flaky(Lab):
        calls = 0

        def run(self, circuits, shots):
            self.calls += 1
            if self.calls == 1:
                raise ConnectionResetError("https://x/?token=hunter2")
            return super().run(circuits, shots)
    """)
    project.write("f.toml", 'format = 1\nkind = "python"\nbackend = "lab:Flaky"\n[jobs]\nbackoff_s = 0\n')
    assert (project.pytest("--device=f.toml", *READOUT).status, states(project)) == (0, ["failed", "done"])
    assert not any(b"hunter2" in path.read_bytes() for path in project.runs()[0].rglob("*.json"))


@pytest.mark.slow
def test_ab_compares_two_of_them(project, lab):
    lab("""
    class One(Lab):
        qubits, couplers = ["A"], []

    class Worse(One):
        chip = PlainChip(prx={"*": 0.004})
    """)
    outcome = project.qbench("ab", "--a=lab:One", "--b=lab:Worse", "--rounds=4", "--json=ab.json")
    assert (outcome.status, json.loads((project.folder / "ab.json").read_text())["answer"]) == (1, "worse"), (
        outcome.text
    )
