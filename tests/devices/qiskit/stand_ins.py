"""Small backends that carry real providers' markers, and a way to open any backend as a device."""

import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Generic, TypeVar

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import InstructionProperties, Target

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.catalog import open_device
from tests.support.lab import profile_of

PROFILE = f'format = 1\nkind = "qiskit"\nbackend = "{__name__}:current"\n'
current = None


def use(backend):
    """Make it the backend that `PROFILE` names."""
    sys.modules[__name__].current = backend
    return backend


def device_of(backend, more="", calibration=None):
    use(backend)
    return open_device(profile_of(PROFILE + more), Path.cwd(), calibration=calibration)


def idle_job(qubit="Q0"):
    """One circuit: a π pulse, then an idle gate."""
    batch = CircuitBatch((qubit,), np.array([[[np.pi, 0.0]]]), np.zeros((1, 1), np.int16), np.array([0, 1]))
    return Job((JobPart(batch, 0, 1),), 10)


def without_idles(batch):
    return replace(batch, partners=np.where(batch.idling(), NO_GATE, batch.partners))


def line_target(names="r cz id delay", cz_ns=(None, None), **timing):
    """Three qubits in a line."""
    target, gates = Target(num_qubits=3, **timing), get_standard_gate_name_mapping()
    for name in [*names.split(), "measure"]:
        if gates[name].num_qubits == 2:
            durations = (InstructionProperties(duration=ns and ns * 1e-9) for ns in cz_ns)
            target.add_instruction(gates[name], dict(zip([(0, 1), (1, 2)], durations, strict=True)))
        else:
            target.add_instruction(gates[name], dict.fromkeys([(0,), (1,), (2,)]))
    return target


class Machine:
    """Of no known provider. It keeps what it is sent, and its jobs end as `state` and `reason` say."""

    name, max_circuits, error, state, reason = "machine", None, None, "QUEUED", None

    def __init__(self, target=None, **attributes):
        self.target, self.sent = line_target() if target is None else target, []
        vars(self).update(attributes)

    def run(self, circuits, **options):
        if self.error:
            raise self.error
        self.sent.append((circuits, options))
        return SimpleNamespace(job_id=lambda: "j1", status=self.job_status, error_message=lambda: self.reason)

    def job_status(self):
        return self.state


class BraketAwsBackend(Machine, Generic[TypeVar("T")]):
    def __init__(self, kind, labels=None):
        device = SimpleNamespace(type=SimpleNamespace(value=kind))
        super().__init__(line_target("r cz"), _device=device, qubit_labels=labels, _max_program_set_executables=100)


class IonQJobFailureError(Exception):
    pass


class IonQBackend(Machine):
    def __init__(self, *, simulator, gates="qis"):
        super().__init__(_simulator=simulator, gateset=lambda: gates)

    def job_status(self):
        raise IonQJobFailureError('Failure from IonQ API "SystemCancel: the trap lost its ions"')
