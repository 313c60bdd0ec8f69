import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from scipy.stats import chisquare, unitary_group

from pytest_qbench.circuits import cliffords
from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.paulis import pauli_index, walsh_hadamard
from pytest_qbench.circuits.pulses import euler
from pytest_qbench.circuits.samplers import edge_grab, random_layers, random_two_qubit_cliffords, two_qubit_steps
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.circuits.twirl import twirl_cliffords
from pytest_qbench.devices.iqm.instructions import instructions
from tests.support.lab import profile_of

seeds = st.integers(0, 2**32)
LINE = ((0, 1), (1, 2), (2, 3))
QUBITS = ("A", "B", "C", "D")


def probabilities_of(unitaries, partners):
    circuit = QuantumCircuit(unitaries.shape[1])
    for layer, links in zip(unitaries, partners, strict=True):
        for qubit, gate in enumerate(layer):
            circuit.unitary(gate, [qubit])
        for a, b in enumerate(links):
            if b > a:
                circuit.cz(a, int(b))
    return Statevector(circuit).reverse_qargs().probabilities()


def probabilities_of_instructions(batch):
    circuit = QuantumCircuit(len(batch.qubits))
    for operation in instructions(batch, 100.0)[0].instructions:
        wires = [batch.qubits.index(qubit) for qubit in operation.locus]
        if operation.name == "prx":
            assert type(operation.args["angle"]) is type(operation.args["phase"]) is float
            circuit.r(operation.args["angle"], operation.args["phase"], *wires)
        elif operation.name == "cz":
            circuit.cz(*wires)
    return Statevector(circuit).reverse_qargs().probabilities()


@given(seeds, st.booleans())
def test_iqm_instructions_do_what_the_gates_do(seed, clifford):
    rng = np.random.default_rng(seed)
    gates, partners = random_layers(rng, 1, 4, 4, LINE, 0.6)
    unitaries = cliffords.UNITARIES[gates] if clifford else unitary_group.rvs(2, 20, rng).reshape(1, 5, 4, 2, 2)
    batch = CircuitBatch.from_gates(QUBITS, euler(unitaries), partners)
    assert probabilities_of_instructions(batch) == pytest.approx(probabilities_of(unitaries[0], partners[0]), abs=1e-12)


@given(seeds)
def test_noiseless_parities_match_the_state_vector(seed):
    gates, partners = random_layers(np.random.default_rng(seed), 1, 3, 4, LINE, 0.5)
    strings = cliffords.propagate(cliffords.z_strings(4), *cliffords.inverted(gates, partners))
    truth = walsh_hadamard(probabilities_of(cliffords.UNITARIES[gates[0]], partners[0]))
    assert cliffords.noiseless_parities(*strings)[0] == pytest.approx(truth, abs=1e-12)


@given(seeds)
def test_twirling_only_flips_the_outcome(seed):
    rng = np.random.default_rng(seed)
    gates, partners = random_layers(rng, 1, 4, 4, LINE, 0.7)
    twirled, flips = twirl_cliffords(rng, gates, partners)
    plain, changed = (probabilities_of(cliffords.UNITARIES[each[0]], partners[0]) for each in (gates, twirled))
    assert changed[np.arange(16) ^ int("".join(map(str, flips[0])), 2)] == pytest.approx(plain, abs=1e-12)


def test_every_layer_is_fenced_by_barriers_so_no_compiler_can_cancel_it():
    batch = CircuitBatch.from_gates(("A", "B"), np.zeros((1, 3, 2, 3)), np.array([[1, 0], [1, 0], [0, 1]]))
    names = [operation.name for operation in instructions(batch, 100.0)[0].instructions]
    layer = ["prx", "prx", "barrier"]
    assert names == [*layer, "cz", "barrier"] * 2 + [*layer, "delay", "delay", "barrier", "measure", "measure"]


