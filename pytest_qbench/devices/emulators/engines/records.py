"""Circuits that measure or reset midway: one density matrix per shot, given all that the shot has read so far.

Qubits that no gate or channel joins are held apart, and a state is its Pauli vector [4, …, 4, shot]. Static ZZ shifts a
qubit by its neighbour's excitation after that one's last pulse or measurement, and entangles nothing.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse

from pytest_qbench.circuits.paulis import CZ, transfer_matrix
from pytest_qbench.circuits.pulses import prx
from pytest_qbench.devices.emulators.engines.register import ConditionalPulse, Operation, Register

MAX_WIDTH = 5
_CHUNK_ENTRIES = 2**19
_CZ, _Y, _IDENTITY = transfer_matrix(CZ), np.diag([1.0, -1.0, 1.0, -1.0]), np.eye(4)


def sample(
    register: Register, groups: Sequence[Sequence[int]], shots: int, rngs: Sequence[np.random.Generator]
) -> np.ndarray:
    """Bits [circuit, shot, measurement], of which the final ones are before readout error.

    `groups` are the positions of the qubits that may be entangled with each other.
    """
    columns = {name: column for column, name in enumerate(register.circuits.measurements)}
    bits = np.zeros((len(register.circuits), len(columns), shots), bool)
    size = max(1, _CHUNK_ENTRIES // 4 ** max(map(len, groups)))
    for into, rows, rng in zip(bits, register.circuits.rows(), rngs, strict=True):
        operations = list(register.operations(rows))
        for first in range(0, shots, size):
            chunk = _Shots(register, groups, min(size, shots - first), rng)
            for name, read in chunk.play(operations).items():
                into[columns[name], first : first + size] = read
    return bits.swapaxes(1, 2)


@lru_cache(maxsize=4096)
def _rotation(angle: float, phase: float) -> np.ndarray:
    return transfer_matrix(prx(np.array(angle), np.array(phase)))


class _Shots:
    """Some shots of one circuit. A qubit's own channels wait in `_pending` until something needs its state."""

    def __init__(
        self, register: Register, groups: Sequence[Sequence[int]], shots: int, rng: np.random.Generator
    ) -> None:
        self._register, self._noise, self._shots, self._rng = register, register.noise, shots, rng
        self._names, width = register.circuits.qubits, register.width
        self._place = {qubit: (number, axis) for number, own in enumerate(groups) for axis, qubit in enumerate(own)}
        self._states = [self._start(own) for own in groups]
        self._pending = [_IDENTITY] * width
        self._latest, self._earlier, self._leaked = np.zeros((3, width, shots), bool)
        self._clock, self._last_read = 0.0, [0.0] * width
        noise, names, column = self._noise, self._names, register.circuits.column
        self._zz = sparse.lil_array((width, width))
        for (a, b), rate in noise.static_zz.items():
            if a in column and b in column:
                self._zz[column[a], column[b]] = self._zz[column[b], column[a]] = rate
        self._zz = self._zz.tocsr()
        steady, slow = np.array(
            [(noise.detuning[name], np.hypot(noise.spread[name], noise.drift[name])) for name in names]
        ).T
        self._is_detuned = bool(self._zz.nnz or steady.any() or slow.any())
        # [qubit, shot]: in rad/µs, the chance of |1⟩, and the radians that are not applied yet.
        self._detuning = steady[:, None] + slow[:, None] * rng.normal(size=(width, shots if self._is_detuned else 0))
        self._excited, self._phases = np.zeros((2, *self._detuning.shape))

    def _start(self, qubits: Sequence[int]) -> np.ndarray:
        state = np.ones(self._shots, np.float32)
        for qubit in reversed(qubits):
            excited = self._noise.excited_at_start(self._names[qubit])
            state = np.multiply.outer(np.array([1, 0, 0, 1 - 2 * excited], np.float32), state)
        return state

    def play(self, operations: Sequence[Operation]) -> dict[str, np.ndarray]:
        """The bits [shot] of each measurement, by name."""
        read = {}
        for name, qubits, data in operations:
            if name == "noise":
                self._apply(qubits, self._register.channels[data])
            elif name == "cz":
                self._apply(qubits, _CZ)
            elif name == "prx":
                self._pulse(qubits[0], _rotation(*data[1:]))
            elif name == "elapse":
                self._clock += data
                if self._is_detuned:
                    self._phases -= data * (self._detuning + self._zz @ self._excited)
            elif name == "measure":
                read[data] = self._measure(qubits[0])
            elif name == "feedback":
                self._feedback(qubits[0], data)
            elif name == "correlated":
                struck = self._happens(data)
                for qubit in qubits:
                    self._pulse(qubit, _Y, struck)
        read.pop(None, None)
        return read | {name: self._project(qubit) for qubit, name in enumerate(self._names)}

    def _happens(self, chance: float | np.ndarray) -> np.ndarray:
        return self._rng.random(self._shots) < chance

    def _settled(self, qubit: int) -> np.ndarray:
        """Its group's state [before, 4, after, shot] with its own Pauli second, and nothing pending on it."""
        group, axis = self._place[qubit]
        state = self._states[group]
        if self._pending[qubit] is not _IDENTITY:
            changed = self._pending[qubit].astype(np.float32) @ state.reshape(4**axis, 4, -1)
            state = self._states[group] = changed.reshape(state.shape)
            self._pending[qubit] = _IDENTITY
        return state.reshape(4**axis, 4, -1, self._shots)

    def _apply(self, qubits: tuple[int, ...], channel: np.ndarray) -> None:
        if len(qubits) == 1:
            self._pending[qubits[0]] = channel @ self._pending[qubits[0]]
            return
        (group, first), (_, second) = map(self._place.__getitem__, qubits)
        both = (channel @ np.kron(*(self._pending[qubit] for qubit in qubits))).astype(np.float32)
        changed = np.tensordot(both.reshape(4, 4, 4, 4), self._states[group], ((2, 3), (first, second)))
        self._states[group] = np.ascontiguousarray(np.moveaxis(changed, (0, 1), (first, second)))
        self._pending[qubits[0]] = self._pending[qubits[1]] = _IDENTITY

    def _pulse(self, qubit: int, channel: np.ndarray, chosen: np.ndarray | None = None) -> None:
        """In the chosen[shot], or in all. A phase commutes with all else, so it is applied only now."""
        if self._is_detuned:
            state, phases = self._settled(qubit), self._phases[qubit].astype(np.float32)
            cos, sin = np.cos(phases), np.sin(phases)
            state[:, 1], state[:, 2] = cos * state[:, 1] - sin * state[:, 2], sin * state[:, 1] + cos * state[:, 2]
            self._phases[qubit] = 0
        if chosen is None:
            self._apply((qubit,), channel)
        else:
            state = self._settled(qubit)
            state[..., chosen] = np.einsum("ij,ajbs->aibs", channel.astype(np.float32), state[..., chosen])
        if self._is_detuned:
            self._excited[qubit] = (1 - self._settled(qubit)[0, 3, 0]) / 2

    def _project(self, qubit: int) -> np.ndarray:
        """Its level [shot], which is 1 where it has leaked."""
        state = self._settled(qubit)
        z = state[0, 3, 0].copy()
        level = self._happens((1 - z) / 2)
        sign = 1 - 2 * level.astype(np.float32)
        rest = (state[:, 0] + sign * state[:, 3]) / np.maximum(1 + sign * z, 1e-6)
        level |= self._leaked[qubit]
        state[:, 0], state[:, 1:3], state[:, 3] = rest, 0, np.where(level, -rest, rest)
        return level

    def _measure(self, qubit: int) -> np.ndarray:
        name, noise, level = self._names[qubit], self._noise, self._project(qubit)
        if chance := noise.mid.leakage.get(name):
            # |2⟩ falls back to |1⟩ twice as fast as |1⟩ decays.
            stays = np.exp(-2 * noise.damping[name] * (self._clock - self._last_read[qubit]))
            self._leaked[qubit] = (self._leaked[qubit] & self._happens(stays)) | (level & self._happens(chance))
            self._last_read[qubit] = self._clock
        if self._is_detuned:
            self._excited[qubit] = level
        zero, one = noise.misread_midway(name)
        read = level ^ self._happens(np.where(level, one, zero))
        self._earlier[qubit], self._latest[qubit] = self._latest[qubit], read
        return read

    def _feedback(self, qubit: int, pulse: ConditionalPulse) -> None:
        heard = np.zeros(self._shots, bool)
        if pulse.source is not None:
            heard = np.where(self._happens(pulse.late), self._earlier[pulse.source], self._latest[pulse.source])
        played = (heard ^ pulse.inverted) & ~self._happens(pulse.skipped)
        noise = self._noise.channel("prx", (self._names[qubit],))
        self._pulse(qubit, noise @ _rotation(pulse.angle, pulse.phase), played)
