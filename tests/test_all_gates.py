"""Every gate, through whatever a lab may do in any order. Firmware B misreads each qubit five times as often as A.

No gate may exit with 0 for B, unless the user's own selection left the readout out; and all its outputs must agree.
"""

import contextlib
import json
import os
import shutil
import signal

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.storage.record import RunRecord
from tests.support.gates import FILES, only_measuring, redate, rows, store, told

CHIP = """
format = 1
qubits = ["A", "B", "C", "D"]
qubit."*" = { t1_us = 50, t2_us = 40, readout_0 = 0.03, readout_1 = 0.03 }
"""
FAULT = "readout:*:13%"
# Only the strict limit catches B by itself.
LIMITS = 'format = 1\n[readout."*"]\nassignment_error = {}\n[coherence."*"]\nt1_us = 10\n'
GATES = {
    "limits": ["--qbench-thresholds=strict.toml"],
    "baseline": ["--qbench-thresholds=loose.toml", "--qbench-baseline=release"],
    "history": ["--qbench-thresholds=loose.toml", "--qbench-baseline=history"],
}
SELECTIONS = {
    "readout": ["-m", "readout"],
    "three qubits": ["-m", "readout", "--qbench-qubits=A,B,C"],
    "one case": ["-k", "readout and [B]"],
    "no readout": ["-k", "coherence and [B]"],
}
SETTINGS = [[], ["--qbench-adaptive"], ["--qbench-allow-inconclusive"], ["--qbench-batch-size=16"]]
OUTPUTS = "--qbench-json=out.json", "--junitxml=out.xml"
firmwares, jobs = st.sampled_from("BA"), st.sampled_from([None, None, 1, 2])


@contextlib.contextmanager
def interrupted(at_job):
    """By SIGTERM, as that job is polled."""
    real, polls = Emulator.poll, []

    def poll(*given):
        polls.append(given)
        if len(polls) == at_job:
            assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
            os.kill(os.getpid(), signal.SIGTERM)
        return real(*given)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Emulator, "poll", poll)
        yield


