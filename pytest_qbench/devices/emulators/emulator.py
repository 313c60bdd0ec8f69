"""A seeded emulator. Qubits that neither a CZ nor crosstalk joins are simulated apart."""

import hashlib
import itertools
import uuid
from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from pytest_qbench.circuits.batch import CircuitBatch, row_ranges
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.circuits.turns import Parallel
from pytest_qbench.devices.base import Job, JobPart, JobStatus
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.emulators.as_played import as_played
from pytest_qbench.devices.emulators.engines.register import Register
from pytest_qbench.devices.emulators.faults import drifts, inject, wander_of
from pytest_qbench.devices.emulators.noise import NoiseModel
from pytest_qbench.devices.emulators.profile_noise import noise_of, physics_of, star_durations
from pytest_qbench.devices.emulators.real_time import STRETCHES, RealTime
from pytest_qbench.devices.emulators.reporting import garbage, reported_counts, reported_shots
from pytest_qbench.devices.emulators.simulation import Simulation, layout_of, mid_circuit_layout
from pytest_qbench.devices.errors import RefusedError
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.lengths import Lengths
from pytest_qbench.devices.profile import Profile
from pytest_qbench.devices.star import as_star


class Emulator:
    """A `Device` that simulates a profile's noise, and any `faults` such as "cz-zz:QB1-QB3:0.2" on top.

    `stages` holds the noise model of each stretch of an experiment. There is only one unless a fault drifts.
    """

    claimed: tuple[Claim, ...] = ()
    notes: tuple[str, ...] = ()
    limits: Mapping[str, int] = {}

    def __init__(self, profile: Profile, faults: Sequence[str] = ()) -> None:
        # A drifting fault grows from nothing to its full strength over each experiment.
        count = STRETCHES if any(map(drifts, [*profile.fields.errors, *faults])) else 1
        self._profile, self._faults, self._stretches = profile, faults, count
        self._wander, self._seconds = wander_of([*profile.fields.errors, *faults]), 0.0
        self.stages = self._stages()
        self._submitted: dict[str, int] = {}  # each job's number
        self._numbers = itertools.count(1)
        self._layouts: WeakKeyDictionary[CircuitBatch, Simulation] = WeakKeyDictionary()
        # None where a batch is played as it is: as its own value, it would be kept for ever.
        self._rewritten: WeakKeyDictionary[CircuitBatch, CircuitBatch | None] = WeakKeyDictionary()
        topology = self.stages[0].topology
        physics = physics_of(profile) + repr(list(faults))
        self.info = DeviceInfo(
            name=profile.name,
            emulated=True,
            calibration_id=hashlib.sha256(physics.encode()).hexdigest()[:12],
            qubits=topology.qubits,
            couplers=topology.couplers,
            uncalibrated=profile.uncalibrated(),
            positions=profile.positions(),
            faults=tuple(faults),
            prx_ns=profile.fields.timing.prx_ns,
            cz_ns=profile.fields.timing.cz_ns,
            lengths=_lengths(self.stages[0]),
            mid_circuit=_mid_circuit(self.stages[0]).only(profile.fields.mid_circuit),
            parallel=profile.fields.parallel(Parallel()),
        )
        if self.stages[0].resonator:
            self.info = as_star(self.info, self.stages[0].resonator, star_durations(profile))

    def submit(self, job: Job) -> str:
        """Return a new job id, or raise RefusedError if the circuits cannot be played. `poll` does the work."""
        for part in job.parts:
            self._layout(part.batch)
        job_id = uuid.uuid4().hex
        self._submitted[job_id] = next(self._numbers)
        return job_id

    def poll(self, job_id: str, job: Job) -> JobStatus:
        """Simulate the job now, and return it as done. A job that this object does not hold has failed."""
        if job_id not in self._submitted:
            return JobStatus("failed", reason="the emulator that held this job has stopped")
        notes = {note for part in job.parts for note in self._layout(part.batch).notes}
        is_bad = self._submitted[job_id] in self.stages[0].bad_jobs
        counts = tuple(garbage(part, job.shots) for part in job.parts) if is_bad else self.run_job(job)
        if self._wander.scale:  # the clock moves on by the job's device time
            timing = self._profile.fields.timing
            circuits = sum(len(part.circuits) for part in job.parts)
            self._seconds += self.stages[0].control.slow * (timing.job_s + timing.shot_us / 1e6 * job.shots * circuits)
            self.stages = self._stages()
            self._layouts.clear()
        return JobStatus("done", counts, notes=tuple(sorted(notes)), seconds=self.seconds(job))

    def seconds(self, job: Job) -> float:
        """How long the job would run on a device with the profile's `[timing]`."""
        timing = self._profile.fields.timing
        played = [self._played(part.batch).window(part.start, part.stop) for part in job.parts]
        shot_us = sum(timing.shot_us * len(circuits) + float(circuits.delays.sum()) for circuits in played)
        return self.stages[0].control.slow * (timing.job_s + job.shots * shot_us / 1e6)

    def cancel(self, job_id: str) -> None:
        """Forget the job."""
        self._submitted.pop(job_id, None)

    def close(self) -> None:
        """Nothing is held."""

    def current_calibration(self) -> str | None:
        """A hash of the noise and the faults, which never changes during a run."""
        return self.info.calibration_id

    def run(self, part: JobPart, shots: int) -> Counts:
        """Simulate `shots` shots of each of the part's circuits, readout error included, as a job of their own."""
        return reported_counts(Job((part,), shots), [self._measure(part, shots)], self.stages[0].control)[0]

    def run_job(self, job: Job) -> tuple[Counts, ...]:
        """The counts of each part. Faults that mix up results do so across the parts."""
        control = self.stages[0].control
        if not control.mixes_up_results:
            return tuple(self.run(part, job.shots) for part in job.parts)
        return reported_counts(job, [self._measure(part, job.shots) for part in job.parts], control)

    def _measure(self, part: JobPart, shots: int) -> Counts:
        indices = np.arange(part.start, part.stop)
        stage = indices * len(self.stages) // len(part.batch)
        run = self._run_mid_circuit if part.batch.mid_circuit else self._run_stage
        visits = np.zeros(len(indices), bool)
        if part.batch.has_visits:
            visits = np.logical_or.reduceat(part.circuits.visiting().any(axis=1), part.circuits.offsets[:-1])
        alike = np.split(np.arange(len(indices)), np.flatnonzero(np.diff(2 * stage + visits)) + 1)
        noises = [
            self.stages[stage[own[0]]].visiting if visits[own[0]] else self.stages[stage[own[0]]] for own in alike
        ]
        return Counts.concatenate(
            [run(part, indices[own], shots, noise) for own, noise in zip(alike, noises, strict=True)]
        )

    def _stages(self) -> list[NoiseModel]:
        """The profile's errors wander, and injected faults keep their size."""
        stages = []
        for stage in range(self._stretches):
            progress = (stage + 0.5) / self._stretches
            stages.append(noise_of(self._profile, progress))
            if self._wander.scale:
                self._wander.apply(stages[-1], self._seconds)
            for spec in self._faults:
                inject(stages[-1], spec, progress)
        return stages

    def _played(self, batch: CircuitBatch) -> CircuitBatch:
        if batch not in self._rewritten:
            played = as_played(batch, self.stages[0].control)
            self._rewritten[batch] = None if played is batch else played
        return self._rewritten[batch] or batch

    def _layout(self, batch: CircuitBatch) -> Simulation:
        if batch not in self._layouts:
            noise, name = self.stages[-1], self.info.name
            if obstacle := self.info.mid_circuit.obstacle(batch):
                raise RefusedError(f"{name} {obstacle}")
            self._layouts[batch] = (
                mid_circuit_layout(batch, noise, name)
                if batch.mid_circuit
                else layout_of(self._played(batch), noise, name)
            )
        return self._layouts[batch]

    def _run_stage(self, part: JobPart, indices: np.ndarray, shots: int, noise: NoiseModel) -> Counts:
        """The counts of the consecutive circuits indices[circuit] of `part.batch`, under one noise model."""
        layout, first = self._layout(part.batch), indices[0]
        circuits = self._played(part.batch).window(first, indices[-1] + 1)
        rngs = _streams(part.stream, indices)
        times, stretch = noise.layer_times(circuits), indices * STRETCHES // len(part.batch)
        chip = RealTime(circuits.on(layout.qubits), times, stretch, noise, part.stream) if layout.real_time else None
        # Swapped lines may lead to a qubit outside the circuit, which is in |0⟩.
        sources = [noise.lines.get(qubit, qubit) for qubit in circuits.qubits]
        column = {qubit: position for position, qubit in enumerate(sources)}
        by_qubit = np.zeros((len(sources), len(circuits), shots), bool)
        for group, engine in layout.groups:
            chosen = np.intersect1d(group.circuits, indices) - first
            if not chosen.size:
                continue
            streams = [rngs[index] for index in chosen]
            if engine:
                rows = row_ranges(circuits.offsets[chosen], circuits.steps[chosen])
                register = Register(circuits.on(group.qubits).take(chosen), times.take(rows), noise.with_two_levels)
                sampled = engine(register, shots, streams)
            else:
                assert chip
                sampled = chip.sample(group, chosen, shots, streams)
            for position, qubit in enumerate(group.qubits):
                if qubit in column:
                    by_qubit[column[qubit], chosen] = sampled[..., position]
        bits = _read(np.moveaxis(by_qubit, 0, -1), sources, noise, rngs)
        return Counts.from_shots(circuits.qubits, reported_shots(bits, noise.control, rngs))

    def _run_mid_circuit(self, part: JobPart, indices: np.ndarray, shots: int, noise: NoiseModel) -> Counts:
        """The same for circuits that measure or reset midway."""
        ((group, engine),), rngs = self._layout(part.batch).groups, _streams(part.stream, indices)
        sent = self._played(part.batch).window(indices[0], indices[-1] + 1)
        circuits = sent.on(group.qubits)
        assert engine
        sampled = engine(Register(circuits, noise.layer_times(sent), noise.with_two_levels), shots, rngs)
        column = {name: position for position, name in enumerate(circuits.measurements)}
        sources, names = [noise.lines.get(qubit, qubit) for qubit in sent.qubits], part.batch.measurements
        bits = np.zeros((len(sent), shots, len(names)), bool)
        for position, name in enumerate([*sources, *names[len(sources) :]]):
            if name in column:
                bits[..., position] = sampled[..., column[name]]
        bits[..., : len(sources)] = _read(bits[..., : len(sources)], sources, noise, rngs)
        return Counts.from_shots(names, reported_shots(bits, noise.control, rngs))


