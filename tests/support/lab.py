"""The real design, emulation, analysis and judging, without pytest or a disk. Also used by the studies."""

from pathlib import Path

import numpy as np

from pytest_qbench.config.project_files import read_thresholds, threshold_names
from pytest_qbench.config.setup import Project, RunSetup
from pytest_qbench.devices.base import JobPart
from pytest_qbench.devices.catalog import find_profile
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.devices.profile import Profile
from pytest_qbench.inputs import toml
from pytest_qbench.measuring.findings import FindingsCollector
from pytest_qbench.measuring.measurer import Measurer
from pytest_qbench.measuring.verdict import conclude
from pytest_qbench.storage.record import RunRecord
from tests.support.seeds import varied

REGISTER = "QB1-QB2-QB3-QB4-QB5"
COUPLERS = ["QB1-QB3", "QB2-QB3", "QB3-QB4", "QB3-QB5"]


def profile_of(device):
    """A built-in profile, or the text of one."""
    return Profile.read(toml.parse(device, "test.toml"), "test") if "\n" in device else find_profile(device)


def all_to_all(width):
    qubits = [f"QB{n}" for n in range(1, width + 1)]
    couplers = [f"{a}-{b}" for at, a in enumerate(qubits) for b in qubits[at + 1 :]]
    return f"format = 1\nqubits = {qubits}\ncouplers = {couplers}\n"


def star(width):
    """A profile of so many qubits around a resonator, which the default budget accepts."""
    qubits = [f"QB{n}" for n in range(1, width + 1)]
    noise = "t1_us = 60, t2_us = 50, infidelity = 0.0007, readout_0 = 0.01, readout_1 = 0.02"
    lines = ["format = 1", f"qubits = {qubits}", 'resonator = "COMPR1"', "[timing]", "prx_ns = 20", "cz_ns = 40"]
    lines += ["[qubit]", *(f"{qubit} = {{ {noise} }}" for qubit in qubits), "[coupler]"]
    return "\n".join(
        [*lines, *(f"{qubit}-COMPR1 = {{ infidelity = 0.005, move_infidelity = 0.003 }}" for qubit in qubits), ""]
    )


class Lab:
    def __init__(self, device="iqm-spark-sim", faults=(), seed=0, *, pinned=False, **setup):
        """`pinned` is for a test of what exactly this seed gives."""
        profile, seed = profile_of(device), seed if pinned else varied(seed)
        self.emulator = Emulator(profile, faults)
        info = self.emulator.info
        setup.setdefault("qubits", info.qubits)
        setup.setdefault("thresholds", read_thresholds(None, Path("/nowhere"), threshold_names(profile, info)))
        self.measurer = Measurer(Project(RunSetup(device=info, seed=seed, **setup), Path()), self)
        self.measure = self.measurer.measure
        self.seed, self.shots, self.circuits, self._counts = seed, 0, 0, {}

    def run(self, wanted, also, test):
        if wanted.key not in self._counts:
            size = len(wanted.circuits)
            part = JobPart(wanted.circuits, 0, size, (self.seed, int(wanted.key, 16), 0))
            self._counts[wanted.key] = self.emulator.run(part, wanted.shots)
            self.shots += size * wanted.shots
            self.circuits += size
        return self._counts[wanted.key]

    def judge(self, benchmark, target, **options):
        """Each metric's record, by name."""
        result = self.measure(benchmark, target, **options)
        return {metric.name: metric for metric in self.measurer.check(result, location="test")}

    def suite(self, *benchmarks):
        """What the packaged suites do: every case of these benchmarks, or of the level's."""
        level = self.measurer.project.setup.level
        usual = [known.name for known in self.measurer.project.registry if known.runs_at(level)]
        cases = [(name, case) for name in benchmarks or usual for case in self.measurer.cases(name)]
        for name, case in cases:
            self.measurer.expect(name, case)
        for name, case in cases:
            result = self.measure(name, case)
            metrics = list(result.metrics.values())
            for group in (metrics[:3], metrics[3:]) if name == "rm_unitarity" else [[result]]:
                self.measurer.check(*group, location="test")
        collector = FindingsCollector()
        collector.add(self.measurer.drain())
        record = RunRecord(run_id=str(self.seed), seed=self.seed, verdict="error", device=self.emulator.info)
        record.metrics = collector.metrics()
        conclude(record, allow_inconclusive=False)
        return record


def repeat(count, benchmark, target, device="iqm-spark-sim", faults=(), **options):
    return [Lab(device, faults, seed).measure(benchmark, target, **options) for seed in range(count)]


def coverage(estimates, truth):
    return np.mean([estimate.covers(truth) for estimate in estimates])


def agrees(estimate, truth):
    """For a single draw, which a 95% interval would fail one time in twenty."""
    return estimate.at_confidence(0.999).covers(truth)
