"""Amazon Braket's own job classes, where they are installed: `make test-vendors`. No request is sent."""

from types import SimpleNamespace
from unittest import mock

import pytest

from pytest_qbench.devices.qiskit.providers import provider_of

braket = pytest.importorskip("qiskit_braket_provider")


@pytest.mark.parametrize("is_a_set", [True, False])
def test_a_job_in_flight_can_be_resumed(monkeypatch, is_a_set):
    from braket.aws import AwsQuantumTask
    from braket.circuits import Circuit
    from braket.devices import LocalSimulator
    from braket.program_sets import ProgramSet

    circuit = Circuit().x(0).i(1)
    result = (
        LocalSimulator().run(ProgramSet([circuit] * 2, 10)) if is_a_set else LocalSimulator().run(circuit, shots=10)
    ).result()
    task = mock.create_autospec(AwsQuantumTask, instance=True)
    task.metadata.return_value = {"actionMetadata": {"actionType": f"braket.ir.openqasm.program{'_set' * is_a_set}"}}
    task.result.return_value, task.state.return_value = result, "COMPLETED"
    monkeypatch.setattr("qiskit_braket_provider.providers.braket_backend.AwsQuantumTask", lambda arn: task)
    backend = object.__new__(braket.BraketAwsBackend)
    backend.name, backend._device = "qpu", SimpleNamespace(type="QPU")
    provider = provider_of(backend, None)
    handle = provider.attach("arn:task/1")
    assert (provider.state(handle), handle.result().get_counts(int(is_a_set))) == ("DONE", {"01": 10})
