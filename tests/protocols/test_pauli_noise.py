import numpy as np
import pytest

from pytest_qbench import InputError
from tests.support import exact
from tests.support.lab import COUPLERS, Lab, agrees, coverage, repeat

READOUT = ["readout-0:*:0.02", "readout-1:*:0.08"]
PLANTED = {"XI": 0.012, "XZ": 0.003, "IZ": 0.008, "YY": 0.004, "ZZ": 0.002}
FAULT = "cz-pauli:QB1-QB3:" + ",".join(f"{label}={rate}" for label, rate in PLANTED.items())


def planted_rate(name):
    return sum(PLANTED.get(label, 0) for label in name.split("/"))


@pytest.mark.parametrize(("frame", "count"), [("local", 40), ("global", 8)])
@pytest.mark.slow
def test_planted_rates_are_covered_despite_readout_error(frame, count):
    results = repeat(count, "pauli_noise", "QB1-QB3", "ideal-sim", [FAULT, *READOUT], frame=frame)
    covered = [rate.covers(planted_rate(name)) for result in results for name, rate in result.error_rates.items()]
    assert np.mean(covered) >= 0.9
    assert coverage([result.process_infidelity for result in results], sum(PLANTED.values())) >= 0.85
    assert coverage([result.largest_error_rate for result in results], 0.015) >= 0.85


def test_what_a_cz_exchanges_is_reported_in_pairs():
    result = Lab("ideal-sim", [FAULT]).measure("pauli_noise", "QB1-QB3")
    assert list(result.eigenvalues) == ["IX/ZX", "IY/ZY", "IZ", "XI/XZ", "XX/YY", "XY/YX", "YI/YZ", "ZI", "ZZ"]
    eigenvalues = np.diag(exact.transfer_matrix(exact.pauli_channel(**PLANTED)))
    assert agrees(result.eigenvalues["IX/ZX"], np.sqrt(eigenvalues[1] * eigenvalues[13]))
    assert agrees(result.eigenvalues["ZI"], eigenvalues[12])


def test_every_coupler_is_precise_and_right():
    lab, chip = Lab(), exact.Chip()
    for case in COUPLERS:
        estimate, pair = lab.measure("pauli_noise", case).process_infidelity, case.split("-")
        assert estimate.stderr <= 0.002
        assert agrees(estimate, 1 - exact.pauli_rates(chip.layer_error(pair, pair))["II"])


def test_a_failure_names_the_dominant_error_and_its_qubit():
    metric = Lab(faults=["cz-pauli:QB3-QB4:IZ=0.02"]).judge("pauli_noise", "QB3-QB4")["largest_error_rate"]
    assert metric.verdict == "fail"
    assert "The largest error is Z on QB4" in metric.hint


@pytest.mark.slow
def test_idle_marginals_of_a_wide_register_come_from_one_data_set():
    lab = Lab(
        "format = 1\ngrid = [6, 9]\n",
        ["idle-pauli:QB7:Y=0.004", "idle-pauli:QB2-QB40:XZ=0.006", *READOUT],
        level="full",
    )
    assert agrees(lab.measure("pauli_noise", "idle-QB7").error_rates["Y"], 0.004)
    spent = lab.shots
    rates = lab.measure("pauli_noise", "idle-QB1-QB2").error_rates
    assert agrees(rates["IX"], 0.006)
    assert lab.shots == spent
    assert agrees(lab.measure("pauli_noise", ["QB2", "QB40"], gate="idle").error_rates["XZ"], 0.006)


def test_the_global_form_on_three_qubits():
    lab = Lab("ideal-sim", ["idle-pauli:QB1-QB2:XY=0.01", *READOUT])
    rates = lab.measure("pauli_noise", ["QB1", "QB2", "QB3"], frame="global").error_rates
    assert max(rates, key=lambda name: rates[name].value) == "XYI"
    assert agrees(rates["XYI"], 0.01)


def test_odd_lengths_are_refused_for_a_cz():
    with pytest.raises(InputError, match="even"):
        Lab().measure("pauli_noise", "QB1-QB3", depths=[1, 4])
