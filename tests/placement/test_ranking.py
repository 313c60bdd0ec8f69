"""The best chains and placements."""

import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from pytest_qbench.circuits.importing.unroll import unroll
from pytest_qbench.placement.chains import best_chains
from pytest_qbench.placement.ranking import best_placements
from tests.support.scheduled import assert_plays, played


def test_the_best_chain_and_placement_are_the_best_of_all(errors):
    prx, cz = (
        {one.name: 1 - 1.5 * one.prx for one in errors.qubits},
        {frozenset(one[:2]): 1 - 1.25 * one[2] for one in errors.couplers},
    )
    chains = {
        chain: np.prod([*map(prx.get, chain), *(cz.get(frozenset(pair), 0) for pair in itertools.pairwise(chain))])
        for chain in itertools.permutations(prx, 4)
    }
    ((chain, fidelity),) = best_chains(errors, 4, 1)
    assert fidelity == pytest.approx(chains[chain]) == max(chains.values())
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    circuit.cz(0, 2)
    wait = {one.name: 1 - 1.5 * one.idle for one in errors.qubits}
    truths = {
        (a, b, c): prx[a] * prx[b] * prx[c] * wait[b] * cz.get(frozenset((a, c)), 0)
        for a, b, c in itertools.permutations(prx, 3)
    }
    found = best_placements(unroll(circuit), errors.topology, errors, 3)
    assert found[0].predicted == pytest.approx(truths[tuple(found[0].layout.values())]) == max(truths.values())
    assert [one.predicted for one in found] == sorted((one.predicted for one in found), reverse=True)


def test_a_routed_circuit_stays_the_same_circuit_on_its_best_place(errors):
    circuit = QuantumCircuit(4)
    for number, pair in enumerate(itertools.combinations(range(4), 2)):
        circuit.ry(number + 1, pair[0])
        circuit.cx(*pair)
    for found in best_placements(unroll(circuit), errors.topology, errors, 3):
        assert found.swaps
        assert played(found.layers).count_ops()["cz"] == 6 + 3 * found.swaps
        assert_plays(found, Operator(circuit).data, range(4), errors.topology)


def test_best_needs_a_measured_run(project):
    assert "holds no complete run" in project.qbench("best").text
    outcome = project.pytest("--device=iqm-spark-sim", "--qbench-layout=best")
    assert (outcome.status, "measure it first" in outcome.text) == (4, True)
