"""IQM hardware, through iqm-client."""

import re
import time
from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import TypeVar
from uuid import UUID

import requests
from exa.common.errors import iqm_error as errors
from iqm.iqm_client import IQMClient
from iqm.iqm_server_client.iqm_server_client import IQMServerClient
from iqm.iqm_server_client.iqm_server_executor import IQMServerExecutor
from iqm.iqm_server_client.iqm_server_storage import IQMServerStorage
from iqm.station_control.client.authentication import ClientAuthenticationError, ClientConfigurationError
from urllib3.exceptions import NewConnectionError

from pytest_qbench.circuits.topology import Topology, natural_order
from pytest_qbench.devices.base import (
    DeviceInfo,
    Job,
    RefusedError,
    RejectedError,
    Status,
    TooLargeError,
    TransientError,
)
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.iqm_instructions import instructions, read_counts
from pytest_qbench.devices.profile import Profile
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import DeviceError, QbenchError

T = TypeVar("T")

_TOO_LARGE = re.compile(r"too (many|large|big|long)|exceed|maximum|at most", re.IGNORECASE)
_MISMATCH = "the server's version probably does not match iqm-client 36"


class _NotFoundError(RejectedError):
    pass


class IqmDevice:
    """Every job is pinned to the calibration that was the default on connecting."""

    claimed: tuple[Claim, ...] = ()
    notes: tuple[str, ...] = ()
    max_circuits: int | None = None

    def __init__(self, profile: Profile, url: str) -> None:
        self._profile, self._server = profile, profile.fields.server
        self._url, self._shown = url, scrub(url)
        self._jobs: tuple[IQMClient, IQMServerExecutor] | None = None
        self._misses: Counter[str] = Counter()
        deadline = time.monotonic() + self._server.connect_timeout_s
        for attempt in range(profile.fields.jobs.retries + 1):
            try:
                self.info = self._call(self._describe)
                return
            except TransientError as error:
                failure, pause = str(error), profile.fields.jobs.backoff_s * 2**attempt / 2
            if time.monotonic() + pause > deadline:
                break
            time.sleep(pause)
        raise DeviceError(failure)

    def submit(self, job: Job) -> str:
        idle = self._profile.fields.timing.cz_ns * 1e-9
        circuits = [circuit for part in job.parts for circuit in instructions(part.circuits, idle)]
        client, _ = self._connection()
        pinned = UUID(self.info.calibration_id)
        try:
            definition = self._call(
                lambda: client.create_circuit_job_definition(circuits, calibration_set_id=pinned, shots=job.shots)
            )
        except TransientError as error:
            raise TransientError(str(error), may_have_run=False) from None
        return str(self._call(lambda: client.submit_circuit_job(definition)).job_id)

    def poll(self, job_id: str, job: Job) -> Status:
        _, executor = self._connection()
        try:
            data = self._call(lambda: executor.get_job(job_id))
        except _NotFoundError:
            # One 404 may be a proxy's slip, and is no reason to pay for the job again.
            self._misses[job_id] += 1
            if self._misses[job_id] <= min(3, self._profile.fields.jobs.retries):
                raise TransientError(f"the server does not know job {job_id}", may_have_run=True) from None
            return Status("failed", reason="the server no longer knows it")
        if data.status in ("waiting", "processing"):
            return Status("queued" if data.status == "waiting" else "running")
        if data.status != "completed":
            return Status("failed", reason=scrub("; ".join(error.message for error in data.errors) or data.status))
        results = self._call(lambda: executor.get_artifact_measurement_counts(job_id))
        if len(results) != sum(len(part.circuits) for part in job.parts):
            return Status("failed", reason="the server returned results for another number of circuits")
        remaining = iter(results)
        try:
            counts = [read_counts(part.batch.qubits, list(islice(remaining, len(part.circuits)))) for part in job.parts]
        except (ValueError, OverflowError) as error:
            return Status("failed", reason=f"the server's result cannot be read: {error}")
        used = data.compilation and data.compilation.calibration_set_id
        moved = f"Recalibrated during the run: jobs ran under calibration {used}, not the pinned one."
        return Status("done", tuple(counts), notes=(moved,) if used and str(used) != self.info.calibration_id else ())

    def cancel(self, job_id: str) -> None:
        _, executor = self._connection()
        self._call(lambda: executor.cancel_job(job_id))

    def current_calibration(self) -> str | None:
        def ask() -> str:
            client, _ = self._connect(self._server.connect_timeout_s)
            return str(client.get_dynamic_quantum_architecture().calibration_set_id)

        return self._call(ask)

    def _connect(self, timeout: float) -> tuple[IQMClient, IQMServerExecutor]:
        # IQMClient.from_url takes no timeout, so its three parts are put together here.
        server = IQMServerClient(self._url, quantum_computer=self._server.quantum_computer, timeout=timeout)
        executor = IQMServerExecutor(client=server)
        return IQMClient(executor=executor, storage=IQMServerStorage(client=server)), executor

    def _connection(self) -> tuple[IQMClient, IQMServerExecutor]:
        try:
            self._jobs = self._jobs or self._call(lambda: self._connect(self._server.request_timeout_s))
        except TransientError as error:
            raise TransientError(str(error), may_have_run=False) from None
        return self._jobs

    def _describe(self) -> DeviceInfo:
        client, executor = self._connect(self._server.connect_timeout_s)
        alias = executor.client.quantum_computer
        if client.get_health().get("healthy") is False:
            raise DeviceError(f"the server at {self._shown} reports {alias} as unhealthy; try again once it is back")
        chip, today = client.get_static_quantum_architecture(), client.get_dynamic_quantum_architecture()
        if chip.computational_resonators:
            raise DeviceError(f"{alias} couples its qubits through a resonator; MOVE gates are not supported")
        names = sorted(chip.qubits, key=natural_order)
        topology = Topology.of(names, chip.connectivity)
        offered = {name: {frozenset(locus) for locus in gate.loci} for name, gate in today.gates.items()}
        missing: list[tuple[str, ...]] = [
            (qubit,) for qubit in names if any({qubit} not in offered.get(gate, ()) for gate in ("prx", "measure"))
        ]
        missing += [pair for pair in topology.couplers if set(pair) not in offered.get("cz", ())]
        return DeviceInfo(
            name=self._profile.name,
            emulated=False,
            calibration_id=str(today.calibration_set_id),
            chip=chip.dut_label,
            address=f"{executor.client.root_url}/{alias}",
            qubits=topology.qubits,
            couplers=topology.couplers,
            uncalibrated=tuple(missing),
        )

    def _call(self, request: Callable[[], T]) -> T:
        """Errors are raised afresh, outside the handler: the client's frames hold the token."""
        failure: BaseException
        try:
            return request()
        except QbenchError:
            raise
        except Exception as error:
            failure = self._translate(error)
        except KeyboardInterrupt:
            failure = KeyboardInterrupt()
        raise failure

    def _translate(self, error: Exception) -> DeviceError:
        server, detail = f"the server at {self._shown}", scrub(error)
        if isinstance(error, errors.AuthenticationError | errors.ForbiddenError | ClientAuthenticationError):
            return RejectedError(f"{server} did not accept the token; check IQM_TOKEN or IQM_TOKENS_FILE")
        if isinstance(error, ClientConfigurationError):
            return DeviceError(f"cannot use {server}: {detail}")
        if isinstance(error, errors.NotFoundError):
            return _NotFoundError(f"{server} answered 404 ({detail}); {_MISMATCH}")
        if isinstance(error, errors.DataSizeError | errors.ValidationError | errors.InvalidOperationError):
            too_large = isinstance(error, errors.DataSizeError) or _TOO_LARGE.search(detail)
            return (TooLargeError if too_large else RefusedError)(f"{server} refused the job: {detail}")
        if isinstance(error, errors.RateLimitError | errors.SystemUnavailableError):
            return TransientError(f"{server} is busy or unavailable: {detail}", may_have_run=False)
        if isinstance(error, requests.ConnectionError) and isinstance(
            getattr(next(iter(error.args), None), "reason", None), NewConnectionError
        ):
            return TransientError(f"cannot reach {server}", may_have_run=False)
        if isinstance(error, errors.IQMError | OSError):
            return TransientError(f"no proper answer from {server}: {detail}", may_have_run=True)
        return DeviceError(f"the answer of {server} cannot be read ({type(error).__name__}); {_MISMATCH}")
