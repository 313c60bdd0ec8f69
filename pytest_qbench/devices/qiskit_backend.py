"""Any Qiskit backend, through its own `run` or through IBM's Sampler."""

import contextlib
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.base import DeviceInfo, Job, RefusedError, Status, TransientError
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.profile import Profile
from pytest_qbench.devices.qiskit_circuits import NativeGates, qubit_name
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import DeviceError, InputError
from pytest_qbench.inputs.imports import load_object

T = TypeVar("T")

_SIMULATOR_WORDS = ("aer", "fake", "simulator", "generic")


class QiskitDevice:
    """Qubit i is named Qi. Circuits are written in the backend's own gates, and no transpiler sees them."""

    claimed: tuple[Claim, ...] = ()
    notes: tuple[str, ...] = ()
    max_circuits: int | None = None

    def __init__(self, profile: Profile, root: Path, calibration: str | None = None) -> None:
        reference = profile.fields.backend or ""
        backend = load_object(reference, root)
        if isinstance(backend, type) or (callable(backend) and not hasattr(backend, "target")):
            backend = _guarded(backend, f"{reference} cannot be created", transient=False)
        if getattr(backend, "target", None) is None:
            raise InputError(f"{reference} is not a Qiskit backend (BackendV2), nor a function that returns one")
        self._backend, self._jobs = backend, dict[str, Any]()
        self._gates = NativeGates(backend.target, profile.fields.timing.cz_ns * 1e-9, reference)
        families = " ".join(f"{kind.__module__}.{kind.__name__}" for kind in type(backend).__mro__).lower()
        self._sampler = "ibmbackend" in families if profile.fields.sampler is None else profile.fields.sampler
        emulated = any(word in families for word in _SIMULATOR_WORDS) or bool(getattr(backend, "simulator", False))
        names = [qubit_name(index) for index in range(backend.target.num_qubits)]
        topology = Topology.of(names, [(names[a], names[b]) for a, b in self._gates.entanglers])
        self.info = DeviceInfo(
            name=profile.name or str(backend.name),
            emulated=emulated,
            calibration_id=self.current_calibration(),
            address=f"qiskit/{backend.name}",
            qubits=topology.qubits,
            couplers=topology.couplers,
            uncalibrated=tuple(topology.ordered(names[index] for index in place) for place in self._gates.broken()),
        )

    def submit(self, job: Job) -> str:
        circuits = [circuit for part in job.parts for circuit in self._gates.circuits(part.circuits)]
        first = job.parts[0]
        seed = int(np.random.default_rng([*first.stream, first.start]).integers(2**31)) if self.info.emulated else None
        try:
            handle = _guarded(lambda: self._start(circuits, job.shots, seed), "the job could not be submitted")
        except TransientError as error:
            if self.info.emulated:  # a simulator will not change its mind
                raise RefusedError(str(error)) from None
            raise
        job_id = str(handle.job_id())
        self._jobs[job_id] = handle
        return job_id

    def poll(self, job_id: str, job: Job) -> Status:
        handle = self._handle(job_id)
        if handle is None:
            return Status("failed", reason="this backend cannot attach to a job of an earlier process")
        status = _guarded(handle.status, f"job {job_id} could not be polled")
        state = str(getattr(status, "name", status)).upper()
        if state in ("ERROR", "CANCELLED"):
            return Status("failed", reason=state.lower())
        if state != "DONE":
            return Status("running" if state == "RUNNING" else "queued")
        result = _guarded(handle.result, f"the result of job {job_id} could not be fetched")
        if not getattr(result, "success", True):
            return Status("failed", reason=scrub(result.status))
        total = sum(len(part.circuits) for part in job.parts)
        tables = (
            result[at].join_data().get_counts() if self._sampler else result.get_counts(at) for at in range(total)
        )
        counts = [
            # Qiskit writes the first bit on the right.
            Counts.from_strings(
                part.batch.qubits,
                [{bits[::-1]: n for bits, n in table.items()} for table in islice(tables, len(part.circuits))],
            )
            for part in job.parts
        ]
        self._jobs.pop(job_id, None)
        return Status("done", tuple(counts))

    def cancel(self, job_id: str) -> None:
        _guarded(self._handle(job_id).cancel, f"job {job_id} could not be cancelled")

    def current_calibration(self) -> str | None:
        """The time of the last calibration, where the backend tells it. Qiskit has no way to pin one."""
        with contextlib.suppress(Exception):
            refresh = {"refresh": True} if hasattr(self._backend, "service") else {}
            return str(self._backend.properties(**refresh).last_update_date.isoformat())
        return None

    def _start(self, circuits: list[Any], shots: int, seed: int | None) -> Any:
        if not self._sampler:
            return self._backend.run(circuits, shots=shots, **({} if seed is None else {"seed_simulator": seed}))
        from qiskit_ibm_runtime import SamplerV2

        sampler = SamplerV2(mode=self._backend)
        if seed is not None:
            sampler.options.simulator.seed_simulator = seed
        return sampler.run(circuits, shots=shots)

    def _handle(self, job_id: str) -> Any:
        service = getattr(self._backend, "service", None)
        attach = getattr(service, "job", None) or getattr(self._backend, "retrieve_job", None)
        if job_id not in self._jobs and attach and not self.info.emulated:
            self._jobs[job_id] = _guarded(lambda: attach(job_id), f"job {job_id} could not be found")
        return self._jobs.get(job_id)


def _guarded(call: Callable[[], T], doing: str, *, transient: bool = True) -> T:
    """Providers raise what they like, and their frames may hold a token."""
    try:
        return call()
    except Exception as error:
        message = f"{doing}: {type(error).__name__}: {scrub(error)}"
    raise TransientError(message, may_have_run=True) if transient else DeviceError(message)
