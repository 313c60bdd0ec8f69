import numpy as np
import pytest
from qiskit.quantum_info import Clifford

from pytest_qbench import InputError
from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.pair_cliffords import PairCliffords, angles_of, random_cz_counts
from pytest_qbench.measuring.crosschecks import agree, crosschecks
from pytest_qbench.protocols.interleaved_rb import systematic_bound
from tests.support import exact, sold_figures
from tests.support.lab import Lab, agrees, coverage, repeat

PAIR = "QB1-QB3"
QUBITS = PAIR.split("-")


def test_random_cliffords_are_uniform_and_are_undone():
    rng = np.random.default_rng(0)
    gates, partners, _ = PairCliffords.random(rng, random_cz_counts(rng, 40_000)).steps()
    undone = PairCliffords.undoing(gates, partners)
    counts = np.unique(np.c_[undone.first, undone.czs, undone.last], axis=0, return_counts=True)[1]
    collisions = (counts * (counts - 1)).sum() / 40_000 / 39_999
    assert collisions == pytest.approx(1 / 11_520, rel=0.02)
    both = [
        np.concatenate([one[:5], other[:5]], axis=1)
        for one, other in zip((gates, partners), undone.steps(), strict=False)
    ]
    circuits = CircuitBatch.from_gates(QUBITS, angles_of(both[0], np.array(True)), both[1])
    for rows in circuits.rows():
        unitary = exact.Chip().channel_of(QUBITS, circuits.pulses[rows], circuits.partners[rows], noisy=False)
        assert np.abs(Clifford.from_operator(unitary).to_matrix().diagonal()) == pytest.approx(1)  # but for tracked Zs


@pytest.mark.slow
def test_intervals_cover_the_exact_values():
    results = repeat(40, "interleaved_rb", PAIR)
    for name, truth in sold_figures.interleaved(exact.Chip(), QUBITS).items():
        assert coverage([result.metrics[name] for result in results], truth) >= 0.85, name


def test_a_coherent_error_counts_once_although_the_cliffords_have_it_too():
    found = Lab(faults=[f"cz-zz:{PAIR}:0.25"]).judge("interleaved_rb", PAIR, samples=200)["infidelity"]
    truth = sold_figures.interleaved(exact.Chip(cz={PAIR: exact.rotation("ZZ", 0.25)}), QUBITS)["infidelity"]
    assert agrees(found.estimate(), truth)
    assert found.verdict != "pass"


def test_pairs_side_by_side_stay_in_step_so_that_waiting_hides_no_error():
    lab = Lab(sold_figures.grid(3, 4), ["t1:*:6"])
    found = [lab.measure("interleaved_rb", case).infidelity for case in lab.measurer.cases("interleaved_rb")]
    assert found[0].measurement.record.simultaneous
    t2 = 1 / (1 / 31 - 1 / 92 + 1 / 12)
    chip = exact.Chip(sold_figures.grid(3, 4), qubit={name: {"t1_us": 6, "t2_us": t2} for name in ("QB1", "QB2")})
    truth = sold_figures.interleaved(chip, ["QB1", "QB2"])["infidelity"]
    assert np.mean([one.value for one in found]) == pytest.approx(truth, abs=4 * found[0].stderr / len(found) ** 0.5)


def test_the_systematic_bound_is_the_papers():
    assert systematic_bound(0.98, 0.98 * 0.99) == pytest.approx(0.75 * (0.01 + 0.02))
    assert systematic_bound(1.0, 0.99) == 0  # perfect Cliffords leave no doubt


def test_it_is_held_against_gate_errors():
    pairs = crosschecks(Lab(qubits=tuple(QUBITS)).suite("gate_errors", "interleaved_rb").metrics)
    assert [(one.case, other.case, agree(one, other)) for one, other in pairs] == [(f"cz-{PAIR}", PAIR, True)]


def test_a_dead_coupler_does_not_pass_and_a_qubit_is_refused():
    assert Lab(faults=[f"cz-dead:{PAIR}"]).judge("interleaved_rb", PAIR)["infidelity"].verdict != "pass"
    with pytest.raises(InputError, match="takes a coupler"):
        Lab().measure("interleaved_rb", "QB1")
