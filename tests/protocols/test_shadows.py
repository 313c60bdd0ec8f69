import numpy as np
import pytest
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Operator

from pytest_qbench import Session, load_run
from pytest_qbench.circuits.paulis import rotation
from tests.support import exact
from tests.support.lab import Lab, agrees

# The paper's Fig. 2 has this depolarizing noise on its gates.
FIGURE_2 = ["prx-depolarizing:*:0.002", "cz-depolarizing:*:0.01", "readout-1:*:0.04"]
THREE = ("QB1", "QB2", "QB3")
Z_ROTATIONS = ["cz-zi:QB1-QB3:0.07", "cz-iz:QB1-QB3:0.13"]
WEIGHT_TWO = [4 * a + b for a in (1, 2, 3) for b in (1, 2, 3)]


@pytest.fixture(scope="module")
def rotated():
    return Lab("ideal-sim", FIGURE_2 + Z_ROTATIONS).measure("gate_set_shadows", "QB1-QB3", samples=1000)


def test_figure_2s_rotations_are_learned(rotated):
    angles = rotated.learn_rotations(["ZI", "IZ"])
    assert [angles["ZI"].value, angles["IZ"].value] == pytest.approx([0.07, 0.13], abs=0.02)
    own = rotated.learn_unitary(
        lambda theta: np.kron(RZGate(theta[0]).to_matrix(), RZGate(theta[1]).to_matrix()), [0, 0]
    )
    assert agrees(own[0], 0.07)
    assert agrees(own[1], 0.13)


@pytest.mark.slow
def test_the_knob_is_named_in_words():
    metric = Lab(faults=["cz-iz:QB1-QB3:0.13"]).judge("gate_set_shadows", "QB1-QB3", samples=2000)["average_fidelity"]
    assert metric.hint.startswith("Z rotation of 0.13 rad on QB3")
    assert "No single rotation" in Lab().judge("gate_set_shadows", "QB1-QB3")["average_fidelity"].hint


@pytest.mark.parametrize("probe", [np.eye(4), rotation("IZ", 0.13), rotation("XX", 1.5), rotation("XI", np.pi)])
@pytest.mark.parametrize("median_of", [1, 5])
@pytest.mark.slow
def test_relative_fidelities_match_the_planted_channel(probe, median_of):
    faults = ["idle-iz:QB1-QB3:0.3", "idle-depolarizing:QB1-QB3:0.05", "readout-1:*:0.06"]
    result = Lab("ideal-sim", faults).measure("gate_set_shadows", "QB1-QB3", interleave="idle")
    planted = exact.rotation("IZ", 0.3).compose(exact.depolarizing(0.05, 2))
    truth = exact.fidelity(planted.compose(Operator(probe).reverse_qargs().adjoint()))
    assert agrees(result.relative_fidelity(probe, median_of=median_of), truth)


@pytest.mark.slow
def test_a_reconstruction_approaches_the_planted_channel():
    faults = ["idle-xy:QB1-QB3:0.3", "idle-pauli:QB1-QB3:ZI=0.04,XX=0.02", "readout-1:*:0.05"]
    truth = exact.transfer_matrix(exact.rotation("XY", 0.3).compose(exact.pauli_channel(ZI=0.04, XX=0.02)))[1:, 1:]
    results = [
        Lab("ideal-sim", faults).measure("gate_set_shadows", "QB1-QB3", interleave="idle", samples=n)
        for n in (200, 3200)
    ]
    for method in ("fit", "inversion"):
        few, many = (np.linalg.norm(result.channel(method).value - truth) for result in results)
        assert many < few / 2.5
    channel = results[1].channel()
    assert np.mean(np.abs(channel.value - truth) < 1.96 * channel.stderr) > 0.9
    assert exact.fidelity(Operator(results[1].nearest_unitary() @ rotation("XY", -0.3))) > 0.9999
    rates, errors = results[1].overlaps([np.eye(15), truth])
    assert (np.abs(rates - [np.trace(truth) / 15, np.sum(truth**2) / 15]) < 4 * errors).all()


def test_a_transverse_error_of_the_inner_czs_does_not_leak_into_the_result():
    angles = (
        Lab("ideal-sim", ["cz-xy:QB1-QB3:0.1"]).measure("gate_set_shadows", "QB1-QB3", samples=1000).learn_rotations()
    )
    assert {label: angle.value for label, angle in angles.items()} == pytest.approx(
        dict.fromkeys(angles, 0) | {"XY": 0.1}, abs=0.01
    )


def test_one_qubit():
    result = Lab("ideal-sim", ["idle-x:QB2:0.05", "idle-pauli:QB2:Z=0.01"]).measure("gate_set_shadows", "QB2")
    assert agrees(result.learn_rotations()["X"], 0.05)
    assert agrees(
        result.average_fidelity, exact.fidelity(exact.rotation("X", 0.05).compose(exact.pauli_channel(Z=0.01)))
    )


@pytest.mark.parametrize("label", ["XX", "ZZ"])
def test_figure_2s_marginals_match_the_exact_ones(label):
    lab = Lab("ideal-sim", [f"idle-{label}:QB1-QB3:0.4", "readout-1:*:0.04"], qubits=("QB1", "QB3"))
    result = lab.measure("crosstalk", "QB1-QB3", interleave="idle", depths=[1, 2, 4], samples=3000, aimed=0)
    truth = exact.transfer_matrix(exact.rotation(label, 0.4))
    blocks = {("QB1",): [4, 8, 12], ("QB3",): [1, 2, 3], ("QB1", "QB3"): WEIGHT_TWO}
    scores = []
    for qubits, indices in blocks.items():
        marginal = result.marginal(qubits)
        scores += list((np.abs(marginal.value - truth[np.ix_(indices, indices)]) / marginal.stderr).ravel())
    assert np.mean(np.array(scores) < 1.96) >= 0.9
    assert max(scores) < 4.5
    assert agrees(result.correlation, 2 * np.sin(0.4) ** 2)


def test_local_noise_passes_even_if_it_is_coherent():
    assert Lab(faults=["detuning:QB1:0.05", "overrotation:QB3:0.02"], qubits=THREE).suite("crosstalk").verdict == "pass"


def test_zz_crosstalk_fails_on_its_pair_alone():
    lab = Lab(faults=["zz:QB1-QB2:0.15"], qubits=THREE)
    record = lab.suite("crosstalk")
    (failed,) = [metric for metric in record.metrics if metric.troubled]
    assert (failed.case, failed.verdict) == ("QB1-QB2", "fail")
    assert "most like ZZ" in failed.hint
    assert agrees(lab.measure("crosstalk", "QB1-QB2").correlated_error, np.sin(0.075) ** 2)
    assert lab.circuits == 4000


def test_a_stored_run_answers_new_questions_without_a_device(project):
    with Session("ideal-sim", seed=1, fault=Z_ROTATIONS) as session:
        live = session.measure("gate_set_shadows", ["QB1", "QB3"])
        session.measure("crosstalk", "QB1-QB3", samples=100)
    stored = load_run()
    probe = rotation("ZI", 0.07)
    assert stored.result("gate_set_shadows", "qb3-qb1").relative_fidelity(probe) == live.relative_fidelity(probe)
    assert stored.result("crosstalk", "QB1-QB3").marginal(["QB2", "QB5"]).value == pytest.approx(np.eye(9), abs=0.1)
