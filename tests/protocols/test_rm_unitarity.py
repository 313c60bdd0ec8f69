import numpy as np
import pytest

from pytest_qbench import InputError
from tests.support import exact
from tests.support.lab import COUPLERS, REGISTER, Lab, agrees, coverage, repeat

NOISES = {
    "depolarizing": (
        "ideal-sim",
        ["cz-depolarizing:*:0.03"],
        {"cz": dict.fromkeys(COUPLERS, exact.depolarizing(0.03, 2))},
    ),
    "coherent": ("iqm-spark-sim", ["cz-zz:QB1-QB3:0.2"], {"cz": {"QB1-QB3": exact.rotation("ZZ", 0.2)}}),
    "t1": ("ideal-sim", ["t1:QB1:3"], {"qubit": {"QB1": {"t1_us": 3, "t2_us": 6}}}),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.slow
def test_intervals_cover_the_exact_values(noise):
    device, faults, channels = NOISES[noise]
    f, u, fidelity = exact.Chip(device, **channels).random_layer("QB1-QB3")
    results = repeat(40, "rm_unitarity", "QB1-QB3", device, faults)
    for name, truth in (("polarization", f), ("unitarity", u), ("layer_fidelity", fidelity)):
        assert coverage([result.metrics[name] for result in results], truth) >= 0.85


@pytest.mark.parametrize("case", [*COUPLERS, REGISTER, "QB5"])
def test_adonis_gives_its_profiles_exact_values(case):
    f, u, _ = exact.Chip("iqm-adonis-sim").random_layer(case)
    result = Lab("iqm-adonis-sim").measure("rm_unitarity", case)
    assert agrees(result.polarization, f)
    assert agrees(result.unitarity, u)


def test_the_control_variate_beats_the_papers_estimator_on_the_same_data():
    labs = [Lab(seed=seed) for seed in range(8)]
    ours, paper = (
        [lab.measure("rm_unitarity", REGISTER, estimator=name) for lab in labs] for name in ("control_variate", "paper")
    )
    assert labs[0].circuits == 360
    for name, limit in (("unitarity", 0.004), ("polarization", 0.002)):
        small, large = (np.sqrt(np.mean([one.metrics[name].stderr ** 2 for one in runs])) for runs in (ours, paper))
        assert small <= limit
        assert large >= 4 * small


@pytest.mark.parametrize(
    "options", [{"estimator": "paper"}, {"median_of": 5}, {"estimator": "paper", "bases": 4, "median_of": 3}]
)
@pytest.mark.slow
def test_the_other_estimators_agree_with_the_truth(options):
    f, u, _ = exact.Chip().random_layer("QB1-QB3")
    results = repeat(12, "rm_unitarity", "QB1-QB3", **options)
    assert coverage([result.polarization for result in results], f) >= 0.8
    assert coverage([result.unitarity for result in results], u) >= 0.8


def test_a_coherent_cz_error_fails_on_its_coupler_alone():
    lab = Lab(faults=["cz-zz:QB1-QB3:0.2"])
    judged = [lab.judge("rm_unitarity", case)["pauli_excess"] for case in COUPLERS]
    assert [metric.verdict for metric in judged] == ["fail", "pass", "pass", "pass"]
    assert "of this layer's error is coherent" in judged[0].hint


@pytest.mark.slow
def test_pauli_noise_passes_for_twenty_seeds():
    faults = ["cz-pauli:*:ZI=0.006,XX=0.005,IY=0.003", "prx-pauli:*:Z=0.001,X=0.0005", "readout-1:*:0.04"]
    for seed in range(20):
        record = Lab("ideal-sim", faults, seed).suite("rm_unitarity")
        assert {metric.verdict for metric in record.metrics if metric.name == "pauli_excess"} == {"pass"}


def test_twirling_turns_coherent_error_into_pauli_noise():
    lab = Lab(faults=["cz-zz:QB1-QB3:0.2"])
    plain, twirled = (lab.measure("rm_unitarity", "QB1-QB3", twirl=twirl) for twirl in (False, True))
    f, u, _ = exact.Chip(cz={"QB1-QB3": exact.pauli_channel(ZZ=np.sin(0.1) ** 2)}).random_layer("QB1-QB3")
    assert agrees(twirled.unitarity, u)
    assert agrees(twirled.polarization, f)
    assert twirled.pauli_excess.high < 0.0046 < plain.pauli_excess.low


@pytest.mark.parametrize("width", [10, 12])
def test_wide_registers_match_the_closed_form(width):
    lab = Lab("format = 1\ngrid = [3, 4]\n", ["prx-depolarizing:*:0.008"])
    result = lab.measure("rm_unitarity", [f"QB{n + 1}" for n in range(width)], samples=60, shots=1024)
    assert agrees(result.polarization, (1 - 0.006) ** width)
    assert agrees(result.unitarity, ((1 + 3 * 0.992**2) / 4) ** width)
    assert result.polarization.stderr < 0.02


def test_asymmetric_readout_does_not_pass_for_coherent_error():
    lab = Lab("ideal-sim", ["cz-depolarizing:*:0.03", "readout-1:*:0.15"])
    estimate = lab.measure("rm_unitarity", "QB1-QB3", samples=1500).pauli_excess
    assert agrees(estimate, 0)
    assert estimate.stderr < 0.0004


def test_drift_during_the_run_does_not_look_like_decay():
    f, _, _ = exact.Chip().random_layer("QB1-QB3")
    assert agrees(Lab(faults=["readout-drift:*:0.1"]).measure("rm_unitarity", "QB1-QB3").polarization, f)


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        (["QB1", "QB2"], {}, "not connected"),
        (["QB1", "QB1"], {}, "named twice"),
        (3, {}, "expected qubit names"),
        ("QB1", {"depths": [4, 4]}, "two different depths"),
        ("QB1", {"depth": [1, 4]}, "unknown key 'depth'"),
        ("QB1", {"shots": 1}, "shots"),
        ("QB1", {"samples": 10**6, "depths": [1, 10**4]}, "limit"),
    ],
)
def test_bad_arguments_cost_no_shots(target, options, cause):
    lab = Lab()
    with pytest.raises(InputError, match=cause):
        lab.measure("rm_unitarity", target, **options)
    assert lab.shots == 0