def _mid_circuit(noise: NoiseModel) -> MidCircuitSupport:
    qubits, mid = noise.topology.qubits, noise.mid
    return MidCircuitSupport(
        qubits, qubits, (qubits,), mid.measure_time, mid.measure_time + mid.feedback_time, mid.feedback_time
    )


def _lengths(noise: NoiseModel) -> Lengths:
    usual = {1: noise.prx_time, 2: noise.cz_time}
    own = {place: round(1000 * time, 9) for place, time in noise.own_times.items() if time != usual[len(place)]}
    return Lengths(
        qubits={place[0]: (time, time, time, time) for place, time in own.items() if len(place) == 1},
        couplers={place_name(place): time for place, time in own.items() if len(place) == 2},
        skips_empty=noise.skips_empty,
    )


def _streams(stream: Sequence[int], indices: np.ndarray) -> list[np.random.Generator]:
    """`default_rng([*stream, index])` for indices[circuit]. Most of that call's time goes on cutting up the numbers."""
    words = [
        number >> shift & 0xFFFFFFFF for number in map(int, stream) for shift in range(0, number.bit_length() or 1, 32)
    ]
    seeds = np.empty((len(indices), len(words) + 1), np.uint32)
    seeds[:, :-1], seeds[:, -1] = words, indices
    return [np.random.default_rng(seed) for seed in seeds]


