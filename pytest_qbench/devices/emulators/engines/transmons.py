"""Density matrices of a few transmons in real time: leakage, detuning, static ZZ, thermal population and delays."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.paulis import depolarizing
from pytest_qbench.devices.emulators.engines import levels
from pytest_qbench.devices.emulators.engines.levels import LEVELS, Relaxation
from pytest_qbench.devices.emulators.noise import LayerTimes, NoiseModel, When

MAX_ENTRIES = 5**6 + 4**6
_CHUNK_ENTRIES = 2**16
# Static ZZ and decay take turns in a delay, since a neighbour stops shifting a qubit at the moment that it decays.
_PIECES_OF_A_DELAY = 8


@dataclass(frozen=True, eq=False)
class GateContext:
    """Errors that differ from gate to gate. Angles are in radians.

    Attributes:
        z_during: The Z rotation [row, qubit] that goes on during each pulse.
        z_after: The one [row, qubit] that follows it.
        depolarizing: The further chance [row, qubit] that the pulse leaves the mixed state.
        phases: By some qubits' names, the phase [row] that their |1…1⟩ gains in each layer of CZs.
    """

    z_during: np.ndarray
    z_after: np.ndarray
    depolarizing: np.ndarray
    phases: dict[Place, np.ndarray]


@dataclass(frozen=True, eq=False)
class Conditions:
    """What a group of transmons meets in its circuits, beyond the noise model.

    Attributes:
        drives: Each one's pulse [row, qubit] as angle·exp(i·phase), as it is really played and with crosstalk.
        times: How long each row's layers take.
        damping: 1/T1 [circuit, qubit], per µs.
        shifts: Detunings [circuit, draw, qubit] in rad/µs, on top of the steady one. Each draw is simulated.
        context: What the control stack adds, if anything.
        start: The chances [circuit, outcome] of the bits that a shot starts with, if they are not the usual ones.
    """

    drives: np.ndarray
    times: LayerTimes
    damping: np.ndarray
    shifts: np.ndarray
    context: GateContext | None = None
    start: np.ndarray | None = None


def size_of(qubits: tuple[str, ...], couplers: list[tuple[str, str]], noise: NoiseModel) -> int:
    """The numbers in one state of these transmons."""
    return math.prod(len(levels.entries_of(qubit, couplers, noise)) for qubit in qubits)


def probabilities(circuits: CircuitBatch, noise: NoiseModel, conditions: Conditions) -> np.ndarray:
    """The probabilities [circuit, draw, outcome] before readout error. |2⟩ counts as 1."""
    kernel = _Kernel(circuits, noise, conditions)
    draws = conditions.shifts.shape[1]
    order = np.argsort(-circuits.steps, kind="stable")
    size = max(1, _CHUNK_ENTRIES // (math.prod(kernel.sizes) * draws * max(1, len(kernel.spans) // 16)))
    result = np.empty((len(circuits), draws, 2 ** len(circuits.qubits)))
    for start in range(0, len(order), size):
        result[order[start : start + size]] = kernel.run(order[start : start + size])
    return result


class _Kernel:
    """A state is [circuit, draw, entry], where the entries are the products of each transmon's own."""

    def __init__(self, circuits: CircuitBatch, noise: NoiseModel, conditions: Conditions) -> None:
        self.circuits, self.noise, self.conditions = circuits, noise, conditions
        qubits = circuits.qubits
        self.entries = [levels.entries_of(qubit, circuits.couplers, noise) for qubit in qubits]
        self.sizes = [len(own) for own in self.entries]
        # The level [qubit, entry] on each side of an entry
        self.kets, self.bras = np.divmod(
            np.reshape(np.meshgrid(*self.entries, indexing="ij"), (len(qubits), -1)), LEVELS
        )
        self.steady = np.array([noise.detuning[qubit] for qubit in qubits]) @ (self.kets - self.bras)
        # Far fewer than the entries: the ways [qubit, way] in which detunings turn one, and the way [entry] of each.
        self.ways, self.way = np.unique(self.kets - self.bras, axis=1, return_inverse=True)
        self.coupling = np.zeros(len(self.steady))
        for pair, rate in noise.static_zz.items():
            if set(pair) <= set(qubits):
                self.coupling += rate * self._all_excited(pair)
        # The radians [row, term] of the context's phases, and the sign [term, entry] with which each acts.
        terms = conditions.context.phases if conditions.context else {}
        self.term_sizes = np.array(list(terms.values())).T
        self.term_signs = np.array([self._all_excited(place) for place in terms])
        self.czs = self._on_pairs({pair: levels.noisy_cz(pair, noise) for pair in circuits.couplers})
        self.layer_pairs, self.idle_pairs = self._pair_channels("layer"), self._pair_channels("idle")
        times = conditions.times
        self.pulse_times, self.pulse_time = np.unique(times.pulses, return_inverse=True)
        self.gate_times, self.gate_time = np.unique(times.gates, return_inverse=True)
        following = np.roll(times.pulses, -1)
        following[circuits.offsets[1:] - 1] = times.pulses[circuits.offsets[1:] - 1]
        # The µs from the middle of one layer of pulses to that of the next: in pulses, plus i times those in gates.
        self.spans, self.span = np.unique((times.pulses + following) / 2 + 1j * times.gates, return_inverse=True)
        self.waits = [self._waits(position) for position in range(len(qubits))]
        self.steps = [self._own_steps(position) for position in range(len(qubits))]

    def run(self, chosen: np.ndarray) -> np.ndarray:
        """The probabilities [circuit, draw, outcome] of the circuits chosen[circuit], which must come longest first."""
        circuits, conditions = self.circuits, self.conditions
        firsts, lengths = circuits.offsets[chosen], circuits.steps[chosen]
        # rad/µs [circuit, draw, way]. It acts half before a pulse and half after; the steady part tilts the pulse.
        shifts = conditions.shifts[chosen] @ self.ways
        spans = self.spans[:, None, None]
        phases = self._turned(shifts[:, None], spans.real + spans.imag, spans.imag)
        state = np.tile(self._start(), (*shifts.shape[:2], 1))
        if conditions.start is not None:
            state[..., (self.kets == self.bras).all(axis=0) & (self.kets < 2).all(axis=0)] = conditions.start[
                chosen, None
            ]
        for step in range(lengths[0]):
            rows = firsts[lengths > step] + step
            live, idling = len(rows), circuits.idling(rows)
            current = self._each_qubit(state[:live], [own[rows] for own in self.steps])
            for pair, channel in self.layer_pairs.items():
                current = self._pair(current, pair, channel)
            if self.term_sizes.size and self.term_sizes[rows].any():
                current = current * np.exp(1j * (self.term_sizes[rows] @ self.term_signs))[:, None]
            gated = [(pair, channel, circuits.has_cz(*pair, rows)) for pair, channel in self.czs.items()]
            gated += [
                (pair, channel, idling[:, pair[0]] & idling[:, pair[1]]) for pair, channel in self.idle_pairs.items()
            ]
            for pair, channel, marked in gated:
                if marked.any():
                    current[marked] = self._pair(current[marked], pair, channel)
            state[:live] = current * phases[np.arange(live), self.span[rows]]
            # The relaxation in a CZ layer is usually left to the next step's matrices.
            if (now := np.flatnonzero((circuits.delays[rows] > 0) | (lengths[:live] == step + 1))).size:
                gaps = [self._gap(position, rows[now], chosen[now]) for position in range(len(self.sizes))]
                waited = self._each_qubit(state[now], gaps)
                state[now] = self._delayed(waited, shifts[now], circuits.delays[rows[now]], chosen[now])
        outcome = (1 << np.arange(len(self.sizes))[::-1]) @ (self.kets > 0)
        populations = (self.kets == self.bras).all(axis=0)
        return state.real[..., populations] @ np.eye(2 ** len(self.sizes))[outcome[populations]]

    def _all_excited(self, qubits: Place) -> np.ndarray:
        """The sign [entry] with which a phase on these transmons' |1…1⟩ shows."""
        at = [self.circuits.column[qubit] for qubit in qubits]
        return (self.kets[at] == 1).prod(axis=0) - (self.bras[at] == 1).prod(axis=0)

    def _start(self) -> np.ndarray:
        states = []
        for qubit, entries in zip(self.circuits.qubits, self.entries, strict=True):
            excited = self.noise.excited_at_start(qubit)
            states.append(np.diag([1 - excited, excited, 0j]).ravel()[list(entries)])
        return reduce(np.kron, states)

    def _own_steps(self, position: int) -> np.ndarray:
        """One transmon's channel [row, entry, entry]: what is left of the last CZ layer, its pulse, and their noise."""
        circuits, noise = self.circuits, self.noise
        qubit, entries = circuits.qubits[position], self.entries[position]
        rows, circuit = np.arange(len(circuits.pulses)), np.repeat(np.arange(len(circuits)), circuits.steps)
        before = self._gap(position, rows - 1, circuit)
        before[np.isin(rows, circuits.offsets) | (circuits.delays[rows - 1] > 0)] = np.eye(len(entries))
        pulsed, layer = np.isfinite(circuits.pulses[:, position, 0]), self.conditions.times.pulses
        driven = np.where(pulsed, noise.gate_time((qubit,)), layer)
        context, detuned = self.conditions.context, noise.detuning[qubit] * driven
        if context:
            detuned = detuned - context.z_during[:, position]
        unitaries = _pulses(self.conditions.drives[:, position], detuned)
        if context and context.z_after[:, position].any():
            unitaries = _pulses(np.zeros(len(rows)), -context.z_after[:, position]) @ unitaries
        if (driven < layer).any():  # a short pulse comes first, and its qubit waits for the others
            unitaries = _pulses(np.zeros(len(rows)), noise.detuning[qubit] * (layer - driven)) @ unitaries
        kets, bras = np.divmod(entries, LEVELS)
        turn = unitaries[:, kets[:, None], kets] * unitaries[:, bras[:, None], bras].conj()
        if context and (heat := context.depolarizing[:, position, None, None]).any():
            mixing = levels.restricted(levels.of_transfer_matrix(depolarizing(1, 0.0)), entries)
            turn = (1 - heat) * turn + heat * (mixing @ turn)
        gate = np.stack([np.eye(len(entries)), self._channel("prx", position)])
        if leakage := noise.control.pulse_leakage.get((qubit,)):
            gate[1] = gate[1] @ levels.restricted(levels.leaky_pulse(leakage), entries)
        after = self._channel("layer", position) @ self._relaxed(position, self.pulse_times)[:, :, None] @ gate
        return after[circuit, self.pulse_time, pulsed.astype(int)] @ turn @ before

    def _waits(self, position: int) -> np.ndarray:
        """One transmon's noise [circuit, time, case, entry, entry] with no CZ layer, in one, and in an idle gate."""
        waiting = self._relaxed(position, self.gate_times)
        nothing = np.broadcast_to(np.eye(self.sizes[position]), waiting.shape)
        return np.stack([nothing, waiting, waiting @ self._channel("idle", position)], axis=2)

    def _gap(self, position: int, rows: np.ndarray, circuit: np.ndarray) -> np.ndarray:
        """One transmon's own noise [row, entry, entry] in the CZ layers of rows[row], which are in circuit[row]."""
        idle = self.circuits.idling(rows)[:, position]
        return self.waits[position][circuit, self.gate_time[rows], self.conditions.times.gated[rows] * (1 + idle)]

    def _turned(self, shifts: np.ndarray, time: np.ndarray, steady_time: np.ndarray) -> np.ndarray:
        """Phase factors [..., entry] after `time` µs of shifts[..., way] and static ZZ, and some of steady detuning."""
        fixed = np.exp(-1j * (self.coupling * time + self.steady * steady_time))
        return np.exp(-1j * shifts * time).take(self.way.ravel(), axis=-1) * fixed

    def _delayed(self, state: np.ndarray, shifts: np.ndarray, delays: np.ndarray, circuit: np.ndarray) -> np.ndarray:
        """state[circuit, draw, entry] after delays[circuit] in µs, under shifts[circuit, draw, way] in rad/µs."""
        if not delays.any():
            return state
        pieces = _PIECES_OF_A_DELAY if self.coupling.any() else 1
        time = delays[:, None, None] / pieces / 2
        half = np.ascontiguousarray(self._turned(shifts, time, time).swapaxes(1, 2))
        decays = [
            np.array(
                [self._relaxation(position, one, delay / pieces) for one, delay in zip(circuit, delays, strict=True)]
            )
            for position in range(len(self.sizes))
        ]
        # Decay is real, and with the draws last it acts on all their real and imaginary parts in one product.
        moving, whole = np.multiply(state.swapaxes(1, 2), half, order="C"), half * half
        for piece in range(pieces, 0, -1):
            parts = moving.view(float)
            for position, decay in enumerate(decays):
                shape = len(state), math.prod(self.sizes[:position]), self.sizes[position], -1
                parts = decay[:, None] @ parts.reshape(shape)
            moving = parts.reshape(*half.shape[:2], -1).view(complex) * (whole if piece > 1 else half)
        return moving.swapaxes(1, 2)

    def _relaxed(self, position: int, durations: np.ndarray) -> np.ndarray:
        """One transmon's relaxation [circuit, time, entry, entry] over durations[time] in µs."""
        _, examples, which = np.unique(self.conditions.damping[:, position], return_index=True, return_inverse=True)
        times = durations.tolist()
        return np.array([[self._relaxation(position, circuit, time) for time in times] for circuit in examples])[which]

    def _relaxation(self, position: int, circuit: int, duration: float) -> np.ndarray:
        qubit = self.circuits.qubits[position]
        rates = Relaxation(
            self.conditions.damping[circuit, position], self.noise.dephasing[qubit], self.noise.thermal[qubit]
        )
        return levels.relaxed(rates, duration, self.entries[position])

    def _channel(self, when: When, position: int) -> np.ndarray:
        place = (self.circuits.qubits[position],)
        if (when, place) not in self.noise.channels:
            return np.eye(self.sizes[position], dtype=complex)
        return levels.restricted(levels.of_transfer_matrix(self.noise.channel(when, place)), self.entries[position])

    def _pair_channels(self, when: When) -> dict[tuple[int, int], np.ndarray]:
        pairs = [(a, b) for a, b in self.noise.pairs(when) if {a, b} <= set(self.circuits.qubits)]
        return self._on_pairs({pair: levels.of_transfer_matrix(self.noise.channel(when, pair)) for pair in pairs})

    def _on_pairs(self, channels: dict[tuple[str, str], np.ndarray]) -> dict[tuple[int, int], np.ndarray]:
        """Channels [81, 81] by their qubits' names, as channels on the entries in use, by their qubits' positions."""
        found = {}
        for pair, channel in channels.items():
            a, b = map(self.circuits.qubits.index, pair)
            found[a, b] = levels.restricted(channel, self.entries[a], self.entries[b])
        return found

    def _each_qubit(self, state: np.ndarray, matrices: list[np.ndarray]) -> np.ndarray:
        """A state after one channel [circuit, entry, entry] on each transmon."""
        # Each product moves its transmon from the first axis to the last. The draws start last, and so end first.
        moving = state.swapaxes(1, 2)
        for matrix in matrices:
            moving = moving.reshape(len(state), matrix.shape[1], -1).swapaxes(1, 2) @ matrix.swapaxes(1, 2)
        return moving.reshape(state.shape)

    def _pair(self, state: np.ndarray, pair: tuple[int, int], channel: np.ndarray) -> np.ndarray:
        """A state after a channel on the transmons at the positions `pair`."""
        if len(self.sizes) == 2:
            return (state.reshape(-1, len(channel)) @ channel.T).reshape(state.shape)
        axes = (pair[0] + 1, pair[1] + 1)
        moved = np.moveaxis(state.reshape(-1, *self.sizes), axes, (-2, -1))
        result = (moved.reshape(-1, len(channel)) @ channel.T).reshape(moved.shape)
        return np.moveaxis(result, (-2, -1), axes).reshape(state.shape)


def _pulses(drives: np.ndarray, detuned: np.ndarray) -> np.ndarray:
    """The unitaries [row, 3, 3] of square pulses drives[row], in which |1⟩ alone loses the phase detuned[row]."""
    angle = np.sqrt(np.abs(drives) ** 2 + detuned**2)
    along = -0.5j * np.sinc(angle / (2 * np.pi))
    unitaries = np.zeros((len(drives), LEVELS, LEVELS), complex)
    unitaries[:, 0, 0], unitaries[:, 1, 1] = np.cos(angle / 2) - along * detuned, np.cos(angle / 2) + along * detuned
    unitaries[:, 0, 1], unitaries[:, 1, 0] = along * drives.conj(), along * drives
    unitaries[:, 2, 2] = np.exp(-1.5j * detuned)
    return unitaries
