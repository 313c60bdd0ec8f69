"""`repetition_code` against Stim and PyMatching run directly, its places, and its prediction."""

import pytest

from pytest_qbench.errors import InputError
from tests.support import codes
from tests.support.lab import Lab
from tests.support.whole_run import whole_run

NOISE = 0.03, 0.03, 0.02
BENCHMARKS = "readout", "coherence", "gate_errors", "mid_circuit", "repetition_code"


@pytest.mark.parametrize("kind", ["bit-flip", "phase-flip"])
@pytest.mark.parametrize("distance", [pytest.param(3, marks=pytest.mark.slow), 5])
def test_the_logical_error_is_that_of_stim_and_pymatching_on_the_same_noise(kind, distance):
    truth, shorter = (
        codes.error_per_round(own, *NOISE, of_phases=kind == "phase-flip", shots=40_000) for own in (distance, 3)
    )
    found = Lab(codes.profile(2 * distance - 1, *NOISE)).measure("repetition_code", f"{kind}-{distance}")
    assert found.logical_error_per_round.value == pytest.approx(truth, rel=0.25)
    assert distance == 3 or found.suppression.value == pytest.approx(shorter / truth, rel=0.3)


@pytest.mark.parametrize("reset", [False, True])
@pytest.mark.parametrize("kind", ["bit-flip", "phase-flip"])
def test_a_perfect_star_keeps_its_bit(kind, reset):
    found = Lab("ideal-sim").measure("repetition_code", f"{kind}-3", reset=reset, samples=4, shots=16)
    assert (found.detection_fraction.value, found.qubits) == (0, ("QB1", "QB2", "QB4", "QB3"))
    assert found.logical_error_per_round.covers(0)
    assert "too few logical errors" in found.suppression.problem


def test_each_code_is_blind_to_the_other_kind_of_error_and_a_bad_place_shows():
    lab = Lab(codes.profile(9, 0, 0, 0), ["measure-dephasing:QB2-QB1:10%"])
    bits, phases = (lab.measure("repetition_code", f"{kind}-flip-5", samples=4) for kind in ("bit", "phase"))
    assert bits.detection_fraction.value == 0
    fractions = {place: round(one.value, 1) for place, one in phases.detection_fractions.items()}
    assert fractions == {"QB1-QB3": 0.1, "QB3-QB5": 0, "QB5-QB7": 0, "QB7-QB9": 0}


@pytest.mark.parametrize(("device", "longest"), [("iqm-spark-sim", 3), ("grid-20-sim", 9), ("grid-54-sim", 25)])
def test_every_odd_distance_that_fits_is_a_case(device, longest):
    names = [case.name for case in Lab(device).measurer.cases("repetition_code")]
    assert names == [f"{kind}-flip-{distance}" for distance in range(3, longest + 1, 2) for kind in ("bit", "phase")]


def test_parts_that_are_out_are_gone_round():
    lab = Lab(codes.profile(7, 0, 0, 0) + 'uncalibrated = ["QB2"]')
    assert {case.qubits for case in lab.measurer.cases("repetition_code")} == {("QB3", "QB4", "QB5", "QB6", "QB7")}


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        ("bit-flip-4", {}, "an odd distance from 3"),
        ("Phase_Flip-5", {}, "needs a chain of 9 qubits; this device has phase-flip-3"),
        ("bit-flip-3", {"layout": "QB1,QB3,QB2"}, "expected a chain of 5 qubits, or three data qubits"),
        ("bit-flip-3", {"layout": "QB1,QB3,QB2,QB4"}, "no coupler under test joins QB4 and QB1"),
    ],
)
def test_a_code_that_does_not_fit_is_refused_without_a_shot(target, options, cause):
    with pytest.raises(InputError, match=cause):
        Lab().measure("repetition_code", target, **options)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["", "measure-correlated:QB1-QB2:1.5%"])
def test_the_fitted_chip_predicts_the_error_unless_errors_are_correlated(tmp_path, fault):
    record = whole_run(tmp_path, "iqm-spark-sim", [fault] if fault else [], level="quick", benchmarks=BENCHMARKS)
    (found,) = (one for one in record.metrics if (one.case, one.name) == ("bit-flip-3", "logical_error_per_round"))
    assert (found.predicted == pytest.approx(found.value, rel=0.25), "The gap" in str(record.notes)) == (
        not fault,
        bool(fault),
    )
