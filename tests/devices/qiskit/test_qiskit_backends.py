import numpy as np
import pytest
from qiskit.circuit.library import IGate
from qiskit.quantum_info import Statevector
from qiskit.transpiler import InstructionProperties, Target

from pytest_qbench import Session
from pytest_qbench.devices.emulators.engines import pauli_vector
from pytest_qbench.devices.qiskit.chip import Blueprint, survey
from pytest_qbench.devices.qiskit.circuits import CircuitWriter
from pytest_qbench.devices.qiskit.gates import NativeGates
from tests.devices.emulators.test_emulator import STAR, circuits, register
from tests.support.lab import agrees
from tests.support.other_gates import GATES
from tests.support.project import verdicts

FAKES = "qiskit_ibm_runtime.fake_provider"
BURLINGTON = """
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeBurlingtonV2

def backend():
    fake = FakeBurlingtonV2()
    return AerSimulator.from_backend(fake, noise_model=NoiseModel.from_backend(fake, thermal_relaxation=False))
"""


def target_of(names, broken=()):
    target, gates = Target(num_qubits=5), GATES
    for name in [*names, "id", "measure"]:
        # Each coupler works in one direction only, and not all in the same.
        places = (
            [pair[:: (-1) ** n] for n, pair in enumerate(STAR)]
            if gates[name].num_qubits == 2
            else [(q,) for q in range(5)]
        )
        target.add_instruction(
            gates[name], {at: InstructionProperties(error=float(at in broken)) for at in places}, name=name
        )
    return target


@pytest.mark.parametrize(
    "names",
    ["r cz", "rz sx cz", "rz sx cx", "rz sx ecr", "u3 cx", "u ecr", "rz rx cx", "r rz cx", "r rz ecr", "r rz cz"]
    + [
        f"{pulses} {gate}"
        for pulses in ("r", "rz sx")
        for gate in ("rzz", "rxx", "ryy", "rzx", "iswap", "sqrt_iswap", "xx_plus_yy")
    ],
)
def test_native_circuits_do_what_the_pulses_do(names):
    batch, target = circuits(4), target_of(names.split())
    truths = pauli_vector.probabilities(register(batch, "ideal-sim", []))
    natives = list(CircuitWriter(NativeGates(target, "test"), IGate()).circuits(batch, list(range(5))))
    for circuit, truth in zip(natives, truths, strict=True):
        for step in circuit.data:
            wires = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
            assert step.name == "barrier" or target.instruction_supported(
                step.label if step.name == "unitary" else step.name, wires
            )
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        assert state.reverse_qargs().probabilities() == pytest.approx(truth, abs=1e-9)
    uses = sum(len(step.qubits) == 2 for circuit in natives for step in circuit.data)
    assert uses == (batch.partners > np.arange(5)).sum() * (2 if "swap" in names or "plus" in names else 1)


def test_an_error_rate_of_one_means_uncalibrated():
    gates = NativeGates(target_of(["rz", "sx", "cz"], [(0, 2), (4,)]), "test")
    assert survey(Blueprint.of_width(5), gates)[1] == (("Q4",), ("Q0", "Q2"))


@pytest.mark.parametrize("sampler", ["false", "true"])
@pytest.mark.slow
def test_manila_directly_and_through_the_sampler(project, sampler):
    project.write("ibm.toml", f'format = 1\nkind = "qiskit"\nbackend = "{FAKES}:FakeManilaV2"\nsampler = {sampler}\n')
    project.pytest("--device=ibm.toml", "--qbench-seed=1", "-k", "readout or pauli_noise and Q0-Q1")
    result = project.result()
    assert result["device"]["emulated"] is True
    # The snapshot has 9.6% readout error on qubit 2, and less than 4% on the others.
    assert list(verdicts(result, "assignment_error").values()) == ["pass", "pass", "fail", "pass", "pass"]
    assert verdicts(result, "process_infidelity") == {"Q0-Q1": "pass"}


def test_a_simulator_is_not_hardware(project):
    outcome = project.pytest(f"--device={FAKES}:FakeManilaV2", "--qbench-require-hardware")
    assert (outcome.status, "fake_manila is an emulator" in outcome.text) == (4, True)


@pytest.mark.parametrize(
    ("reference", "cause"), [("nowhere:backend", "cannot be loaded"), ("os:sep", "not a Qiskit backend")]
)
def test_a_wrong_reference(project, reference, cause):
    outcome = project.pytest(f"--device={reference}")
    assert (outcome.status, cause in outcome.text) == (4, True)


@pytest.mark.slow
def test_burlingtons_one_qubit_unitarities(project):
    project.write("burlington.py", BURLINGTON)
    with Session("burlington:backend", seed=1, qubits="Q0") as session:
        for gate, truth in (("idle", 0.998763), ("prx", 0.997480)):
            estimate = session.measure("native_urb", "Q0", gate=gate, depths=[1, 100], samples=10, shots=4000).unitarity
            assert agrees(estimate, truth)
            assert estimate.stderr < 2e-4
