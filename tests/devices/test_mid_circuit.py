"""Every kind of device plays measurements, resets and conditions as they are written, or says that it cannot."""

import numpy as np
import pytest
from qiskit_ibm_runtime import IBMBackend
from qiskit_ibm_runtime.fake_provider import FakeKingston, FakeManilaV2, FakeMiami

from pytest_qbench.config.setup import context_on
from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.catalog import open_device
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.devices.errors import RefusedError
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.interface.registry import Registry
from tests.devices.qiskit.stand_ins import BraketAwsBackend, Machine, device_of, line_target
from tests.devices.qiskit.test_ibm import Cloud
from tests.support.codes import profile
from tests.support.lab import profile_of
from tests.support.mid_chips import MidChip, MidQubit
from tests.support.mid_circuits import moments, random_circuit, steered

SHOTS = 4000
PERFECT = MidQubit(*[0.0] * 8, 1e9, 1e9)


def counts_of(device, batch, shots=SHOTS):
    job = Job((JobPart(batch, 0, len(batch)),), shots)
    job_id = device.submit(job)
    while (status := device.poll(job_id, job)).state != "done":
        assert status.state in ("queued", "running"), status.reason
    return status.counts[0]


def assert_plays(device, width=3, *, clifford=False):
    batch, exact = random_circuit(np.random.default_rng(width), device.info.qubits[:width], clifford=clifford)
    assert np.abs(moments(counts_of(device, batch)) - exact).max() < 2.3 / SHOTS**0.5  # 4.6 standard errors at most


@pytest.mark.parametrize(("width", "clifford"), [(3, False), (5, False), (7, True)])
def test_the_emulator_agrees_with_every_branch_worked_out(width, clifford):
    assert_plays(Emulator(profile_of(profile(width, 0, 0, 0))), width, clifford=clifford)


def test_the_emulator_refuses_what_it_cannot_simulate_or_its_profile_lacks():
    wide = Emulator(profile_of(profile(7, 0, 0, 0)))
    with pytest.raises(RefusedError, match="only in Clifford circuits"):
        assert_plays(wide, 7)
    with pytest.raises(RefusedError, match="cannot reset QB1"):
        counts_of(
            Emulator(profile_of(profile(2, 0, 0, 0) + 'mid_circuit = "Measure, feedback"')), steered(["QB1", "QB2"])
        )
    with pytest.raises(InputError, match=r"test.toml:5.*did you mean .*reset"):
        profile_of(profile(2, 0, 0, 0) + 'mid_circuit = ["rest"]')


@pytest.mark.parametrize("gates", ["r cz", "rz sx x cx", "rz sx ecr", "u cz"])
def test_so_does_a_qiskit_backend_in_any_gates(gates):
    chip = MidChip((PERFECT,) * 3, dict.fromkeys([(0, 1), (2, 1)], (0, 0)), f"{gates} delay measure reset if_else")
    assert_plays(open_device(profile_of(chip.profile()), None))


@pytest.mark.parametrize(
    ("backend", "more", "able"),
    [
        (Machine(), "", (0, 0, 0)),
        (Machine(), 'mid_circuit = ["measure", "reset", "feedback"]', (3, 0, 0)),
        (Machine(line_target("r cz reset")), "", (3, 3, 0)),
        (Machine(line_target("r cz reset")), "mid_circuit = []", (0, 0, 0)),
        (BraketAwsBackend("QPU"), "", (0, 0, 0)),
    ],
)
def test_an_unknown_backend_is_taken_to_measure_midway_only_on_evidence(backend, more, able):
    found = device_of(backend, more).info.mid_circuit
    assert (len(found.measure), len(found.reset), len(found.feedback)) == able


def sent_to_ibm(snapshot, more=""):
    """The device, and the circuits that IBM's Sampler has passed for both benchmarks on a part of it."""
    cloud = Cloud()
    cloud.snapshot = snapshot
    device = device_of(IBMBackend(snapshot.configuration(), cloud, cloud), more)
    context = context_on(device.info, device.info.topology.restricted(device.info.qubits[:5]))
    for benchmark in map(Registry().__getitem__, ("mid_circuit", "repetition_code")):
        for case in benchmark.cases(context)[:2]:
            scope, options = benchmark.scope(case, context), benchmark.options(samples=4)
            plan = benchmark.design(scope, options, context, np.random.default_rng(0))
            assert device.info.mid_circuit.obstacle(plan.circuits) is None
            device.submit(Job((JobPart(plan.circuits, 0, len(plan.circuits)),), 10))
    circuits = [pub.circuit for job in cloud.sent for pub in job["inputs"]["pubs"]]
    return device, {name for circuit in circuits for name in circuit.count_ops()}


@pytest.mark.slow
def test_ibms_validation_passes_on_a_heron_and_a_nighthawk_runs_what_it_can():
    heron, names = sent_to_ibm(FakeKingston())
    assert names >= {"measure_2", "reset", "if_else", "measure"}
    assert heron.info.mid_circuit.measure_us == pytest.approx(1.76, rel=0.1)
    nighthawk, names = sent_to_ibm(FakeMiami())
    assert (nighthawk.info.mid_circuit.reset, names & {"reset", "if_else", "measure"}) == ((), {"measure"})


def test_ibm_gets_no_feedback_with_dynamical_decoupling():
    device, names = sent_to_ibm(FakeManilaV2(), "[run_options]\ndynamical_decoupling = { enable = true }")
    assert ("reset" in names, "if_else" in names, "no feedback" in device.notes[-1]) == (True, False, True)
