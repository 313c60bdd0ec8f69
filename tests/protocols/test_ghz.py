import numpy as np
import pytest

from pytest_qbench import InputError
from pytest_qbench.devices.claims import Claim, claimed_errors
from pytest_qbench.placement.chip_errors import ChipErrors, QubitErrors
from tests.support import exact, sold_figures
from tests.support.lab import Lab, agrees, coverage, profile_of, repeat


def test_intervals_cover_the_exact_values():
    results = repeat(40, "ghz", 4)
    for name, truth in sold_figures.ghz(exact.Chip(), results[0].fidelity.measurement.plan).items():
        assert coverage([result.metrics[name] for result in results], truth) >= 0.85, name


def test_a_phase_is_reported_and_costs_no_fidelity():
    result = Lab("ideal-sim", ["cz-iz:QB1-QB3:0.8"]).measure("ghz", "QB1-QB3")
    turned = Lab("ideal-sim", ["cz-zi:QB1-QB3:0.8"]).measure("ghz", "QB1-QB3")
    # A Z rotation of the new qubit comes before its Hadamard, and so flips it.
    assert agrees(result.fidelity, np.cos(0.4) ** 2)
    assert agrees(turned.fidelity, 1)
    assert turned.phase == pytest.approx(0.8, abs=0.05)


@pytest.mark.slow
def test_a_state_without_coherence_is_hardly_ever_certified():
    """About 3% are, which over 500 repeats is more than three standard errors below the limit."""
    lab = Lab("ideal-sim", ["cz-pauli:*:ZI=0.5"])
    results = [lab.measure("ghz", "QB1-QB3", samples=12, repeat=number) for number in range(500)]
    assert np.mean([result.fidelity.low > 0.5 for result in results]) <= 0.06


def test_a_qubit_that_cannot_be_read_gives_no_corrected_fidelity():
    found = Lab(faults=["readout:QB1:0.47"]).judge("ghz", "QB1-QB3")
    assert (found["fidelity"].verdict, found["fidelity"].value) == ("inconclusive", None)
    assert "on QB1" in found["fidelity"].problem


def test_a_wide_state_has_its_gates_fidelity():
    result = Lab("format = 1\ngrid = [4, 5]\n", ["cz-pauli:*:ZI=0.01", "readout:*:0.02"]).measure("ghz", 20)
    assert 0.99**19 - 0.03 < result.fidelity.value < (1 + 0.98**19) / 2 + 0.03  # each Z flips a bit, or the sign
    assert result.raw_fidelity.high < 0.6


def test_it_runs_on_the_best_qubits_by_the_run_then_by_the_vendor_and_stays_comparable():
    chip = profile_of("iqm-spark-sim").topology()
    claims = [
        Claim(name="cz_infidelity", qubits=pair, value=0.005 if "QB4" in pair else 0.02) for pair in chip.couplers
    ]
    qubits = tuple(QubitErrors(name, 0.001, 0.001, 0.02, 0.02, 50, 50) for name in chip.qubits)
    measured = ChipErrors(
        qubits, tuple((*pair, 0.005 if "QB5" in pair else 0.02) for pair in chip.couplers), 0.04, 0.06
    )
    claimed = claimed_errors(claims, chip, 0.04, 0.06)
    results = [
        Lab(**setup).measure("ghz", 2) for setup in ({}, {"claimed": claimed}, {"claimed": claimed, "errors": measured})
    ]
    assert [result.qubits for result in results] == [("QB1", "QB3"), ("QB3", "QB4"), ("QB3", "QB5")]
    assert len({(result.case, result.fidelity.measurement.settings) for result in results}) == 1


def test_parts_that_are_not_calibrated_are_avoided():
    lab = Lab('uncalibrated = ["QB1", "QB3-QB4"]\n' + (exact.PROFILES / "ideal-sim.toml").read_text())
    assert [case.qubits for case in lab.measurer.cases("ghz")] == [("QB2", "QB3"), ("QB2", "QB3", "QB5")]


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        (1, "at least 2"),
        ("QB1", "at least 2"),
        (6, "the device has 5"),
        ("width-9", "needs 9"),
        ("QB1-QB2", "not connected"),
    ],
)
def test_what_cannot_be_a_ghz_state_is_refused(target, cause):
    with pytest.raises(InputError, match=cause):
        Lab().measure("ghz", target)
