"""The table of errors, as Qiskit gets it."""

import pytest
from qiskit.quantum_info import average_gate_fidelity

from pytest_qbench.runs.qiskit_export import noise_model_of, target_of


def test_qiskits_target_and_noise_model_have_the_measured_errors(errors):
    qubits = errors.topology.qubits
    usable = errors.within(errors.topology.restricted(qubits[1:]))
    target, (*pair, error) = target_of(usable, qubits), usable.couplers[0]
    at = tuple(map(qubits.index, pair))
    assert (target["cz"][at].error, target["measure"][1,].error, target.qubit_properties[1].t1) == pytest.approx(
        (error, 0.02, 40e-6)
    )
    assert not [place for place in target.qargs if 0 in place]
    channels = noise_model_of(usable, qubits)._local_quantum_errors
    assert 1 - average_gate_fidelity(channels["cz"][at].to_quantumchannel()) == pytest.approx(error)
    assert 1 - average_gate_fidelity(channels["r"][1,].to_quantumchannel()) == pytest.approx(usable.qubits[0].prx)
