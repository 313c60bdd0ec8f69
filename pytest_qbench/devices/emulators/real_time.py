"""Play circuits on a chip with transmon effects, or with delays.

Each circuit is cut into groups of qubits that act on each other in it. To a group, a qubit outside is a classical bit:
it shifts its neighbours through static ZZ if it is excited, and its pulses reach them through crosstalk.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy.special import ndtri

from pytest_qbench.circuits.batch import CircuitBatch, row_ranges
from pytest_qbench.circuits.paulis import subsets
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.emulators.context import context_of
from pytest_qbench.devices.emulators.engines import transmons
from pytest_qbench.devices.emulators.noise import LayerTimes, NoiseModel
from pytest_qbench.devices.emulators.spectators import Cases, cases_of

# Drift and jumps change the chip this many times in an experiment.
STRETCHES = 8
# Static ZZ and spectator faults join qubits that get pulses into one group, unless that would have more than this many.
_MOST_JOINED = 5
# A detuning that is new in each shot is simulated for a few values, over which the shots are shared out: many where a
# delay lets the phase wind up, and fewer for large groups.
_DRAWS_WITH_DELAYS, _DRAWS, _FEW_DRAWS = 256, 8, 2
# Under an incomplete reset, shots follow each other until only this much is left of how the first one started.
_FORGOTTEN = 1e-3


@dataclass(frozen=True, eq=False)
class Cluster:
    """Qubits that are simulated together in the circuits[circuit] of a batch.

    Attributes:
        qubits: In the device's order.
        circuits: Rising indices.
        draws: The values of the slow detunings that each circuit is simulated for.
        busy: The qubits outside that get pulses meanwhile, and shift one of these.
        fits: Whether the group is small enough for density matrices.
        spectators: The qubits outside that get pulses meanwhile, and that one of the group's CZs depends on.
    """

    qubits: tuple[str, ...]
    circuits: np.ndarray
    draws: int
    busy: frozenset[str]
    fits: bool
    spectators: tuple[str, ...] = ()


def groups_of(batch: CircuitBatch, noise: NoiseModel) -> list[Cluster]:
    """The groups of all circuits. The qubits of `batch` are in the device's order, and include all that noise joins."""
    starts, width = batch.offsets[:-1], len(batch.qubits)
    pulsed = np.logical_or.reduceat(batch.pulsed(), starts)
    delayed = np.logical_or.reduceat(batch.delays > 0, starts)
    rows, first, second = batch.czs()
    codes = np.unique(((batch.offsets.searchsorted(rows, side="right") - 1) * width + first) * width + second)
    czs = defaultdict(list)
    for code in codes.tolist():
        czs[code // width**2].append((batch.qubits[code // width % width], batch.qubits[code % width]))
    alike = defaultdict(list)
    for circuit, own in enumerate(pulsed):
        alike[frozenset(np.array(batch.qubits)[own].tolist()), tuple(czs[circuit]), bool(delayed[circuit])].append(
            circuit
        )
    found: dict[tuple[tuple[str, ...], int, frozenset[str], bool, tuple[str, ...]], list[int]] = defaultdict(list)
    triples = noise.control.spectators
    for (active, couplers, waits), circuits in alike.items():
        gated = {*couplers, *(pair[::-1] for pair in couplers)}
        watched = [(a, third) for a, b, third in triples if third in active and (a, b) in gated]
        for qubits in _joined(batch.qubits, active, couplers, watched, noise):
            outside = tuple(sorted({third for a, third in watched if a in qubits and third not in qubits}))
            busy = frozenset(other for qubit in qubits for other in noise.shifting(qubit) if other in active) - set(
                qubits
            )
            size = transmons.size_of(qubits, batch.couplers, noise)
            shaken = any(noise.spread[qubit] or noise.shifting(qubit) for qubit in active.intersection(qubits))
            draws = _FEW_DRAWS if len(qubits) > 2 else _DRAWS
            draws = (_DRAWS_WITH_DELAYS // (8 if len(qubits) > 2 else 1) if waits else draws) if shaken else 1
            found[qubits, draws, busy if shaken else frozenset(), size <= transmons.MAX_ENTRIES, outside] += circuits
    groups = [Cluster(key[0], np.sort(circuits), *key[1:]) for key, circuits in found.items()]
    return sorted(groups, key=lambda group: bool(group.spectators))  # these need their spectators' bits


def _joined(
    qubits: tuple[str, ...],
    active: frozenset[str],
    czs: Sequence[tuple[str, str]],
    watched: Sequence[tuple[str, str]],
    noise: NoiseModel,
) -> list[tuple[str, ...]]:
    always = [*czs, *(pair for pair in noise.pairs("layer") + noise.pairs("idle") if set(pair) <= set(qubits))]
    if watched:
        joined = Topology.of(qubits, [*always, *watched]).components()
        few = {qubit for group in joined if len(group) <= _MOST_JOINED for qubit in group}
        always += [pair for pair in watched if pair[0] in few]
    by_gates = Topology.of(qubits, always)
    groups = []
    for group in Topology.of(
        qubits, [*always, *(pair for pair in noise.static_zz if active.issuperset(pair))]
    ).components():
        groups += [group] if len(group) <= _MOST_JOINED else by_gates.restricted(group).components()
    return groups


class RealTime:
    """Circuits of one experiment, and the state that the chip is in for each.

    Args:
        circuits: On all the qubits that matter, in the device's order.
        times: How long their layers take.
        stretch: Each circuit's stretch [circuit] of the experiment.
        noise: The chip.
        stream: The experiment's random stream, from which the stretches' conditions follow.
    """

    def __init__(
        self, circuits: CircuitBatch, times: LayerTimes, stretch: np.ndarray, noise: NoiseModel, stream: Sequence[int]
    ) -> None:
        self._circuits, self._times, self._noise = circuits, times, noise
        qubits = circuits.qubits
        self._overheard: dict[str, list[tuple[str, float]]] = defaultdict(list)
        for (a, b), share in noise.drive_crosstalk.items():
            if a in circuits.column and b in circuits.column:
                self._overheard[a].append((b, share))
                self._overheard[b].append((a, share))
        rng = np.random.default_rng([*stream, 2**32])  # beyond any circuit's index
        jumped = rng.permuted(np.tile(np.arange(STRETCHES)[:, None] % 2, len(qubits)), axis=0)
        factors = 1 + jumped * np.array([noise.t1_jump.get(qubit, 1.0) - 1 for qubit in qubits])
        self._damping = (factors * [noise.damping[qubit] for qubit in qubits])[stretch]
        self._drift = (rng.normal(size=jumped.shape) * [noise.drift[qubit] for qubit in qubits])[stretch]
        # Hardware spends no time on a layer without pulses, so a flux tail does not decay in one.
        self._tight = times._replace(pulses=times.pulses * circuits.pulsed().any(axis=1))
        self._thirds = {place[2] for place in noise.control.spectators}
        self._measured: dict[str, np.ndarray] = {}  # their bits [circuit, shot] so far, and −1 for the rest

    def sample(self, group: Cluster, chosen: np.ndarray, shots: int, rngs: Sequence[np.random.Generator]) -> np.ndarray:
        """A group's bits [circuit, shot, qubit] before readout error, in chosen[circuit] with a stream for each."""
        columns = self._columns(group.qubits)
        shifts = np.array([self._shifts(group, rng) for rng in rngs]) + self._drift[np.ix_(chosen, columns)][:, None]
        if group.spectators:
            cases = self._cases(group, chosen, shots, rngs)
            edges = self._chances(group, chosen[cases.circuit], shifts[cases.circuit], cases).clip(0).cumsum(axis=1)
            outcomes = [
                (edges[own, :-1] <= rng.random((shots, 1))).sum(axis=1)
                for own, rng in zip(cases.of_shot, rngs, strict=True)
            ]
        else:
            edges = self._chances(group, chosen, shifts).clip(0).cumsum(axis=1)
            outcomes = [
                row[:-1].searchsorted(rng.random(shots), side="right") for row, rng in zip(edges, rngs, strict=True)
            ]
        bits = subsets(len(columns))[np.array(outcomes)]
        for qubit in self._thirds.intersection(group.qubits):
            self._bits_of(qubit, shots)[chosen] = bits[..., group.qubits.index(qubit)]
        return bits

    def _columns(self, qubits: Sequence[str]) -> np.ndarray:
        return np.array([self._circuits.column[qubit] for qubit in qubits])

    def _rows(self, chosen: np.ndarray) -> np.ndarray:
        return row_ranges(self._circuits.offsets[chosen], self._circuits.steps[chosen])

    def _chances(
        self, group: Cluster, chosen: np.ndarray, shifts: np.ndarray, cases: Cases | None = None
    ) -> np.ndarray:
        """The probabilities [circuit, outcome] of chosen[circuit], under the detunings shifts[circuit, draw, qubit]."""
        noise, rows, circuits = self._noise, self._rows(chosen), self._circuits.on(group.qubits).take(chosen)
        damping = self._damping[np.ix_(chosen, self._columns(group.qubits))]
        drives = np.stack([self._drive(qubit, rows) for qubit in group.qubits], axis=1)
        conditions = transmons.Conditions(drives, self._times.take(rows), damping, shifts)
        if noise.control.in_real_time(group.qubits):
            context = context_of(circuits, self._tight.take(rows), noise)
            for place, phases in cases.phases.items() if cases else ():
                context.phases[place] = context.phases.get(place, 0.0) + phases
            conditions = replace(conditions, context=context)
        chances = transmons.probabilities(circuits, noise, conditions).mean(axis=1)
        if left := max(noise.control.reset.get((qubit,), 0.0) for qubit in group.qubits):
            carried = reduce(np.kron, map(self._reset, group.qubits))
            for _ in range(max(1, math.floor(math.log(_FORGOTTEN, left)))):
                conditions = replace(conditions, start=chances @ carried)
                chances = transmons.probabilities(circuits, noise, conditions).mean(axis=1)
        return chances

    def _reset(self, qubit: str) -> np.ndarray:
        """The chances [bit at the end of a shot, bit at the start of the next]."""
        ground = (1 - self._noise.excited_at_start(qubit)) * np.array(
            [1, 1 - self._noise.control.reset.get((qubit,), 0.0)]
        )
        return np.column_stack([ground, 1 - ground])

    def _cases(self, group: Cluster, chosen: np.ndarray, shots: int, rngs: Sequence[np.random.Generator]) -> Cases:
        angles = self._circuits.pulses[..., 0][np.ix_(self._rows(chosen), self._columns(group.spectators))]
        measured = np.stack([self._bits_of(qubit, shots)[chosen] for qubit in group.spectators], axis=-1)
        own = self._circuits.on(group.qubits).take(chosen)
        return cases_of(own, group.spectators, angles, measured, self._noise.control, rngs)

    def _bits_of(self, qubit: str, shots: int) -> np.ndarray:
        if qubit not in self._measured:
            self._measured[qubit] = np.full((len(self._circuits), shots), -1, np.int8)
        return self._measured[qubit]

    def _drive(self, qubit: str, rows: np.ndarray) -> np.ndarray:
        """The qubit's pulses [row] as angle·exp(i·phase), with what it overhears of its neighbours'."""

        def played(line: str) -> np.ndarray:
            angles, phases = self._circuits.pulses[rows, self._circuits.column[line]].T
            return np.nan_to_num(self._noise.played_angles((line,), angles[:, None])[:, 0]) * np.exp(1j * phases)

        return sum((share * played(other) for other, share in self._overheard[qubit]), played(qubit))

    def _shifts(self, group: Cluster, rng: np.random.Generator) -> np.ndarray:
        """Detunings [draw, qubit] in rad/µs: the slow noise, and static ZZ from excited qubits outside the group."""
        noise, shifts = self._noise, np.zeros((group.draws, len(group.qubits)))
        if group.draws == 1:
            return shifts
        for shift, qubit in zip(shifts.T, group.qubits, strict=True):
            variance = noise.spread[qubit] ** 2
            for other, rate in noise.shifting(qubit).items():
                excited = 0.0 if other in group.qubits else 0.5 if other in group.busy else noise.thermal[other]
                if group.draws > _DRAWS:
                    shift += rate * (_strata(rng, group.draws) < excited)
                else:  # too few draws for a rare event, so keep its mean and variance
                    shift += rate * excited
                    variance += rate**2 * excited * (1 - excited)
            upper = ndtri((1 + _strata(rng, group.draws // 2)) / 2) if group.draws > _FEW_DRAWS else np.ones(1)
            shift += np.sqrt(variance) * rng.permutation(np.concatenate([upper, -upper]))
        return shifts


def _strata(rng: np.random.Generator, count: int) -> np.ndarray:
    """Uniform numbers [count] from 0 to 1 in random order, one from each of so many equal parts."""
    return (rng.permutation(count) + rng.random(count)) / count
