import numpy as np
import pytest

from pytest_qbench.circuits.paulis import CZ
from pytest_qbench.protocols.quantum_volume.design import random_gates
from tests.support import exact, sold_figures
from tests.support.lab import Lab


def test_the_gates_are_uniformly_random():
    """Then the mean of |tr U|^(2k) is k!, up to the dimension."""
    gates = np.eye(4)
    for step, layer in enumerate(random_gates(np.random.default_rng(0), 60_000).swapaxes(0, 1)):
        gates = np.einsum("gab,gcd->gacbd", layer[:, 0], layer[:, 1]).reshape(-1, 4, 4) @ (
            CZ @ gates if step else gates
        )
    squares = np.abs(np.trace(gates, axis1=1, axis2=2)) ** 2
    assert [np.mean(squares**k) for k in (1, 2, 3)] == pytest.approx([1, 2, 6], rel=0.06)
    # The purity of a qubit after such a gate has the mean 4/5, and the mean square 23/35.
    state = gates[:, :, 0].reshape(-1, 2, 2)
    purity = (np.abs(state @ state.conj().swapaxes(1, 2)) ** 2).sum(axis=(1, 2))
    assert (purity.mean(), (purity**2).mean()) == pytest.approx((4 / 5, 23 / 35), abs=0.003)


def test_heavy_outcomes_are_those_of_the_pulses_that_are_played():
    plan = Lab().measure("quantum_volume", 5, samples=4).heavy_output.measurement.plan
    for circuit in range(4):
        ideal = sold_figures.ideal_chances(plan, circuit).reshape([2] * 5).T.ravel()
        assert plan["ideal"][circuit] == pytest.approx(ideal[plan["heavy"][circuit]].sum())
        assert (ideal[plan["heavy"][circuit]].min() >= np.median(ideal) - 1e-9, plan["heavy"][circuit].sum()) == (
            True,
            16,
        )


def test_the_share_is_the_exact_one():
    heavy = Lab().measure("quantum_volume", 3, samples=12, shots=8000).heavy_output
    assert heavy.value == pytest.approx(
        sold_figures.heavy_output(exact.Chip(), heavy.measurement.plan)["heavy_output"], abs=0.006
    )
    assert "at least 100 circuits" in heavy.problem


def test_without_noise_it_has_the_known_means():
    lab = Lab("ideal-sim")
    assert lab.measure("quantum_volume", 2).ideal_heavy_output == pytest.approx(19 / 24, abs=0.02)
    assert lab.measure("quantum_volume", 4).ideal_heavy_output == pytest.approx(0.84, abs=0.015)


def test_the_published_rule_decides_at_the_widths_that_the_budget_reaches():
    found = {metric.case: metric for metric in Lab(level="full").suite("quantum_volume").metrics}
    assert [metric.verdict for metric in found.values()] == ["pass", "pass", "unchecked", "unchecked"]
    share = found["width-3"].value
    assert found["width-3"].low == pytest.approx(share - 2 * np.sqrt(share * (1 - share) / 400))
    assert Lab(faults=["cz-depolarizing:*:0.5"]).judge("quantum_volume", 3)["heavy_output"].verdict == "fail"


def test_a_small_share_keeps_enough_circuits_for_the_rule():
    lab = Lab(share=0.05)
    assert (lab.measure("quantum_volume", 2).heavy_output.problem, lab.circuits, lab.shots) == (None, 100, 1000)
