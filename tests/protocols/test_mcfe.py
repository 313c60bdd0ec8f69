import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from pytest_qbench import InputError
from pytest_qbench.protocols.mcfe.analysis import circuits_needed
from pytest_qbench.protocols.mcfe.workloads import qaoa, random_qaoa
from tests.support import exact
from tests.support.families import FAMILIES, draw_family
from tests.support.lab import Lab, agrees, all_to_all, coverage, repeat


def plan_of(result):
    return result.process_fidelity.measurement.plan


def five_czs():
    circuit = QuantumCircuit(2)
    circuit.h([0, 1])
    for _ in range(5):
        circuit.cz(0, 1)
    return circuit


@given(st.integers(1, 5), st.integers(1, 4), st.integers(0, 2**31))
def test_every_mirror_circuit_gives_its_target_without_noise(width, depth, seed):
    circuit = random_circuit(width, depth, max_operands=min(width, 3), seed=seed)
    lab = Lab("ideal-sim", seed=seed)
    plan = plan_of(lab.measure("mcfe", circuit, samples=4, shots=8))
    (counts,) = lab._counts.values()
    assert not counts.flipped(plan["target"]).bits.any()


@given(st.integers(2, 3), st.integers(0, 2**31))
def test_the_pulses_that_run_are_the_users_circuit(width, seed):
    circuit = random_circuit(width, 3, max_operands=width, seed=seed)
    plan = plan_of(Lab(all_to_all(width)).measure("mcfe", circuit, samples=4, shots=2))
    rows = slice(1, 1 + plan.meta["layers"])
    ran = exact.Chip().channel_of(plan.circuits.qubits, plan.circuits.pulses[rows], plan.circuits.partners[rows], False)
    # Equal but for the Z rotations that software still holds.
    assert np.abs((ran @ Operator(circuit).adjoint()).data) == pytest.approx(np.eye(2**width), abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_papers_noise_families(family):
    faults, chip = draw_family(family, 3, np.random.default_rng(0))
    result = Lab(all_to_all(3), faults).measure("mcfe", random_qaoa(3, 2, 1))
    truth = chip.circuit_fidelity(plan_of(result))
    assert result.process_fidelity.high < 1
    if "H" in family.replace("H-2Q", ""):  # coherent one-qubit errors break the method's assumption
        assert result.process_fidelity.value == pytest.approx(truth, abs=0.05)
    else:
        assert agrees(result.process_fidelity, truth)


@pytest.mark.slow
def test_intervals_cover_under_stochastic_noise():
    results = repeat(40, "mcfe", "qft")
    truth = exact.Chip().circuit_fidelity(plan_of(results[0]))
    assert coverage([result.process_fidelity for result in results], truth) >= 0.85


def test_coherent_errors_add_up_inside_the_circuit_as_given():
    result = Lab("ideal-sim", ["cz-zz:*:0.2", "readout:*:0.03"]).measure("mcfe", five_czs())
    added, twirled = math.cos(5 * 0.1) ** 2, (1 + math.cos(0.2) ** 5) / 2
    assert agrees(result.process_fidelity, added)
    assert result.process_fidelity.high < twirled - 0.1
    assert result.twirled_fidelity.value == pytest.approx(twirled, abs=0.015)
    assert result.process_fidelity.stderr <= 0.012
    assert result.gate_counts["cz"] == 5


def test_too_deep_a_circuit_has_no_number():
    circuit = five_czs()
    for _ in range(60):
        circuit.cx(0, 1)
    metric = Lab(faults=["cz-depolarizing:*:0.1"]).judge("mcfe", circuit, samples=20)["process_fidelity"]
    assert (metric.value, metric.verdict) == (None, "inconclusive")
    assert "no signal left" in metric.message


def test_a_circuit_without_a_limit_gets_one_from_the_budget():
    metric = Lab(thresholds=("t.toml", "format = 1")).judge("mcfe", five_czs(), samples=20)["process_fidelity"]
    assert metric.min == pytest.approx(0.975**5 * 0.9955**12, abs=1e-3)
    assert metric.limit_source == "12 x 0.3% one-qubit and 5 x 2% CZ"


def test_a_wide_clifford_circuit_costs_nothing_exponential():
    circuit = qaoa(40, {(n, n + 1): 1.0 for n in range(39) if n % 8 != 7}, [(math.pi / 4, math.pi / 2)])
    result = Lab("format = 1\ngrid = [5, 8]\n", ["cz-depolarizing:*:0.004"]).measure("mcfe", circuit, samples=20)
    assert agrees(result.process_fidelity, (1 - 0.004 * 15 / 16) ** 70)
    assert result.gate_counts["cz"] == 70


def test_layouts():
    lab, line = Lab(), QuantumCircuit(3)
    line.cx([0, 1], [1, 2])
    free = lab.measure("mcfe", line, samples=4)
    assert (free.layout["q[1]"], free.gate_counts["cz"], free.gate_counts["swaps"]) == ("QB3", 2, 0)
    fixed = lab.measure("mcfe", line, samples=4, layout=["QB1", "QB2", "QB4"])
    assert list(fixed.layout.values()) == ["QB1", "QB2", "QB4"]
    assert fixed.gate_counts["cz"] == 2 + 3 * fixed.gate_counts["swaps"] > 2
    assert "QB3" in fixed.qubits
    with pytest.raises(InputError, match="the layout names 2 qubits"):
        lab.measure("mcfe", line, layout=["QB1", "QB2"])


def test_routing_does_not_depend_on_the_runs_seed():
    first, second = (Lab(seed=seed).measure("mcfe", random_qaoa(5, 1, 3), samples=4) for seed in (1, 2))
    assert plan_of(first).meta == plan_of(second).meta


def test_the_sample_size_formula():
    # Eq. 48, the one-qubit case, with α = 0.05 and δ = 0.01.
    assert circuits_needed(1, 0.5, 0.1, 1 - 0.99**3) == math.ceil(2 * math.log(200) / (0.05 * 0.5) ** 2)
