"""A seeded emulator. Qubits that neither a CZ nor crosstalk joins are simulated apart."""

import hashlib
import uuid
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.paulis import subsets
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.devices.base import DeviceInfo, Job, JobPart, RefusedError, Status
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.emulators.channels import is_coherent, is_pauli
from pytest_qbench.devices.emulators.engines import pauli_vector, trajectories
from pytest_qbench.devices.emulators.engines.register import Register
from pytest_qbench.devices.emulators.faults import drifts, inject
from pytest_qbench.devices.emulators.noise import NoiseModel
from pytest_qbench.devices.emulators.profile_noise import noise_of, physics_of
from pytest_qbench.devices.profile import Profile

_DRIFT_STAGES = 8
# Up to this width coherent errors are worth state vectors; beyond it, Clifford circuits go to Stim regardless.
_COHERENT_WIDTH = 12

Engine = Callable[[Register, int, Sequence[np.random.Generator]], np.ndarray]


class Emulator:
    """A `Device` that simulates a profile's noise, and any `faults` such as "cz-zz:QB1-QB3:0.2" on top.

    `stages` holds the noise model of each stretch of an experiment. There is only one unless a fault drifts.
    """

    claimed: tuple[Claim, ...] = ()
    notes: tuple[str, ...] = ()
    max_circuits: int | None = None

    def __init__(self, profile: Profile, faults: Sequence[str] = ()) -> None:
        # A drifting fault grows from nothing to its full strength over each experiment.
        count = _DRIFT_STAGES if any(map(drifts, [*profile.fields.errors, *faults])) else 1
        self.stages = [_noise(profile, faults, (stage + 0.5) / count) for stage in range(count)]
        self._submitted: set[str] = set()
        self._layout = lru_cache(maxsize=4)(self._plan_engines)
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
        )

    def submit(self, job: Job) -> str:
        """Return a new job id, or raise RefusedError if the circuits cannot be played. `poll` does the work."""
        for part in job.parts:
            self._layout(part.batch)
        job_id = uuid.uuid4().hex
        self._submitted.add(job_id)
        return job_id

    def poll(self, job_id: str, job: Job) -> Status:
        """Simulate the job now, and return it as done. A job that this object does not hold has failed."""
        if job_id not in self._submitted:
            return Status("failed", reason="the emulator that held this job has stopped")
        notes = {note for part in job.parts for _, _, note in self._layout(part.batch) if note}
        return Status("done", tuple(self.run(part, job.shots) for part in job.parts), notes=tuple(sorted(notes)))

    def cancel(self, job_id: str) -> None:
        """Forget the job."""
        self._submitted.discard(job_id)

    def close(self) -> None:
        """Nothing is held."""

    def current_calibration(self) -> str | None:
        """A hash of the noise and the faults, which never changes during a run."""
        return self.info.calibration_id

    def run(self, part: JobPart, shots: int) -> Counts:
        """Simulate `shots` shots of each of the part's circuits, readout error included."""
        indices = np.arange(part.start, part.stop)
        stage = indices * len(self.stages) // len(part.batch)
        return Counts.concatenate(
            [self._run_stage(part, indices[stage == at], shots, self.stages[at]) for at in np.unique(stage)]
        )

    def _run_stage(self, part: JobPart, indices: np.ndarray, shots: int, noise: NoiseModel) -> Counts:
        """The counts of the consecutive circuits indices[circuit] of `part.batch`, under one noise model."""
        circuits = part.batch.window(indices[0], indices[-1] + 1)
        rngs = [np.random.default_rng([*part.stream, index]) for index in indices]
        long_steps = (circuits.partners != NO_GATE).any(axis=1)
        # Swapped lines may lead to a qubit outside the circuit, which is in |0⟩.
        sources = [noise.lines.get(qubit, qubit) for qubit in circuits.qubits]
        bits = np.zeros((len(circuits), shots, len(sources)), bool)
        for qubits, engine, _ in self._layout(part.batch):
            sampled = engine(Register(circuits.on(qubits), long_steps, noise), shots, rngs)
            for position, qubit in enumerate(qubits):
                if qubit in sources:
                    bits[..., sources.index(qubit)] = sampled[..., position]
        misread = np.array([noise.misread[qubit] for qubit in sources])
        for circuit, rng in zip(bits, rngs, strict=True):
            circuit ^= rng.random(circuit.shape) < np.where(circuit, misread[:, 1], misread[:, 0])
        return Counts.from_shots(circuits.qubits, bits)

    def _plan_engines(self, batch: CircuitBatch) -> list[tuple[tuple[str, ...], Engine, str | None]]:
        """Registers with their engines and what these approximate. Chosen for a whole experiment, never per job."""
        noise = self.stages[-1]
        for pair in batch.couplers:
            if not noise.topology.coupled(*pair):
                raise RefusedError(f"{self.info.name} has no coupler {place_name(pair)}")
        crosstalk = [pair for pair in noise.pairs("layer") + noise.pairs("idle") if set(pair) & set(batch.qubits)]
        involved = noise.topology.ordered([*batch.qubits, *(qubit for pair in crosstalk for qubit in pair)])
        groups = Topology.of(involved, [*batch.couplers, *crosstalk]).components()
        return [(qubits, *_choose_engine(batch, qubits, noise)) for qubits in groups]


