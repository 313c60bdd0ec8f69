"""IQM's QDMI backend, where it is installed: `make test-vendors`. It is not connected to any server."""

import pytest

from pytest_qbench.devices.qiskit.providers import provider_of
from tests.devices.qiskit.stand_ins import device_of, line_target

qdmi = pytest.importorskip("iqm.qdmi.qiskit")


def test_it_is_not_taken_for_iqm_clients_backend():
    backend = object.__new__(qdmi.IQMBackend)
    backend.name, backend._target, backend._options = "iqm", line_target("r cz"), qdmi.IQMBackend._default_options()
    backend._calibration_set_id = None
    assert type(provider_of(backend, None)).__name__ == "Qdmi"
    info = device_of(backend).info
    assert (info.emulated, info.couplers) == (False, (("Q0", "Q1"), ("Q1", "Q2")))
    assert backend._job_parameters(info.run_options)["custom1"] == '{"max_circuit_duration_over_t2": 0.0}'
