"""The last bits of an input decide nothing: no pulse, no CZ and no digest."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import CCXGate, CSwapGate, QFTGate, UnitaryGate
from qiskit.quantum_info import Operator
from scipy.linalg import expm
from scipy.stats import unitary_group

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.cliffords import UNITARIES
from pytest_qbench.circuits.decomposition.two_qubit import core, decompose, template
from pytest_qbench.circuits.importing.unroll import unroll
from pytest_qbench.circuits.paulis import CZ, basis, rotation
from pytest_qbench.circuits.pulses import euler, prx, track_frames
from pytest_qbench.placement.scheduling import Layers
from pytest_qbench.protocols.average_computation.brickwork import Brickwork
from pytest_qbench.protocols.average_computation.design import correlator_circuits
from pytest_qbench.protocols.average_computation.ensembles import BUILT_IN, Members
from pytest_qbench.protocols.average_computation.targets import heisenberg
from pytest_qbench.protocols.interface.plan import Plan, fingerprint
from pytest_qbench.storage.experiment import Experiment

seeds = st.integers(0, 2**31)
TOP = np.pi / 4
# Every corner, edge and wall of the Weyl chamber, and its inside: the angles, and the CZs that they need.
PLACES = {
    "identity": ((0, 0, 0), 0),
    "cz": ((TOP, 0, 0), 1),
    "iswap": ((TOP, TOP, 0), 2),
    "swap": ((TOP, TOP, TOP), 3),
    "b gate": ((TOP, TOP / 2, 0), 2),
    "root of swap": ((TOP / 2, TOP / 2, TOP / 2), 3),
    "controlled phase": ((0.3, 0, 0), 2),
    "partial iswap": ((0.3, 0.3, 0), 2),
    "partial swap": ((0.7, 0.7, 0.7), 3),
    "inverse partial swap": ((0.7, 0.7, -0.7), 3),
    "dual unitary": ((TOP, TOP, 0.3), 3),
    "a = π/4, b = c": ((TOP, 0.3, 0.3), 3),
    "a = π/4, c = 0": ((TOP, 0.3, 0), 2),
    "a = π/4": ((TOP, 0.6, 0.3), 3),
    "a = b": ((0.72, 0.72, 0.6), 3),
    "b = c": ((0.7, 0.3, 0.3), 3),
    "b = −c": ((0.7, 0.3, -0.3), 3),
    "c = 0": ((0.7, 0.3, 0), 2),
    "inside": ((0.7, 0.5, -0.2), 3),
    "near a wall": ((0.7, 0.69999, 0.2), 3),
}
dressings = st.sampled_from(["bare", "clifford", "haar"])


def gate_at(place, dressing, rng):
    """A gate with these Weyl angles, between no, Clifford or any one-qubit gates."""
    sides = {
        "bare": [np.eye(2)] * 4,
        "clifford": UNITARIES[rng.integers(24, size=4)],
        "haar": unitary_group.rvs(2, 4, rng),
    }[dressing]
    return np.kron(*sides[:2]) @ core(*PLACES[place][0]) @ np.kron(*sides[2:])


def nudged(matrix, rng):
    """Changed by a few units in the last place."""
    return matrix + 5e-16 * (rng.normal(size=matrix.shape) + 1j * rng.normal(size=matrix.shape))


def product_of(layers):
    return reduce(lambda done, layer: np.kron(*layer) @ CZ @ done, layers[1:], np.kron(*layers[0]))


def same_but_for_a_phase(first, second, tolerance):
    overlap = np.vdot(first, second)
    return np.abs(first * overlap / abs(overlap) - second).max() < tolerance


@pytest.mark.parametrize("place", PLACES)
@given(dressings, seeds)
@pytest.mark.slow
def test_a_template_is_its_gate_whatever_the_last_bits_and_the_global_phase(place, dressing, seed):
    rng = np.random.default_rng(seed)
    gate = gate_at(place, dressing, rng)
    layers = template(gate)
    assert decompose(gate)[1] == pytest.approx(PLACES[place][0], abs=1e-12)
    assert same_but_for_a_phase(product_of(layers), gate, 1e-12)
    for phase in (1, -1, 1j, np.exp(1j * TOP), np.exp(7j * rng.random())):
        np.testing.assert_allclose(template(nudged(phase * gate, rng)), layers, rtol=0, atol=1e-9)


@settings(max_examples=100)
@given(st.sampled_from(list(PLACES)), st.integers(4, 12), seeds)
def test_a_gate_beside_a_symmetric_one_is_hardly_changed(place, digits, seed):
    rng = np.random.default_rng(seed)
    gate = gate_at(place, "haar", rng) @ expm(1j * 10.0**-digits * np.tensordot(rng.normal(size=16), basis(2), 1))
    assert same_but_for_a_phase(product_of(template(gate)), gate, min(1e-5, 30 * 10.0**-digits))


@settings(max_examples=100)
@given(st.sampled_from(list(PLACES)), dressings, st.sampled_from(list(BUILT_IN)), seeds)
def test_a_brickwork_of_any_gate_gets_the_same_pulses(place, dressing, ensemble, seed):
    def pulses(gate):
        members = Members.of([gate, gate], BUILT_IN[ensemble])
        draws = np.random.default_rng(seed)
        return correlator_circuits(("A", "B", "C"), Brickwork(3, 2, 1), members, np.arange(36) % 9, draws)[0].pulses

    rng = np.random.default_rng(seed)
    gate = gate_at(place, dressing, rng)
    np.testing.assert_allclose(pulses(nudged(np.exp(7j * rng.random()) * gate, rng)), pulses(gate), rtol=0, atol=1e-9)


def test_gates_that_differ_in_their_last_bits_are_one_kind():
    gates = [heisenberg(), nudged(heisenberg(), np.random.default_rng(0))]
    assert Members.of(gates, BUILT_IN["reflection"]).kinds.tolist() == [0, 0]


@settings(max_examples=200)
@given(st.integers(0, 23), st.integers(0, 7), st.sampled_from([0, 1e-12, 1e-9, 0.3]), st.sampled_from("XYZ"), seeds)
def test_euler_angles_have_no_ties(clifford, eighths, angle, axis, seed):
    gate = np.exp(1j * TOP * eighths) * rotation(axis, angle) @ UNITARIES[clifford]
    angles = euler(nudged(np.tile(gate, (8, 1, 1)), np.random.default_rng(seed)))
    np.testing.assert_allclose(angles, np.tile(euler(gate), (8, 1)), rtol=0, atol=1e-12)
    turn, phase, z = angles[0]
    assert same_but_for_a_phase(rotation("Z", z) @ prx(turn, phase), gate, 1e-8)


def test_a_phase_of_pi_has_one_sign():
    phases = np.pi * np.array([-1, 1, 3])[:, None] + [-1e-15, 0, 1e-15]
    gates = np.stack(np.broadcast_arrays(1.0, phases.reshape(-1, 1, 1), 0.0), axis=-1)
    assert track_frames(gates)[..., 1] == pytest.approx(-np.pi)


def test_rounding_does_not_decide_whether_a_tiny_pulse_is_played():
    unitaries = np.array([[rotation("X", 1e-9 + error) for error in (-1e-15, 0, 1e-15)]])
    assert Layers(("A", "B", "C"), unitaries, np.full((1, 3), -1)).pulse_count == 3


def circuit_of(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.id(range(gate.num_qubits))
    circuit.append(gate, circuit.qubits)
    return circuit


def layers_of(gate):
    return Layers.schedule(unroll(circuit_of(gate)), "ABCDEF")


def assert_steady(make_gate, matrix, rng):
    """The gate's layers do what it does, and do not follow its matrix's last bits. Returns their number of CZs."""
    layers = layers_of(make_gate(matrix))
    played = QuantumCircuit(len(layers.qubits))
    for unitaries, partners in zip(layers.unitaries, layers.partners.tolist(), strict=True):
        for qubit, unitary in enumerate(unitaries):
            played.unitary(unitary, [qubit])
        for qubit, partner in enumerate(partners):
            if partner > qubit:
                played.cz(qubit, partner)
    assert same_but_for_a_phase(Operator(played).data, Operator(make_gate(matrix)).data, 1e-9)
    for _ in range(2):
        other = layers_of(make_gate(nudged(matrix, rng)))
        np.testing.assert_array_equal(other.partners, layers.partners)
        np.testing.assert_allclose(other.unitaries, layers.unitaries, rtol=0, atol=1e-9)
    return layers.cz_count


@pytest.mark.parametrize("place", PLACES)
@settings(max_examples=6)
@given(dressings, seeds)
def test_a_two_qubit_matrix_in_a_circuit_gets_steady_gates_and_the_fewest_czs(place, dressing, seed):
    rng = np.random.default_rng(seed)
    assert assert_steady(UnitaryGate, gate_at(place, dressing, rng), rng) == PLACES[place][1]


@pytest.mark.parametrize(
    ("matrix", "most_czs"),
    [
        (np.eye(8), 0),
        (Operator(CCXGate()).data, 9),
        (Operator(CSwapGate()).data, 9),
        (Operator(QFTGate(3)).data, 19),
        (np.roll(np.eye(8), 1, axis=0), 19),
        (np.kron(heisenberg(), np.eye(2)), 3),
        (expm(0.4j * basis(3)[[20, 5, 40, 10, 60, 15]].sum(axis=0)), 19),
        (unitary_group.rvs(8, random_state=0), 19),
        (Operator(QFTGate(4)).data, 100),
    ],
    ids=["identity", "toffoli", "fredkin", "qft", "increment", "product", "spin chain", "haar", "wide qft"],
)
def test_a_wider_matrix_in_a_circuit_gets_steady_gates(matrix, most_czs):
    assert assert_steady(UnitaryGate, matrix, np.random.default_rng(0)) <= most_czs


@pytest.mark.parametrize(("controls", "state"), [(1, 1), (1, 0), (2, 1)])
@pytest.mark.parametrize("matrix", [rotation("Y", 0.3), core(0.7, 0.7, 0.7)], ids=["one qubit", "two qubits"])
def test_a_controlled_matrix_gets_steady_gates(matrix, controls, state):
    assert_steady(lambda base: UnitaryGate(base).control(controls, ctrl_state=state), matrix, np.random.default_rng(0))


@given(st.integers(-(10**8), 10**8))
def test_a_fingerprint_has_no_tie_at_a_ninth_digit_of_five(whole):
    for value in (float(f"{whole}5e-9"), (whole % 1024 - 512) / 512):
        assert fingerprint(value - 1e-15) == fingerprint(value) == fingerprint(value + 1e-15)
        assert fingerprint(value) == fingerprint(round(value, 8)) != fingerprint(value + 2e-8)


@given(st.lists(st.floats() | st.floats(-4, 4) | st.integers(-(10**9), 10**9).map(lambda whole: whole * 5e-9)))
def test_an_array_has_the_fingerprint_of_its_numbers(values):
    assert fingerprint(np.array(values, float)) == fingerprint(values)


@given(st.integers(0, 314_000))
def test_a_digest_has_no_tie_at_a_sixth_digit_of_five(whole):
    def digest(angle):
        circuits = CircuitBatch.from_gates(["A"], np.array([[[[angle, 0.0, 0.0]]]]))
        return Experiment("key", "benchmark", {"A": Plan(circuits, 1, {})}).digest

    angle = float(f"{whole}5e-6")
    assert digest(angle - 1e-15) == digest(angle + 1e-15) != digest(angle + 2e-5)
