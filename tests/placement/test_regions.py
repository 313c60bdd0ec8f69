"""The qubits and couplers of benchmarks that are named by their width."""

import itertools

from pytest_qbench.circuits.topology import Topology
from pytest_qbench.placement.chip_errors import ChipErrors, QubitErrors
from pytest_qbench.placement.chip_state import ChipState
from pytest_qbench.placement.regions import best_region, with_good_couplers


def state_of(czs, **prx):
    chip = Topology.of(sorted({*itertools.chain(*czs)}), czs)
    qubits = tuple(QubitErrors(name, prx.get(name, 0.0), 0.0, 0.0, 0.0, 50, 50) for name in chip.qubits)
    return ChipState(chip, chip, errors=ChipErrors(qubits, tuple((*pair, czs[pair]) for pair in czs), 0.04, 0.06))


def test_the_released_choice_is_by_infidelities_and_not_by_losses():
    """A-B costs 2·0.004 + 0.01, less than 0.019. Its loss, about 3·0.004 + 1.25·0.01, is more than 1.25·0.019."""
    assert best_region(state_of({"AB": 0.01, "CD": 0.019}, A=0.002, B=0.002), 2) == ("A", "B")


def test_a_poor_coupler_is_left_out_only_if_others_join_the_qubits():
    state = state_of({"AB": 0.01, "BC": 0.01, "AC": 0.1, "CD": 0.1, "DE": 0.01})
    assert ["".join(pair) for pair in with_good_couplers(state, tuple("ABCDE")).couplers] == ["AB", "BC", "CD", "DE"]
