"""On a backend with `sx`, a pulse of π/2 or π is the vendor's own gate."""

import numpy as np
import pytest
from qiskit.circuit.library import RXGate
from qiskit.quantum_info import Operator
from qiskit.transpiler import InstructionProperties

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.tracking.comparison import compare
from tests.devices.qiskit.stand_ins import Machine, device_of, line_target
from tests.support.lab import Lab
from tests.support.timed_chips import SxChip, layers_of
from tests.support.transmons import Qubit
from tests.support.whole_run import whole_run

ANGLES = np.pi / 2, np.pi, 1.0, 0.0, np.nan


def sent(target, batch):
    backend = Machine(target)
    device = device_of(backend)
    device.submit(Job((JobPart(batch, 0, len(batch)),), 10))
    return device, backend.sent[0][0]


def single_pulses(pulses):
    partners = np.full((len(pulses), 1), -1, np.int16)
    return CircuitBatch(("Q0",), np.array(pulses)[:, None], partners, np.arange(len(pulses) + 1))


@pytest.mark.parametrize(("gates", "flip", "label"), [("sx x", ["x"], "sx and x"), ("sx", ["sx", "sx"], "sx")])
def test_the_gates_for_each_angle(gates, flip, label):
    device, circuits = sent(line_target(f"rz {gates} cz delay"), single_pulses([(angle, 0.3) for angle in ANGLES]))
    played = [[step.name for step in circuit.data if step.name in ("sx", "x")] for circuit in circuits]
    assert (played, device.info.pulses) == ([["sx"], flip, ["sx", "sx"], [], []], label)


@pytest.mark.parametrize("gates", ["sx x", "sx"])
def test_too_much_amplitude_turns_further_about_the_pulses_own_axis(gates):
    pulses = [(angle, phase) for angle in ANGLES[:2] for phase in (-np.pi, -np.pi / 2, 0.0, 0.3, 2.0)]
    strong = {"sx": RXGate(1.1 * np.pi / 2), "x": RXGate(1.1 * np.pi)}
    _, circuits = sent(line_target(f"rz {gates} cz delay"), single_pulses(pulses))
    for (angle, phase), circuit in zip(pulses, circuits, strict=True):
        played = Operator(np.eye(2))
        for step in circuit.data[:-2]:
            played = played.compose(Operator(strong.get(step.name, step.operation)))
        axis = np.array([[0, np.exp(-1j * phase)], [np.exp(1j * phase), 0]])
        assert played.equiv(np.cos(0.55 * angle) * np.eye(2) - 1j * np.sin(0.55 * angle) * axis)


def test_each_circuit_lasts_as_long_as_its_gates_in_the_target():
    target, rng = line_target("rz sx x cz delay", cz_ns=(40, 180)), np.random.default_rng(0)
    for gate, times in (("sx", (20, 24, 36)), ("x", (20, 30, 36))):
        for wire, ns in enumerate(times):
            target.update_instruction_properties(gate, (wire,), InstructionProperties(duration=ns * 1e-9))
    pulses = np.stack([rng.choice([*ANGLES, np.nan, np.nan], (200, 3)), rng.uniform(-3, 3, (200, 3))], axis=-1)
    partners = rng.choice([[-1, -1, -1], [1, 0, -1], [-1, 2, 1], [1, 0, 2]], 200).astype(np.int16)
    batch = CircuitBatch(("Q0", "Q1", "Q2"), pulses, partners, np.arange(0, 201, 2))
    device, circuits = sent(target, batch)
    played = [1e6 * sum(max(busy) for _, busy in layers_of(circuit, target)) for circuit in circuits]
    assert np.add(*device.info.durations.of_steps(batch)).reshape(-1, 2).sum(axis=1) == pytest.approx(played)


def test_too_much_amplitude_is_named_as_that(tmp_path):
    chip = SxChip({"Q0": Qubit(amplitude=0.03, t1_us=200, t2_us=200, depolarizing=0)}, {})
    (tmp_path / "limits.toml").write_text('format = 1\n[budget]\none_qubit_infidelity = "0.04%"\n')
    cause = whole_run(
        tmp_path, chip.profile(), thresholds=tmp_path / "limits.toml", benchmarks=["gate_errors"]
    ).diagnosis[0]
    assert (cause.kind, cause.value) == ("amplitude", pytest.approx(0.03, abs=0.002))


def test_a_baseline_of_two_sx_judges_physical_quantities_and_names_the_change(monkeypatch):
    def record():
        lab = Lab('format = 1\nqubits = ["A", "B"]\ncouplers = ["A-B"]\n')
        return lab.suite("readout", "ghz")

    def with_sx(self, *args):
        plain(self, *args)
        self.info = self.info.model_copy(update={"pulses": "sx and x"})

    before, plain = record(), Emulator.__init__
    monkeypatch.setattr(Emulator, "__init__", with_sx)
    changes = [change for change in compare(before, record(), 0.01).changes if change.status != "not judged"]
    assert {(change.benchmark, change.status == "other settings") for change in changes} == {
        ("readout", False),
        ("ghz", True),
    }
    assert {tuple(change.changed) for change in changes} == {("prx implementation: two sx → sx and x",)}