def _read(bits: np.ndarray, qubits: list[str], noise: NoiseModel, rngs: Sequence[np.random.Generator]) -> np.ndarray:
    """What the readout makes of the qubits' bits[circuit, shot, qubit]."""
    misread_0, misread_1 = np.array([noise.misread[qubit] for qubit in qubits]).T
    decayed = -np.expm1(-noise.readout_time / 2 * np.array([noise.damping[qubit] for qubit in qubits]))
    misread_1 = misread_1 + decayed * (1 - misread_0 - misread_1)
    column = {qubit: position for position, qubit in enumerate(qubits)}
    pull = sparse.dok_array((len(qubits), len(qubits)))
    for (a, b), chance in noise.readout_crosstalk.items():
        if a in column and b in column:
            pull[column[a], column[b]] = pull[column[b], column[a]] = chance
    pulling, read = pull.tocsr(), np.empty(bits.shape, bool)
    # Written out for every shot, because NumPy is slow to broadcast along a short last axis.
    rises, falls = (np.tile(chances, (bits.shape[1], 1)) for chances in (misread_0, misread_1))
    for circuit, into, rng in zip(bits, read, rngs, strict=True):
        into[:] = circuit
        if noise.readout_crosstalk:
            towards_one = into @ pulling
            rises, falls = misread_0 + towards_one, misread_1 - towards_one
        draws = rng.random(into.shape)
        into ^= (into & (draws < falls)) | (~into & (draws < rises))
    return read
