"""IQM hardware: what the chip offers today, and jobs on it."""

import json
import time
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any
from uuid import UUID

from iqm.station_control.interface import models
from pydantic import TypeAdapter

from pytest_qbench.circuits.topology import Topology
from pytest_qbench.circuits.turns import Parallel
from pytest_qbench.devices.base import Job, JobStatus
from pytest_qbench.devices.claims import Claim, claimed_idle_ns, is_timed, pulse_ns
from pytest_qbench.devices.errors import BusyError, RefusedError, RejectedError, TransientError
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.iqm.address import computer_alias, is_mock, require_base_url
from pytest_qbench.devices.iqm.connection import Connection, NotFoundError
from pytest_qbench.devices.iqm.instructions import job_json, read_counts
from pytest_qbench.devices.iqm.knobs import calibration_values
from pytest_qbench.devices.iqm.mid_circuit import feedback_groups, mid_circuit_of
from pytest_qbench.devices.iqm.observations import claims_of, in_order, resonator_of
from pytest_qbench.devices.iqm.timeline import seconds_running
from pytest_qbench.devices.lengths import claimed_lengths
from pytest_qbench.devices.profile import Profile
from pytest_qbench.devices.refusals import broken_rule
from pytest_qbench.devices.retries import Retries
from pytest_qbench.devices.run_options import IqmRunOptions
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.devices.star import SEVERAL_RESONATORS, as_star, star_claims
from pytest_qbench.errors import DeviceError, InputError

try:
    from iqm.station_control.interface.models.jobs_new import JobData
except ImportError:  # before iqm-client 36
    from iqm.iqm_server_client.models import JobData

_read_chips = TypeAdapter(list[models.StaticQuantumArchitecture]).validate_json
_read_counts = TypeAdapter(list[models.CircuitMeasurementCounts]).validate_json