@pytest.mark.parametrize(("profile", "czs"), [("iqm-spark-sim", 1), ("grid-20-sim", 5)])
def test_edge_grab_has_its_density_and_uses_every_coupler(profile, czs):
    topology = profile_of(profile).topology()
    edges = tuple(topology.edges(topology.qubits))
    partners = edge_grab(np.random.default_rng(0), 4000, len(topology.qubits), edges, 0.5)
    assert (partners >= 0).sum(axis=1).mean() / 2 == pytest.approx(czs, rel=0.02)
    rows, first = np.nonzero(partners >= 0)
    assert (partners[rows, partners[rows, first]] == first).all()
    assert {(a, b) for a, b in zip(first, partners[rows, first], strict=True) if a < b} == set(edges)


def test_two_qubit_cliffords_are_uniform_over_the_whole_group():
    rng, count = np.random.default_rng(0), 120_000
    gates, partners, _ = two_qubit_steps(*random_two_qubit_cliffords(rng, count))
    gates = np.concatenate([gates, cliffords.random_cliffords(rng, count, 1, 2)], axis=1)
    partners = np.pad(partners, [(0, 0), (0, 1), (0, 0)], constant_values=-1)
    images, signs = cliffords.propagate(np.array([[1, 0], [3, 0], [0, 1], [0, 3]], np.int8), gates, partners)
    _, seen = np.unique((pauli_index(images) * signs + 16) @ 32 ** np.arange(4), return_counts=True)
    assert len(seen) > 11_515
    assert chisquare(np.pad(seen, (0, 11_520 - len(seen)))).pvalue > 1e-3


def test_squares_of_parities_have_no_shot_noise_bias():
    shots = np.random.default_rng(0).random((40_000, 4, 1)) < 0.35
    counts = Counts.from_shots(["A"], shots)
    for offset in (0.0, 0.1):
        _, squares = counts.centred_parities(np.array([offset]))
        assert squares[:, 1].mean() == pytest.approx((0.3 - offset) ** 2, abs=0.008)


@pytest.mark.parametrize("width", [3, 49, 300])
def test_hamming_distances_are_exact_at_any_width(width):
    counts = Counts.from_strings([f"Q{n}" for n in range(width)], [{"1" + "0" * (width - 1): 1}])
    assert counts.polarizations()[0] == pytest.approx((-0.5 - 4.0**-width) / (1 - 4.0**-width))


@pytest.mark.parametrize("profile", ["iqm-spark-sim", "grid-20-sim", "grid-54-sim"])
def test_chains_and_patches_cover_the_device(profile):
    topology = profile_of(profile).topology()
    covered = {topology.ordered(pair) for chain in topology.chains() for pair in (chain[:2], chain[1:])}
    assert covered == set(topology.couplers)
    patches = topology.patches(5)
    assert sorted(qubit for patch in patches for qubit in patch) == sorted(topology.qubits)
    assert all(len(topology.restricted(patch).components()) == 1 for patch in patches)


def test_a_lone_coupler_has_no_chain():
    assert Topology.of("AB", [("B", "A")]).chains() == []


def test_delays_stay_with_their_steps():
    gates = np.zeros((2, 2, 1, 3))
    first = CircuitBatch.from_gates(["A"], gates, delays=np.array([[1.5, 0], [0, 40]]))
    second = CircuitBatch.from_gates(["B"], gates[:, :1], delays=2)
    assert first.take(np.array([1, 0])).delays.tolist() == [0, 40, 1.5, 0]
    assert first.window(1, 2).on(["A", "C"]).delays.tolist() == [0, 40]
    assert CircuitBatch.concatenate([first, CircuitBatch.from_gates(["A"], gates)]).delays.sum() == 41.5
    assert CircuitBatch.side_by_side([first, second]).delays.tolist() == [1.5, 2, 0, 40]
    assert first.gate_counts().tolist() == [3, 3]
    with pytest.raises(ValueError, match="not negative"):
        CircuitBatch.from_gates(["A"], gates, delays=-1)
