"""Which qubits of an experiment are simulated together, by which engine, and what that approximates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.paulis import subsets
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.devices.emulators.channels import is_coherent, is_pauli
from pytest_qbench.devices.emulators.engines import pauli_vector, records, trajectories
from pytest_qbench.devices.emulators.engines.register import Register
from pytest_qbench.devices.emulators.noise import NoiseModel
from pytest_qbench.devices.emulators.real_time import Cluster, groups_of
from pytest_qbench.devices.errors import RefusedError

# Up to this width coherent errors are worth state vectors; beyond it, Clifford circuits go to Stim regardless.
_COHERENT_WIDTH = 12
# Circuits are told apart by their couplers only if there are at most so many sets of those.
_MOST_PATTERNS = 16
_TOO_WIDE = (
    "The emulator approximates registers that are too wide for density matrices: leakage is depolarizing noise there, "
    "and detuning in Hz, static ZZ, drive crosstalk and thermal population are left out."
)
_CLASSICAL = "The emulator approximates static ZZ between groups of qubits that run side by side, as a random detuning."
_SPECTATORS = (
    "The emulator approximates a CZ's spectators as classical bits, where they are too many to simulate with it."
)
_MID_CIRCUIT = (
    "The emulator approximates circuits that measure midway: a gate's leakage is depolarizing noise there, "
    "static ZZ is a detuning, and crosstalk of drives and of readouts is left out."
)
_WIDE_MID_CIRCUIT = (
    f"The emulator approximates circuits that measure midway on more than {records.MAX_WIDTH} joined qubits: "
    "all noise is Pauli-twirled there, and detuning and static ZZ are left out."
)

Engine = Callable[[Register, int, Sequence[np.random.Generator]], np.ndarray]


@dataclass(frozen=True)
class Simulation:
    """How one experiment is simulated. It is chosen for the whole experiment, never for one job.

    Attributes:
        qubits: The experiment's own and those that noise joins to them, in the device's order.
        groups: Each with its engine for two levels and whole layers, or with None if it runs in real time.
        notes: What is approximated.
    """

    qubits: tuple[str, ...]
    groups: list[tuple[Cluster, Engine | None]]
    notes: set[str]

    @property
    def real_time(self) -> bool:
        """Whether any group does."""
        return any(engine is None for _, engine in self.groups)


def layout_of(batch: CircuitBatch, noise: NoiseModel, name: str) -> Simulation:
    """Raises RefusedError if the emulator of this `name` cannot play the circuits."""
    involved, crosstalk = _involved(batch, noise, name)
    if noise.has_transmon_effects or batch.delays.any() or noise.control.in_real_time(involved):
        groups = groups_of(batch.on(involved), noise)
    else:
        groups = _plain_groups(batch, involved, crosstalk)
    chosen: list[tuple[Cluster, Engine | None]] = []
    notes: set[str | None] = set()
    for group in groups:
        if group.fits:
            chosen.append((group, None))
            notes |= {_CLASSICAL if group.busy else None, _SPECTATORS if group.spectators else None}
            continue
        engine, note = _choose_engine(batch, group, noise.with_two_levels)
        chosen.append((group, engine))
        notes |= {note, _TOO_WIDE if noise.has_transmon_effects else None}
        notes.update(map(_too_wide_for, noise.control.in_real_time(group.qubits)))
    return Simulation(involved, chosen, {note for note in notes if note})


def mid_circuit_layout(sent: CircuitBatch, noise: NoiseModel, name: str) -> Simulation:
    """The same for circuits that measure or reset midway. Feedback may join any qubits, so one engine gets them all."""
    qubits, crosstalk = _involved(sent, noise, name)
    joined = Topology.of(qubits, [*sent.couplers, *crosstalk]).components()
    notes = {_MID_CIRCUIT} if noise.has_transmon_effects else set()
    if faults := noise.control.in_real_time(qubits):
        notes.add(f"In circuits that measure midway, the emulator leaves out or twirls {', '.join(faults)}.")
    engine: Engine
    if max(map(len, joined)) <= records.MAX_WIDTH:
        groups = [[qubits.index(qubit) for qubit in group] for group in joined]
        engine = lambda register, shots, rngs: records.sample(register, groups, shots, rngs)  # noqa: E731
    else:
        from pytest_qbench.devices.emulators.engines import stabilizer

        cliffords = stabilizer.clifford_indices(sent.pulses[..., 0], sent.pulses[..., 1])
        if (cliffords < 0).any() or (cliffords[sent.conditions != NO_GATE] > 3).any():
            raise RefusedError(
                f"on more than {records.MAX_WIDTH} joined qubits, the emulator measures midway only in Clifford "
                "circuits whose feedback is by π pulses"
            )
        engine, notes = _seeded(stabilizer.sample_mid_circuit), notes | {_WIDE_MID_CIRCUIT}
    return Simulation(qubits, [(Cluster(qubits, np.arange(len(sent)), 1, frozenset(), fits=False), engine)], notes)


def _involved(batch: CircuitBatch, noise: NoiseModel, name: str) -> tuple[tuple[str, ...], list[Place]]:
    """The circuits' qubits with those that crosstalk joins to them, and the pairs that it joins."""
    for pair in batch.couplers:
        if not noise.topology.coupled(*pair):
            raise RefusedError(f"{name} has no coupler {place_name(pair)}")
    crosstalk = [pair for pair in noise.pairs("layer") + noise.pairs("idle") if batch.column.keys() & set(pair)]
    return noise.topology.ordered([*batch.qubits, *(qubit for pair in crosstalk for qubit in pair)]), crosstalk


def _too_wide_for(fault: str) -> str:
    outcome = "is depolarizing noise" if fault == "pulse-leakage" else "is left out"
    return f"The emulator approximates registers that are too wide for density matrices: {fault} {outcome} there."


def _plain_groups(batch: CircuitBatch, qubits: tuple[str, ...], crosstalk: list[Place]) -> list[Cluster]:
    """What CZs and crosstalk join in any circuit; or in each, if only that is small enough to be exact."""

    def joined(circuits: np.ndarray, couplers: Sequence[Place]) -> list[Cluster]:
        components = Topology.of(qubits, [*couplers, *crosstalk]).components()
        return [Cluster(component, circuits, 1, frozenset(), fits=False) for component in components]

    def are_exact(groups: list[Cluster]) -> bool:
        return all(len(group.qubits) <= pauli_vector.MAX_WIDTH for group in groups)

    whole = joined(np.arange(len(batch)), batch.couplers)
    if are_exact(whole):
        return whole
    patterns, pattern = np.unique(np.maximum.reduceat(batch.partners, batch.offsets[:-1]), axis=0, return_inverse=True)
    if len(patterns) > _MOST_PATTERNS:
        return whole
    alike = (np.flatnonzero(pattern == number) for number in range(len(patterns)))
    apart = [group for circuits in alike for group in joined(circuits, batch.take(circuits).couplers)]
    return apart if are_exact(apart) else whole


def _choose_engine(batch: CircuitBatch, group: Cluster, noise: NoiseModel) -> tuple[Engine, str | None]:
    qubits = group.qubits
    if len(qubits) <= pauli_vector.MAX_WIDTH and not (
        batch.delays.any() and batch.on(qubits).take(group.circuits).delays.any()
    ):
        return _exact, None
    from pytest_qbench.devices.emulators.engines import stabilizer

    circuits = batch.on(qubits).take(group.circuits)
    register = Register(circuits, noise.layer_times(circuits), noise)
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
