"""A provider that drops the barriers and optimises is never accepted as hardware."""

import sys

import pytest
from qiskit import transpile
from qiskit.transpiler.passes import RemoveBarriers

import pytest_qbench
from tests.support.timed_chips import AerBackend, SxChip
from tests.support.transmons import Chip, Coupler, Qubit

PLAIN = Chip.uniform(Qubit(), Coupler(depolarizing=0.01), [("QB1", "QB2")])
CHIP = SxChip(PLAIN.qubits, PLAIN.couplers)
PROFILE = f'format = 1\nkind = "qiskit"\nbackend = "{__name__}:backend"\nemulated = false\n[jobs]\npoll_s = 0.01\n'
backend = None


def with_a_last_barrier(circuit):
    """The simulated chip plays what lies before a barrier, and then measures."""
    again = circuit.copy_empty_like()
    for measures in (False, True):
        for step in circuit.data:
            if (step.name == "measure") == measures:
                again._append(step)
        if not measures:
            again.barrier()
    return again


class Optimising(AerBackend):
    def __init__(self, level):
        super().__init__(CHIP)
        self._level = level

    def run(self, circuits, shots, seed_simulator=1):
        if self._level:
            bare = [RemoveBarriers()(circuit) for circuit in circuits]
            gates = ["rz", "sx", "x", "cz", "delay"]
            circuits = transpile(
                bare, basis_gates=gates, optimization_level=self._level, seed_transpiler=1, num_processes=1
            )
        return super().run(list(map(with_a_last_barrier, circuits)) if self._level else circuits, shots, seed_simulator)


def run_at(project, monkeypatch, level, *selection):
    monkeypatch.setattr(sys.modules[__name__], "backend", Optimising(level))
    project.write("provider.toml", PROFILE)
    return project.pytest("--device=provider.toml", "--qbench-level=health", "--qbench-seed=1", *selection)


@pytest.mark.diagnosis
def test_its_errors_do_not_grow_and_the_cause_names_the_option(project, monkeypatch):
    outcome = run_at(project, monkeypatch, 2, "-k", "written")
    assert (outcome.status, "optimization_level=0" in outcome.text) == (1, True), outcome.text


@pytest.mark.slow
@pytest.mark.diagnosis(rejected_only=True)
@pytest.mark.parametrize("level", [0, 1, 2, 3])
def test_only_one_that_plays_what_was_written_is_accepted(project, monkeypatch, level):
    outcome = run_at(project, monkeypatch, level)
    kinds = [cause.kind for cause in pytest_qbench.load_run().diagnose()]
    assert (outcome.status, kinds) == ((1, ["recompiled"]) if level else (0, [])), outcome.text
