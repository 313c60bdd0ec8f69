"""What differs between Qiskit providers. None is imported: each is known by a class that its backends inherit."""

from typing import Any

from pytest_qbench.devices.qiskit.providers.aqt import Aqt
from pytest_qbench.devices.qiskit.providers.base import LocalSimulator, Provider, inherits
from pytest_qbench.devices.qiskit.providers.braket import Braket
from pytest_qbench.devices.qiskit.providers.ibm import Ibm, IbmSnapshot
from pytest_qbench.devices.qiskit.providers.ionq import IonQ
from pytest_qbench.devices.qiskit.providers.iqm import IqmFake, IqmServer
from pytest_qbench.devices.qiskit.providers.qdmi import Qdmi

# The first that fits counts.
_BY_CLASS: dict[str, type[Provider]] = {
    "IBMBackend": Ibm,
    "FakeBackendV2": IbmSnapshot,
    "QDMIBackend": Qdmi,
    "IQMBackend": IqmServer,
    "IQMFakeBackend": IqmFake,
    "BraketAwsBackend": Braket,
    "BraketLocalBackend": Braket,
    "IonQBackend": IonQ,
    **dict.fromkeys(("OfflineSimulatorResource", "CloudResource", "DirectAccessResource"), Aqt),
    "AerBackend": LocalSimulator,
    "BasicSimulator": LocalSimulator,
    "GenericBackendV2": LocalSimulator,
}


def provider_of(backend: Any, sampler: bool | None) -> Provider:
    """`sampler` is the profile's choice of IBM's Sampler over the backend's own `run`, if it makes one."""
    kind = next((kind for name, kind in _BY_CLASS.items() if inherits(backend, name)), Provider)
    return kind(backend, sampler)
