"""Any Qiskit backend, through its own `run` or through IBM's Sampler."""

import contextlib
from collections.abc import Callable
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.circuits.turns import Parallel
from pytest_qbench.devices.base import Job, JobStatus
from pytest_qbench.devices.claims import claimed_idle_ns, is_timed, pulse_ns
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.lengths import claimed_lengths
from pytest_qbench.devices.profile import Profile
from pytest_qbench.devices.qiskit import failures
from pytest_qbench.devices.qiskit.chip import survey
from pytest_qbench.devices.qiskit.circuits import CircuitWriter
from pytest_qbench.devices.qiskit.figures import flip_durations, of_working_parts, target_claims
from pytest_qbench.devices.qiskit.gates import NativeGates
from pytest_qbench.devices.qiskit.idling import choose_idle
from pytest_qbench.devices.qiskit.mid_circuit import mid_circuit_of, mid_claims
from pytest_qbench.devices.qiskit.providers import provider_of
from pytest_qbench.devices.refusals import broken_rule
from pytest_qbench.devices.secrets import scrub, secrets_in, without_secrets
from pytest_qbench.devices.star import as_star, star_claims
from pytest_qbench.errors import DeviceError

T = TypeVar("T")


class QiskitDevice:
    """Circuits are written in the backend's own gates, and no transpiler of ours sees them.

    `calibration` is the id of one to pin.
    """

    def __init__(self, backend: Any, profile: Profile, calibration: str | None = None) -> None:
        self._profile, self._reference = profile, profile.fields.backend or ""
        self._secrets = secrets_in(profile.fields.run_options)
        self._notes: list[str | None] = []
        self._jobs: dict[str, Any] = {}
        self._seen_running: set[str] = set()
        self._provider = provider = provider_of(backend, profile.fields.sampler)
        if calibration:
            doing = f"--qbench-calibration: {provider.backend.name} cannot run under {calibration!r:.60}"
            self._guarded(lambda: provider.pin(calibration), doing, failures.of_input)
        self._guarded(self._describe, f"{self._reference} cannot be read", failures.of_connecting)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know of the backend. The provider may add more while a run lasts."""
        return tuple(filter(None, [*self._notes, *self._provider.notes]))

    def submit(self, job: Job) -> str:
        """Write the circuits in the backend's gates, start them, and return the provider's job id."""
        circuits: list[Any] = []
        for part in job.parts:
            wires = [self._wires[qubit] for qubit in part.batch.qubits]
            circuits += self._writer.circuits(part.circuits, wires)
        first = job.parts[0]
        seed = int(np.random.default_rng([*first.stream, first.start]).integers(2**31)) if self._seeded else None
        handle = self._guarded(
            lambda: self._provider.start(circuits, job.shots, self._options, seed),
            "the job could not be submitted",
            failures.of_simulator_submit if self.info.emulated else failures.of_submit,
        )
        job_id = str(handle.job_id())
        self._jobs[job_id] = handle
        return job_id

    def poll(self, job_id: str, job: Job) -> JobStatus:
        """Ask the provider how the job stands, and fetch its counts if it is done."""
        handle = self._handle(job_id)
        if handle is None:
            return JobStatus("failed", reason="this backend cannot attach to a job of an earlier process")
        state = self._guarded(lambda: self._provider.state(handle), f"job {job_id} could not be polled")
        if state in ("ERROR", "CANCELLED"):
            return self._ended_early(job_id, handle, cancelled=state == "CANCELLED")
        if state == "RUNNING":
            self._seen_running.add(job_id)
            return JobStatus("running")
        if state != "DONE":
            return JobStatus("queued")
        result = self._guarded(handle.result, f"the result of job {job_id} could not be fetched")
        del self._jobs[job_id]
        if not getattr(result, "success", True):
            return self._failed(scrub(result.status, self._secrets))
        seconds = None
        with contextlib.suppress(Exception):  # the counts are good without it
            seconds = None if self.info.emulated else self._provider.seconds(handle)
        try:
            return JobStatus("done", self._counts(result, job), seconds=seconds)
        except Exception as error:  # as when only some of its circuits ran
            return JobStatus("failed", reason=f"its result cannot be read: {scrub(error, self._secrets)}")

    def cancel(self, job_id: str) -> None:
        """Ask the provider to cancel the job. Raises DeviceError if it cannot."""
        handle, doing = self._handle(job_id), f"job {job_id} could not be cancelled"
        if handle is None or self._guarded(handle.cancel, doing) is False:  # IQM's way to say so
            raise DeviceError(doing)

    def current_calibration(self) -> str | None:
        """The provider's id or time of the calibration that a new run would get, if it tells one."""
        return self._guarded(self._provider.current_calibration, "the calibration could not be read")

    def close(self) -> None:
        """End IBM's batch, if there is one. Jobs that are queued still run."""
        with contextlib.suppress(Exception):  # a batch that is left open ends by itself
            self._provider.close()

    def _describe(self) -> None:
        provider, backend = self._provider, self._provider.backend
        provider.require_supported()
        emulated = self._is_emulated()
        self._options = self._run_options()
        self._gates, blueprint = NativeGates(backend.target, self._reference), provider.blueprint()
        chip, uncalibrated = survey(blueprint, self._gates)
        self._wires = {name: wire for wire, name in enumerate(blueprint.wires)}
        # A user's own benchmark may write its circuits on numbered names.
        self._wires |= {alias: self._wires[name] for alias, name in blueprint.aliases.items() if name in self._wires}
        claims = [
            *provider.claims(self._options),
            *target_claims(backend.target, self._gates, blueprint.wires, provider.t2_name),
        ]
        if star := provider.star(chip.qubits):
            claims = list(star_claims(claims, star.resonator))
        self.claimed = of_working_parts([*claims, *mid_claims(provider, blueprint.wires)], chip, uncalibrated)
        mid_circuit = mid_circuit_of(provider, self._gates, blueprint.wires, self.claimed, self._profile.fields)
        noise_model = getattr(getattr(backend, "options", None), "noise_model", None)
        timing = self._profile.fields.timing
        self._idle = choose_idle(
            backend.target, timing, claimed_idle_ns(self.claimed), noise_model, rounds_up=provider.rounds_up
        )
        parallel = self._profile.fields.parallel(Parallel(self._gates.is_bus, 1 if star else None))
        self._writer = CircuitWriter(
            self._gates,
            self._idle.instruction,
            mid_circuit,
            provider.mid_measure(),
            parallel.czs_at_once,
            provider.rounds_up,
            star,
        )
        self._notes += [blueprint.renumbering_note(), self._idle.note]
        stated = self._profile.fields.jobs.model_fields_set
        self.limits = {key: most for key, most in provider.usual_limits.items() if key not in stated}
        for key, most in provider.limits().items():
            if isinstance(most, int) and most > 0:
                self.limits[key] = min(most, self.limits.get(key, most))
        idle_ns = self._idle.nanoseconds or claimed_idle_ns(self.claimed) or timing.cz_ns
        flips_ns = flip_durations(self._gates, blueprint.wires)
        self.info = DeviceInfo(
            name=self._profile.name or str(backend.name),
            emulated=emulated,
            calibration_id=provider.calibration(),
            address=f"qiskit/{backend.name}",
            qubits=chip.qubits,
            couplers=chip.couplers,
            uncalibrated=uncalibrated,
            run_options=without_secrets(self._options),
            aliases=blueprint.aliases,
            idle=self._idle.label,
            prx_ns=pulse_ns(self.claimed, timing),
            cz_ns=idle_ns,
            timed=is_timed(self.claimed, timing),
            lengths=claimed_lengths(self.claimed, timing, idle_ns, flips_ns),
            pulses=self._gates.pulses,
            can_wait=self._idle.nanoseconds is not None,
            can_idle=self._idle.instruction is not None,
            mid_circuit=mid_circuit,
            parallel=parallel,
            composites={
                place_name(chip.ordered(blueprint.wires[wire] for wire in pair)): gate.recipe.composite
                for pair, (gate, _, _) in self._gates.entanglers.items()
                if gate.recipe.composite
            },
            untested=self._gates.untested,
            shot_us=provider.shot_us(self._options),
            dt_ns=backend.target.dt and backend.target.dt * 1e9,
        )
        if star:
            self.info = as_star(self.info, star.resonator, self.claimed)

    def _is_emulated(self) -> bool:
        stated, marked = self._profile.fields.emulated, self._provider.is_simulator()
        found = self._provider.looks_like_simulator() if marked is None else marked
        emulated = found if stated is None else stated
        # A backend that is a simulator only by the profile's word need not know Qiskit's option for a seed.
        self._seeded = found and emulated
        if stated is None and marked is None:
            self._notes.append(
                f"It is a guess that {self._provider.backend.name} is {'a simulator' if found else 'hardware'}: "
                "its provider is not known. "
                'To state it, set emulated = true or false in a profile with kind = "qiskit".'
            )
        return emulated

    def _run_options(self) -> dict[str, Any]:
        given = self._profile.fields.run_options
        if "shots" in given:
            raise self._profile.document.error(["run_options", "shots"], "each benchmark chooses its own shots")
        return self._guarded(lambda: self._provider.run_options(dict(given)), "[run_options]", failures.of_input)

    def _ended_early(self, job_id: str, handle: Any, *, cancelled: bool) -> JobStatus:
        reason, started = "", job_id in self._seen_running
        with contextlib.suppress(Exception):  # that the job has ended is certain, whatever these say
            reason = scrub(self._provider.reason(handle), self._secrets)
        with contextlib.suppress(Exception):
            started = started or self._provider.has_started(handle)
        if cancelled:
            return JobStatus("cancelled", reason=reason, started=started)
        if self._provider.is_local:
            return self._failed(reason)
        if self._provider.calls_for_a_smaller_job(reason):
            return JobStatus("failed", reason=reason, remedy="smaller")
        if not started and (rule := broken_rule(f"{self.info.name} refused job {job_id}: {reason}", reason)):
            raise rule
        return JobStatus("failed", reason=reason or "the backend gives no reason")

    def _failed(self, reason: str) -> JobStatus:
        """A simulator on this computer will not change its mind."""
        if not self._provider.is_local:
            return JobStatus("failed", reason=reason)
        advice = "Test fewer qubits with --qbench-qubits, or emulate its figures with `qbench twin`"
        return JobStatus(
            "failed", reason=f"{reason.rstrip('. ') or 'the simulator gives no reason'}. {advice}", remedy="none"
        )

    def _counts(self, result: Any, job: Job) -> tuple[Counts, ...]:
        sampled, total = self._provider.uses_sampler, sum(len(part.circuits) for part in job.parts)
        tables = (result[at].join_data().get_counts() if sampled else result.get_counts(at) for at in range(total))
        # Qiskit writes the first bit on the right.
        turned = ({bits[::-1]: n for bits, n in table.items()} for table in tables)
        return tuple(
            Counts.concatenate(
                [
                    Counts.from_strings(names, [next(turned) for _ in alike]).widened(part.batch.measurements)
                    for names, alike in groupby(part.circuits.measurements_of_each())
                ]
            )
            for part in job.parts
        )

    def _handle(self, job_id: str) -> Any:
        if job_id not in self._jobs and not self.info.emulated:
            self._jobs[job_id] = self._guarded(
                lambda: self._provider.attach(job_id), f"job {job_id} could not be found"
            )
        return self._jobs.get(job_id)

    def _guarded(self, call: Callable[[], T], doing: str, reading: failures.Reading = failures.of_question) -> T:
        return failures.guarded(call, doing, reading, self._secrets)