class IqmDevice:
    """Every job is pinned to one calibration set: `calibration` or, without it, the default on connecting."""

    info: DeviceInfo
    limits: Mapping[str, int] = {}

    def __init__(self, profile: Profile, url: str, calibration: str | None, progress: Callable[[str], None]) -> None:
        require_base_url(url)
        self._profile, self._url, self._chosen = profile, url, calibration and _calibration_id(calibration)
        self._options = IqmRunOptions.model_validate(profile.fields.run_options)
        self._misses: Counter[str] = Counter()
        self.claimed: tuple[Claim, ...] = ()
        self.notes: tuple[str, ...] = ()
        self._connect(progress)
        self._connection.set_timeout(profile.fields.server.request_timeout_s)
        self._idle_ns = self._idle_duration()
        durations = {"prx_ns": pulse_ns(self.claimed, profile.fields.timing), "cz_ns": self._idle_ns}
        lengths = claimed_lengths(self.claimed, profile.fields.timing, self._idle_ns)
        timed = is_timed(self.claimed, profile.fields.timing)
        self.info = self.info.model_copy(update={**durations, "lengths": lengths, "timed": timed})
        if self._idle_ns != profile.fields.timing.cz_ns:  # stored runs without a label idled as their profile says
            self.info = self.info.model_copy(update={"idle": f"a delay of {self._idle_ns:.6g} ns"})
        self.info = self.info.model_copy(update={"parallel": profile.fields.parallel(Parallel())})
        if self._resonator:
            self.info = as_star(self.info, self._resonator, self.claimed)

    def submit(self, job: Job) -> str:
        """Queue the job under the pinned calibration set, and return the server's id for it."""
        body = job_json(
            job,
            self.info.calibration_id or "",
            self._options,
            self._idle_ns,
            self.info.parallel.czs_at_once,
            self._resonator,
        )
        route, timeslot = f"jobs/{self._connection.alias}/circuit", str(self._options.use_timeslot).lower()
        return str(self._connection.post(route, JobData.model_validate_json, body, use_timeslot=timeslot).id)

    def poll(self, job_id: str, job: Job) -> JobStatus:
        """Ask the server how the job stands, and fetch its counts if it has completed."""
        try:
            data = self._connection.get(f"jobs/{job_id}", JobData.model_validate_json)
            route = f"jobs/{job_id}/artifacts/measurement_counts"
            results = self._connection.get(route, _read_counts) if data.status == "completed" else []
        except NotFoundError:
            # One 404 may be a proxy's slip, and is no reason to pay for the job again.
            self._misses[job_id] += 1
            if self._misses[job_id] <= min(3, self._profile.fields.jobs.retries):
                raise TransientError(f"the server does not know job {job_id}", may_have_run=True) from None
            return JobStatus("failed", reason="the server no longer knows it")
        except (RefusedError, RejectedError) as error:
            raise DeviceError(str(error)) from None  # the question was refused, which says nothing of the job
        if data.status in ("waiting", "processing"):
            return JobStatus("queued" if data.status == "waiting" else "running", queue_position=data.queue_position)
        return self._completed(data, job, results) if data.status == "completed" else self._ended_early(data)

    def cancel(self, job_id: str) -> None:
        """Ask the server to cancel the job."""
        self._connection.post(f"jobs/{job_id}/cancel", str)

    def close(self) -> None:
        """Each request has its own connection, so nothing is held."""

    def current_calibration(self) -> str | None:
        """The id of the calibration set that the user chose, or else of the server's default right now."""
        if self._chosen:
            return self._chosen
        self._connection.set_timeout(self._profile.fields.server.connect_timeout_s)
        try:
            return str(self._architecture("default").calibration_set_id)
        finally:
            self._connection.set_timeout(self._profile.fields.server.request_timeout_s)

    def _ended_early(self, data: Any) -> JobStatus:
        reason = scrub("; ".join(error.message for error in data.errors or data.messages))
        started = data.execution is not None or any(entry.status == "execution_started" for entry in data.timeline)
        if data.status == "cancelled":
            return JobStatus("cancelled", reason=reason, started=started)
        words = " ".join([reason, *(error.error_code or "" for error in data.errors)])
        if not started and (rule := broken_rule(f"{self._connection.server} refused job {data.id}: {reason}", words)):
            raise rule
        return JobStatus("failed", reason=reason or data.status)

    def _completed(self, data: Any, job: Job, results: list[Any]) -> JobStatus:
        if len(results) != sum(len(part.circuits) for part in job.parts):
            return JobStatus("failed", reason="the server returned results for another number of circuits")
        remaining = iter(results)
        try:
            counts = [read_counts(part, list(islice(remaining, len(part.circuits)))) for part in job.parts]
        except (ValueError, OverflowError) as error:
            return JobStatus("failed", reason=f"the server's result cannot be read: {error}")
        used = data.compilation and data.compilation.calibration_set_id
        if not used or str(used) == self.info.calibration_id:
            return JobStatus("done", tuple(counts), seconds=seconds_running(data.timeline))
        if self._chosen:  # a verdict on that calibration set must not rest on another's data
            raise DeviceError(f"job {data.id} ran under calibration {used}, not under --qbench-calibration")
        moved = f"Recalibrated during the run: jobs ran under calibration {used}, not the pinned one."
        return JobStatus("done", tuple(counts), notes=(moved,), seconds=seconds_running(data.timeline))

    def _connect(self, progress: Callable[[str], None]) -> None:
        fields = self._profile.fields
        retries, deadline = Retries(fields.jobs), time.monotonic() + fields.server.connect_timeout_s
        while True:
            try:
                self._connection = Connection(self._url, computer_alias(self._profile), fields.server.connect_timeout_s)
                self._describe()
                return
            except TransientError as error:
                failure = error
            pause = retries.pause_after(failure)
            if isinstance(failure, BusyError):
                deadline += pause
            elif time.monotonic() + pause > deadline:
                raise DeviceError(str(failure))
            progress(f"{failure}; trying again")
            time.sleep(pause)

    def _describe(self) -> None:
        connection = self._connection
        alias, computer = connection.alias, f"quantum-computers/{connection.alias}"
        if connection.get(f"{computer}/health", lambda text: json.loads(text).get("healthy")) is False:
            raise DeviceError(f"{connection.server} reports {alias} as unhealthy; try again once it is back")
        chip = connection.get(f"{computer}/artifacts/static-quantum-architectures", lambda text: _read_chips(text)[0])
        resonators = list(chip.computational_resonators)
        if len(resonators) > 1:
            raise DeviceError(f"{alias}: {SEVERAL_RESONATORS}")
        today = self._architecture(self._chosen or "default")
        topology = Topology.of(in_order(chip.qubits), () if resonators else chip.connectivity)
        offered = {
            (name, in_order(locus)): gate.get_default_implementation(locus)
            for name, gate in today.gates.items()
            for locus in gate.loci
        }
        missing: list[tuple[str, ...]] = [
            (qubit,) for qubit in topology.qubits if any((gate, (qubit,)) not in offered for gate in ("prx", "measure"))
        ]
        missing += [pair for pair in topology.couplers if ("cz", pair) not in offered]
        self.info = DeviceInfo(
            name=self._profile.name,
            emulated=is_mock(alias),
            calibration_id=str(today.calibration_set_id),
            chip=chip.dut_label,
            address=connection.address,
            qubits=topology.qubits,
            couplers=topology.couplers,
            uncalibrated=tuple(missing),
            run_options=self._options.model_dump(),
        )
        usable = {*((qubit,) for qubit in topology.qubits), *topology.couplers} - set(missing)
        observations = [*self._observations(""), *self._observations("/metrics")]
        claims = claims_of(observations, offered, active_reset=bool(self._options.active_reset_cycles))
        self._resonator = resonator_of(resonators[0], topology.qubits, offered) if resonators else None
        if self._resonator:
            claims = star_claims(claims, self._resonator)
            usable |= {claim.qubits for claim in claims if usable.issuperset(zip(claim.qubits))}
        self.claimed = tuple(claim for claim in claims if claim.qubits in usable)
        fields = self._profile.fields
        able = mid_circuit_of(offered, self.claimed, fields.timing, self._feedback_groups).only(fields.mid_circuit)
        self.info = self.info.model_copy(
            update={"mid_circuit": able, "calibration_values": calibration_values(observations, offered)}
        )

    def _feedback_groups(self) -> list[set[str]]:
        """Empty if the server does not say. A passing fault is raised, since it must not change what is measured."""
        route = f"quantum-computers/{self._connection.alias}/artifacts/channel-properties"
        try:
            return self._connection.get_protobuf(route, feedback_groups)
        except TransientError:
            raise
        except DeviceError:
            return []

    def _architecture(self, calibration: str) -> Any:
        route = f"calibration-sets/{self._connection.alias}/{calibration}/dynamic-quantum-architecture"
        try:
            return self._connection.get(route, models.DynamicQuantumArchitecture.model_validate_json)
        except (NotFoundError, RefusedError):
            if calibration == "default":
                raise
        raise InputError(f"--qbench-calibration: {self._connection.server} has no calibration set {calibration}")

    def _observations(self, suffix: str) -> list[Any]:
        """Of the calibration set, or of its metrics. A server need not publish either."""
        route = f"calibration-sets/{self._connection.alias}/{self.info.calibration_id}{suffix}"
        # Asked again after a fault: without the CZ's duration, idling would silently be another measurement.
        retries = Retries(self._profile.fields.jobs.model_copy(update={"retries": 2}))
        while True:
            try:
                return self._connection.get(route, lambda text: list(json.loads(text)["observations"]))
            except BusyError:
                raise
            except TransientError as error:
                try:
                    time.sleep(retries.pause_after(error))
                except DeviceError:
                    return []
            except DeviceError:
                return []

    def _idle_duration(self) -> float:
        """In ns. The profile's own, else the server's CZ's."""
        timing, claimed = self._profile.fields.timing, claimed_idle_ns(self.claimed)
        if "cz_ns" in timing.model_fields_set:
            if claimed and abs(claimed - timing.cz_ns) > 0.5:
                self.notes += (f"Idle gates last the profile's {timing.cz_ns:g} ns, and a CZ takes {claimed:g} ns.",)
        elif claimed:
            return claimed
        else:
            self.notes += (
                f"The server does not say how long a CZ takes, so idle gates last {timing.cz_ns:g} ns; "
                "set cz_ns under [timing] in a profile.",
            )
        return timing.cz_ns


def _calibration_id(given: str) -> str:
    if given.lower() == "default":
        return ""
    try:
        return str(UUID(given))
    except ValueError:
        raise InputError(f"--qbench-calibration: an IQM calibration set's id is a UUID, not {given!r:.60}") from None
