"""Backends whose two-qubit gate is no CZ."""

import pytest
from qiskit.circuit.library import RXXGate
from qiskit.transpiler import Target
from qiskit_aer.noise import coherent_unitary_error

from tests.devices.qiskit.stand_ins import Machine, device_of, line_target
from tests.support.lab import agrees
from tests.support.other_gates import GATES, Backend
from tests.support.whole_run import whole_run


@pytest.mark.slow
@pytest.mark.parametrize("gate", ["rxx", "iswap", "sqrt_iswap"])
def test_health_covers_the_planted_noise(tmp_path, gate):
    backend = Backend(gate)
    record = whole_run(tmp_path, backend.profile())
    found = {(one.case, one.name): one.estimate() for one in record.metrics}
    assert agrees(found["cz-Q0-Q1", "infidelity"], backend.cz_infidelity())
    assert all(agrees(found[f"prx-Q{n}", "infidelity"], 0.001) for n in (0, 1))
    assert (record.accepted, bool(record.device.composites)) == (True, gate != "rxx")


@pytest.mark.slow
@pytest.mark.diagnosis
def test_a_composite_says_that_its_knobs_are_not_the_labs(project):
    error = coherent_unitary_error(RXXGate(0.25).to_matrix())
    project.write("swaps.toml", Backend("sqrt_iswap", coherent=error).profile())
    outcome = project.pytest("--device=swaps.toml", "-m", "gate_errors")
    assert (outcome.status, "Each CZ is built from two √iSWAPs" in outcome.text) == (1, True), outcome.text
    assert "no knob of yours" in project.result()["diagnosis"][0]["advice"]


@pytest.mark.parametrize(
    ("gate", "words", "is_partial"),
    [("sycamore", "sycamore gates are not tested", True), (None, "no two-qubit gate", False)],
)
@pytest.mark.slow
def test_without_a_cz_single_qubits_are_tested_and_the_verdict_says_so(project, gate, words, is_partial):
    project.write("other.toml", Backend(gate).profile())
    outcome = project.pytest("--device=other.toml", "--qbench-level=health")
    assert (outcome.status, words in outcome.text.splitlines()[-1]) == (0, True), outcome.text
    assert (project.result()["partial"], project.result()["device"]["couplers"]) == (is_partial, [])


def test_a_gate_at_another_fixed_angle_is_not_taken_for_the_full_one():
    target = line_target("r rz")
    target.add_instruction(RXXGate(0.3), {(0, 1): None})
    assert (device := device_of(Machine(target))).info.untested == ("rxx",)
    assert device.info.couplers == ()


def test_a_composite_claims_two_gates():
    device = device_of(Machine(line_target("r rz iswap", cz_ns=(30, 40))))
    assert [claim.value for claim in device.claimed if claim.name == "cz_duration_ns"] == [60, 80]


def test_a_bus_is_stated_and_not_guessed_from_the_neighbours():
    everywhere, listed = Target(num_qubits=9), Target(num_qubits=9)
    for name in ("r", "measure", "cz"):
        everywhere.add_instruction(GATES[name])
        listed.add_instruction(GATES[name], {(0, n): None for n in range(1, 9)} if name == "cz" else None)
    buses = [
        device_of(Machine(target), more).info.parallel.shared_bus
        for target, more in ((everywhere, ""), (listed, ""), (listed, "shared_bus = true"))
    ]
    assert buses == [True, False, True]
