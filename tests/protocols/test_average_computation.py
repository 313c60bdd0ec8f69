from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit.library import CZGate, iSwapGate
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, Pauli
from scipy.stats import unitary_group

from pytest_qbench import InputError
from pytest_qbench.circuits.decomposition.two_qubit import template
from pytest_qbench.circuits.paulis import CZ
from pytest_qbench.devices.emulators.engines import pauli_vector
from pytest_qbench.devices.emulators.engines.register import Register
from pytest_qbench.protocols.average_computation.analysis import slope_and_rest
from pytest_qbench.protocols.average_computation.brickwork import Brickwork
from pytest_qbench.protocols.average_computation.design import correlator_circuits
from pytest_qbench.protocols.average_computation.ensembles import BUILT_IN, Members, pauli, reflection
from pytest_qbench.protocols.average_computation.solver import correlators
from pytest_qbench.protocols.average_computation.targets import heisenberg
from tests.support.lab import Lab, agrees, coverage, repeat

CHAIN = "QB1-QB3-QB2"
seeds, ensembles = st.integers(0, 2**31), st.sampled_from(list(BUILT_IN))
# (width, layers, body): rays that end at the chain's end, rays that stop short of it, and rays that turn.
shapes = st.sampled_from(
    [
        (2, 1, 1),
        (3, 2, 1),
        (4, 3, 1),
        (5, 2, 1),
        (6, 3, 1),
        (4, 1, 2),
        (5, 1, 2),
        (6, 1, 2),
        (6, 2, 2),
        (7, 2, 2),
        (3, 5, 1),
        (4, 3, 2),
    ]
)
SCRAMBLE = Kraus([Pauli(letter).to_matrix() / 2 for letter in "IXYZ"])


def brute_force(brickwork, gates, ensemble):
    """Density matrices, with each gate replaced by the mean over its members."""
    width = brickwork.width
    channels = [Kraus([member / 2 for member in ensemble(gate)]) for gate in gates]

    def final(probe):
        state = DensityMatrix.from_label("0" * (width - 1) + probe)
        for left in brickwork.bell_pairs:
            state = state.evolve(Operator.from_label("HH"), [left, left + 1]).evolve(CZGate(), [left, left + 1])
            state = state.evolve(Operator.from_label("H"), [left + 1])
        for qubit in brickwork.unpaired:
            state = state.evolve(SCRAMBLE, [qubit])
        pending = iter(channels)
        for layer in range(brickwork.layers):
            for left in brickwork.lefts(layer):
                state = state.evolve(next(pending), [left + 1, left])
            for qubit in brickwork.resting(layer) if brickwork.fits else ():
                state = state.evolve(SCRAMBLE, [qubit])
        return state

    if brickwork.body == 2:
        state = final("0")
        return [state.expectation_value(Pauli(b + a), brickwork.measured).real for a, b in product("XYZ", repeat=2)]
    states = [(final(up), final(down)) for up, down in ("+-", "rl", "01")]
    values = [
        [[state.expectation_value(Pauli(a), brickwork.measured).real for state in pair] for pair in states]
        for a in "XYZ"
    ]
    return (np.array(values) @ [0.5, -0.5]).ravel()


def random_gates(brickwork, seed):
    return [unitary_group.rvs(4, random_state=seed + n) for n in range(len(brickwork.gates))]


@settings(max_examples=60)
@given(shapes, ensembles, seeds)
def test_the_solver_equals_brute_force(shape, name, seed):
    brickwork = Brickwork(*shape)
    gates = random_gates(brickwork, seed)
    solved = correlators(brickwork, Members.of(gates, BUILT_IN[name]).tables())
    assert solved == pytest.approx(brute_force(brickwork, gates, BUILT_IN[name]), abs=1e-10)


@given(shapes, ensembles, seeds)
def test_all_members_compile_to_the_same_layers(shape, name, seed):
    brickwork = Brickwork(*shape)
    members = Members.of([np.eye(4), *random_gates(brickwork, seed)[1:]], BUILT_IN[name])
    qubits = tuple(map(str, range(brickwork.width)))
    batch, _ = correlator_circuits(qubits, brickwork, members, np.arange(18) % 9, np.random.default_rng(seed))
    partners = batch.partners.reshape(18, -1, brickwork.width)
    assert (partners == partners[0]).all()
    assert np.isfinite(batch.pulses).all()


@given(seeds)
def test_the_template_is_the_gate(seed):
    gate = unitary_group.rvs(4, random_state=seed)
    layers = [np.kron(*layer) for layer in template(gate)]
    assert Operator(layers[3] @ CZ @ layers[2] @ CZ @ layers[1] @ CZ @ layers[0]).equiv(gate)


def test_a_noiseless_device_gives_one_even_through_readout_error():
    results = repeat(50, "average_computation", CHAIN, "ideal-sim", ["readout-0:*:0.02", "readout-1:*:0.08"])
    assert coverage([result.signal_ratio for result in results], 1) >= 0.86
    assert coverage([result.residual for result in results], 0) >= 0.86
    assert max(result.signal_ratio.stderr for result in results) <= 0.04


@pytest.mark.parametrize(
    "options",
    [
        {"gates": "random"},
        {"ensemble": "pauli", "samples": 1000},
        {"correlator": "two_body"},
        {"correlator": "two_body", "layers": 3},
        {"layers": 6},
        {"gates": [iSwapGate(), [heisenberg()]], "ensemble": lambda gate: [(0.25, one) for one in reflection(gate)]},
    ],
    ids=["random", "pauli", "two-body", "two-body deep", "deep", "own"],
)
def test_the_circuits_average_to_the_solvers_values(options):
    result = Lab("format = 1\ngrid = [1, 4]\n").measure("average_computation", ["QB4", "QB3", "QB2", "QB1"], **options)
    assert agrees(result.signal_ratio, 1)
    assert result.signal_ratio.stderr < 0.1
    assert result.residual.at_confidence(0.999).low <= 0