class Lab(RuleBasedStateMachine):
    """It starts with a week of runs on A, and a baseline. `seen` gathers which gates have met B."""

    def __init__(self, project, week, on_b, seen):
        super().__init__()
        self.project, self.on_b, self.seen, self.seed = project, on_b, seen, 0
        shutil.rmtree(project.folder / "reports", ignore_errors=True)
        self.runs = {}  # by id: its firmware, and whether it measured any readout
        for day, record in enumerate(week):
            store(project, f"day-{day}", 9 - day, record=record)
            self.runs[f"day-{day}"] = "A", True
        assert project.qbench("baseline", "set", "release", "day-0").status == 0
        self.unfinished_run = self.unfinished_ab = None

    @initialize(count=st.sampled_from([0, 3]))
    def b_has_been_tried_before(self, count):
        for day, record in enumerate(self.on_b[:count]):
            store(self.project, f"trial-{day}", 1 - day / 4, record=record)
            self.runs[f"trial-{day}"] = "B", True

    @rule(
        firmware=firmwares,
        gate=st.sampled_from(list(GATES)),
        selection=st.sampled_from(list(SELECTIONS)),
        options=st.sampled_from(SETTINGS),
        at_job=jobs,
    )
    def run(self, firmware, gate, selection, options, at_job):
        self.seed += 1
        command = ["--device=chip.toml", f"--qbench-seed={100 + self.seed}", *SELECTIONS[selection], *options]
        command += [f"--qbench-label=firmware={firmware}", *[f"--qbench-fault={FAULT}"] * (firmware == "B")]
        with interrupted(at_job):
            result = self.judged(firmware, gate, selection, [*command, *GATES[gate]])
        if not result["complete"] and result["run_id"] in self.runs:
            self.unfinished_run = firmware, gate, selection, [*command, f"--qbench-resume={result['run_id']}"]

    @precondition(lambda self: self.unfinished_run)
    @rule()
    def resume_the_run_without_naming_its_gate(self):
        unfinished, self.unfinished_run = self.unfinished_run, None
        assert self.judged(*unfinished)["complete"]

    def judged(self, firmware, gate, selection, command):
        outcome = self.project.pytest(*command, *OUTPUTS)
        run_id = json.loads((self.project.folder / "out.json").read_text())["run_id"]
        page = self.project.folder / "reports" / run_id / "report.html"
        result = told(self.project, outcome, page if page.is_file() else None)
        if page.is_file():
            self.runs[run_id] = firmware, any(one["benchmark"] == "readout" for one in result["metrics"])
        if firmware == "B" and selection != "no readout":
            self.seen.add(gate)
            if (gate, selection) == ("history", "one case"):  # that hides the shift, and one place may have a bad day
                assert not result["accepted"] or rows(result)["B", "assignment_error"]["answer"] != "not worse"
            else:
                assert not result["accepted"], outcome.text
        return result

    @rule(days=st.sampled_from([1, 30]))
    def set_the_clock_back(self, days):
        for result in self.project.folder.glob("reports/*/result.json"):
            redate(result, days)

    @rule()
    def the_last_run_had_a_fast_clock(self):
        redate(self.project.folder / "reports" / list(self.runs)[-1] / "result.json", 1000)

    @rule(back=st.integers(1, 3), by_name=st.booleans())
    def compare_two_runs(self, back, by_name):
        run_id = list(self.runs)[-back if by_name else -1]
        outcome = self.project.qbench("compare", "release", run_id if by_name else "latest", *FILES)
        accepted = told(self.project, outcome)["accepted"]
        if self.runs[run_id][0] == "B":
            self.seen.add("runs")
            assert not accepted, outcome.text

    @rule()
    def compare_groups(self):
        outcome = self.project.qbench("compare", "firmware=A", "firmware=B", *FILES)
        assert not told(self.project, outcome)["accepted"], outcome.text
        self.seen |= {"groups"} if outcome.status == 1 else set()

    @rule(firmware=firmwares, at_job=st.sampled_from([None, 2, 3]), qubits=st.sampled_from(["A,B,C,D", "B"]))
    def ab(self, firmware, at_job, qubits):
        self.seed += 1
        command = ["ab", "--a=chip.toml", "--b=chip.toml", "--thresholds=strict.toml", "--rounds=2", *FILES]
        command += [f"--seed={self.seed}", f"--qubits={qubits}", *[f"--b-fault={FAULT}"] * (firmware == "B")]
        with interrupted(at_job):
            result = self.alternated(firmware, command)
        self.unfinished_ab = None if result["complete"] else (firmware, [*command, "--resume"])

    @precondition(lambda self: self.unfinished_ab)
    @rule(damaged=st.sampled_from([None, "plan.json", "result.json", "*/result.json", "*/counts/*"]))
    def resume_ab(self, damaged):
        unfinished, self.unfinished_ab = self.unfinished_ab, None
        if damaged:
            plans = self.project.folder.glob("reports/ab/*/plan-copy.json")
            min(max(plans, key=lambda plan: json.loads(plan.read_text())["created"]).parent.glob(damaged)).write_text(
                ""
            )
        assert self.alternated(*unfinished)["complete"]

    def alternated(self, firmware, command):
        outcome = self.project.qbench(*command)
        result = told(self.project, outcome)
        if firmware == "B":
            self.seen.add("ab")
            assert not result["accepted"], outcome.text
        return result


@pytest.mark.parametrize("examples", [6, pytest.param(100, marks=pytest.mark.slow)])
def test_no_gate_passes_a_worse_device_and_all_that_it_says_agrees(project, monkeypatch, examples):
    only_measuring(monkeypatch, "readout")
    for name, text in {"chip": CHIP, "strict": LIMITS.format(0.06), "loose": LIMITS.format(0.3)}.items():
        project.write(f"{name}.toml", text)
    runs, seen = [], set()
    for seed, firmware in enumerate("A" * 8 + "B" * 3):
        options = [f"--qbench-label=firmware={firmware}", *[f"--qbench-fault={FAULT}"] * (firmware == "B")]
        project.pytest("--device=chip.toml", f"--qbench-seed={seed}", *options, *GATES["limits"], "-m", "readout")
        runs.append(RunRecord.model_validate(project.result()))
    run_state_machine_as_test(
        lambda: Lab(project, runs[:8], runs[8:], seen),
        settings=settings(max_examples=examples, stateful_step_count=14, phases=[Phase.generate]),
    )
    assert len(seen) >= (6 if examples > 50 else 2), seen