def _noise(profile: Profile, faults: Sequence[str], progress: float) -> NoiseModel:
    model = noise_of(profile, progress)
    for spec in faults:
        inject(model, spec, progress)
    return model


def _choose_engine(batch: CircuitBatch, qubits: tuple[str, ...], noise: NoiseModel) -> tuple[Engine, str | None]:
    if len(qubits) <= pauli_vector.MAX_WIDTH:
        return _exact, None
    from pytest_qbench.devices.emulators.engines import stabilizer

    register = Register(batch.on(qubits), np.ones(0, bool), noise)
    channels = register.channels.values()
    coherent = any(map(is_coherent, channels))
    wide = f"The emulator approximates registers of more than {pauli_vector.MAX_WIDTH} qubits:"
    relaxation = None if all(map(is_pauli, channels)) else f"{wide} T1 decay is Pauli-twirled."
    clifford = (stabilizer.clifford_indices(register.angles, register.circuits.pulses[..., 1]) >= 0).all()
    if clifford and not coherent:
        return _seeded(stabilizer.sample), relaxation
    if clifford and len(qubits) > _COHERENT_WIDTH:
        return _seeded(stabilizer.sample), f"{wide} above {_COHERENT_WIDTH}, coherent errors are Pauli-twirled too."
    if len(qubits) > trajectories.MAX_WIDTH:
        most = trajectories.MAX_WIDTH
        raise RefusedError(f"the emulator plays non-Clifford pulses on at most {most} joined qubits, not {len(qubits)}")
    if not coherent:
        return trajectories.sample, relaxation
    from pytest_qbench.devices.emulators.engines import aer

    return _seeded(aer.sample), relaxation if any(channel[1:, 0].any() for channel in channels) else None


def _exact(register: Register, shots: int, rngs: Sequence[np.random.Generator]) -> np.ndarray:
    """Bits [circuit, shot, qubit] drawn from the exact probabilities, with one random stream per circuit."""
    edges = pauli_vector.probabilities(register).clip(0).cumsum(axis=1)
    outcomes = [row[:-1].searchsorted(rng.random(shots), side="right") for row, rng in zip(edges, rngs, strict=True)]
    return subsets(register.width)[np.array(outcomes)]


def _seeded(sample: Callable[[Register, int, Sequence[int]], np.ndarray]) -> Engine:
    """An engine from a sampler of bits [circuit, shot, qubit] that takes one integer seed per circuit."""
    return lambda register, shots, rngs: sample(register, shots, [int(rng.integers(2**31)) for rng in rngs])
