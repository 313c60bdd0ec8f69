import numpy as np
import pytest

from pytest_qbench.protocols.estimators.error_split import diamond_factors
from tests.support import exact
from tests.support.lab import REGISTER, Lab, agrees, coverage, repeat

CHANNELS = {f"prx-depolarizing:QB1:{1 - p:g}": p**2 for p in (0.9, 0.6)}
CHANNELS |= {f"prx-pauli:QB1:X={1 - p:g}": (1 + 2 * (2 * p - 1) ** 2) / 3 for p in (0.975, 0.8)}


@pytest.mark.parametrize(("fault", "truth"), CHANNELS.items())
@pytest.mark.slow
def test_the_weakest_and_strongest_of_the_papers_channels(fault, truth):
    """benchmarks/coverage.py has all eight."""
    result = Lab("ideal-sim", [fault]).measure("urb", "QB1", depths=[1, 2, 3, 5], samples=1000, shots=512)
    assert agrees(result.unitarity, truth)
    assert result.unitarity.stderr < 0.008  # far below the paper's miss of 0.05


@pytest.mark.slow
def test_intervals_cover_at_the_usual_size():
    results = repeat(30, "urb", "QB1", "ideal-sim", ["prx-pauli:QB1:X=0.2", "readout-1:*:0.05"])
    assert coverage([result.unitarity for result in results], 0.5733) >= 0.85


def test_two_qubit_cliffords():
    results = repeat(12, "urb", "QB1-QB3")
    assert coverage([result.unitarity for result in results], exact.Chip().per_clifford(["QB1", "QB3"])[0]) >= 0.8


@pytest.mark.parametrize("gate", ["prx", "idle"])
def test_a_native_gate_with_bit_flips_is_not_overestimated(gate):
    lab = Lab("ideal-sim", [f"{gate}-pauli:QB1:X=0.05"])
    estimate = lab.measure("native_urb", "QB1", gate=gate, depths=[1, 4, 10], samples=100).unitarity
    assert agrees(estimate, 0.8733)
    assert estimate.high < 0.9


def test_a_coherent_error_moves_the_fidelity_and_not_the_unitarity():
    plain = exact.Chip().cz_noise(["QB1", "QB3"])
    turned = exact.Chip(cz={"QB1-QB3": exact.rotation("ZZ", 0.2)}).cz_noise(["QB1", "QB3"])
    for faults, channel in (([], plain), (["cz-zz:QB1-QB3:0.2"], turned)):
        result = Lab(faults=faults).measure("native_urb", "cz-QB1-QB3")
        assert result.unitarity.stderr <= 0.004
        assert agrees(result.unitarity, exact.unitarity(plain))
        assert agrees(result.average_fidelity, exact.fidelity(channel))
        assert agrees(result.best_fidelity, exact.fidelity(plain))
        assert agrees(result.coherent_infidelity, exact.fidelity(plain) - exact.fidelity(channel))


def test_crosstalk_is_reported_only_where_there_is_some():
    lab = Lab(faults=["zz:QB1-QB3:0.25"])
    judged = {qubit: lab.judge("native_urb", qubit)["crosstalk"] for qubit in ("QB1", "QB2", "QB3", "QB4")}
    assert [metric.verdict for metric in judged.values()] == ["fail", "pass", "fail", "pass"]
    assert agrees(lab.measure("native_urb", "QB2").crosstalk, 0)
    assert agrees(lab.measure("native_urb", "QB1").unitarity, exact.unitarity(exact.Chip().prx_noise("QB1")))


def test_repeated_gates_are_all_in_the_circuits():
    plan = Lab().measure("native_urb", "cz-QB1-QB3", depths=[2, 6], samples=4, shots=2).unitarity.measurement.plan
    czs = np.add.reduceat(plan.circuits.partners[:, 0] == 1, plan.circuits.offsets[:-1])
    assert set(zip(plan["arm"].tolist(), czs.tolist(), strict=True)) == {(0, 2), (0, 6), (1, 2), (1, 6), (2, 0)}


@pytest.mark.parametrize(
    ("channel", "distance"),
    [
        (exact.rotation("Z", 0.2), np.sin(0.1)),
        (exact.rotation("ZZ", 0.3), np.sin(0.15)),
        (exact.pauli_channel(X=0.05), 0.05),
        (exact.depolarizing(0.1, 2), 0.1 * 15 / 16),
    ],
)
def test_the_diamond_bounds_hold_for_known_distances(channel, distance):
    size = np.sqrt(1 - 2 * exact.polarization(channel) + exact.unitarity(channel))
    lower, upper = diamond_factors(channel.num_qubits)
    assert lower * size <= distance <= upper * size


def test_measured_diamond_bounds_enclose_a_rotation():
    result = Lab("ideal-sim", ["idle-z:QB1:0.2"]).measure("native_urb", "idle-QB1", samples=60)
    assert 0.05 < result.diamond_lower.value < np.sin(0.1) < result.diamond_upper.value < 0.4


@pytest.mark.slow
def test_mirror_rb_agrees_with_the_truth_and_with_randomized_measurements():
    results = repeat(20, "mirror_rb", REGISTER)
    assert coverage([result.layer_fidelity for result in results], exact.Chip().random_layer(REGISTER)[2]) >= 0.8
    mirror, rm = results[0].layer_fidelity, Lab().measure("rm_unitarity", REGISTER).layer_fidelity
    assert mirror.stderr <= 0.002
    assert rm.low <= mirror.high
    assert mirror.low <= rm.high


@pytest.mark.slow
def test_mirror_rb_on_54_qubits():
    lab = Lab("format = 1\ngrid = [6, 9]\n", ["prx-depolarizing:*:0.002", "readout:*:0.01"])
    estimate = lab.measure("mirror_rb", "QB1..QB54").layer_fidelity
    assert agrees(estimate, (1 - 0.0015) ** 54)
    assert estimate.stderr < 0.01