def test_the_limit_is_what_a_device_at_the_budget_gives():
    at_budget = ["cz-infidelity:*:0.02", "prx-infidelity:*:0.003", "readout:*:0.05"]
    # This device loses nothing while a qubit waits, and a budget without the idle line allows nothing for that.
    limits = "budget.toml", 'format = 1\n[average_computation."*"]\nsignal_ratio = { from_budget = true }\n'
    metric = Lab("ideal-sim", at_budget, thresholds=limits).judge("average_computation", CHAIN, samples=600)[
        "signal_ratio"
    ]
    assert metric.value == pytest.approx(metric.min, abs=3.5 * metric.stderr)
    assert metric.stderr < 0.004


def test_healthy_passes_and_depolarizing_fails_on_every_chain():
    assert Lab().suite("average_computation").verdict == "pass"
    record = Lab(faults=["cz-depolarizing:*:0.15"]).suite("average_computation")
    assert [metric.verdict for metric in record.metrics if metric.name == "signal_ratio"] == ["fail", "fail"]


def test_it_sees_a_fault_that_clifford_circuits_cannot():
    healthy, faulty = Lab(), Lab(faults=["non-clifford:*:0.3"])
    blind = faulty.suite("rm_unitarity")
    assert blind.verdict == "pass"
    assert [m.value for m in blind.metrics] == pytest.approx([m.value for m in healthy.suite("rm_unitarity").metrics])
    record = faulty.suite("average_computation")
    assert record.verdict == "fail"
    assert "turned, not just damped" in next(metric.hint for metric in record.metrics if metric.verdict == "fail")


@pytest.mark.parametrize("qubit", CHAIN.split("-"))
def test_a_wrong_angle_shows_on_each_qubit_of_the_chain(qubit):
    assert Lab(faults=[f"non-clifford:{qubit}:0.3"]).measure("average_computation", CHAIN).residual.low > 0.12


class EveryDraw:
    """Stands in for a random generator. Circuit k draws the digits of k, so that each combination comes up once."""

    def __init__(self, count):
        self.digits_left = np.arange(count)

    def integers(self, high, size):
        if isinstance(size, tuple):
            return np.array([self.integers(high, size[1]) for _ in range(size[0])])
        self.digits_left, digit = np.divmod(self.digits_left, high)
        return digit

    def choice(self, high, size, p):
        assert p == pytest.approx(1 / high)
        return self.integers(high, size)


def mean_over_all_seeds(faults):
    """The slope and residual of the built-in target on a chain with no other error, from exact probabilities."""
    brickwork, qubits = Brickwork(3, 2, 1), ("QB1", "QB2", "QB3")
    members = Members.of([heisenberg()] * 2, reflection)
    # Two resting qubits' Paulis, two gates' members and two signs.
    combinations = 4**2 * 4**2 * 2**2
    correlator, draws = np.repeat(np.arange(9), combinations), EveryDraw(9 * combinations)
    circuits, signs = correlator_circuits(qubits, brickwork, members, correlator, draws)
    np.testing.assert_array_equal(draws.digits_left, correlator)
    (noise,) = Lab("format = 1\ngrid = [1, 3]\n", faults).emulator.stages
    chances = pauli_vector.probabilities(Register(circuits, noise.layer_times(circuits), noise))
    measured = (signs * (chances @ np.tile([1, -1], 4))).reshape(9, -1).mean(axis=1)
    slope, rest = slope_and_rest(measured, correlators(brickwork, members.tables()))
    return slope, np.linalg.norm(rest)


def test_without_a_fault_the_mean_over_all_seeds_is_the_solvers():
    assert mean_over_all_seeds([]) == pytest.approx((1, 0), abs=1e-12)


@pytest.mark.parametrize("error", [0.3, -0.3])
@pytest.mark.parametrize("qubit", ["QB1", "QB2", "QB3"])
def test_a_wrong_angle_shows_on_each_qubit_by_construction(qubit, error):
    # The default limit is 0.16, and one run scatters by about 0.012.
    assert mean_over_all_seeds([f"non-clifford:{qubit}:{error}"])[1] > 0.2


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        (CHAIN, {"gates": CZGate()}, "carries no signal"),
        (CHAIN, {"ensemble": lambda gate: [gate]}, "not unital in space"),
        (CHAIN, {"ensemble": lambda gate: [(0.5, one) for one in pauli(gate)]}, "add up to 1"),
        (CHAIN, {"ensemble": lambda gate: 3}, "expected up to 256 unitaries"),
        (CHAIN, {"gates": np.ones((4, 4))}, "not unitary"),
        (CHAIN, {"correlator": "two_body"}, "at least 4 qubits"),
        ("QB1-QB2-QB3", {}, "QB1 and QB2 are not coupled"),
    ],
)
def test_what_cannot_work_is_refused_before_any_shot(target, options, cause):
    lab = Lab()
    with pytest.raises(InputError, match=cause):
        lab.measure("average_computation", target, **options)
    assert lab.shots == 0


def test_without_a_chain_there_is_a_message_and_no_pass(project):
    outcome = project.pytest("--device=iqm-spark-sim", "--qbench-qubits=QB1,QB3", "-m", "average_computation")
    assert outcome.status != 0
    assert "it needs a chain of three coupled qubits" in outcome.text
