"""A density-matrix simulator of layers of plain operations, and the truths of its noise.

Nothing here calls the package under test. Matrices act on density matrices that are flattened row by row.
"""

from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np

PRX_NS, CZ_NS, MOVE_NS = 24.0, 48.0, 40.0
RESONATOR = "COMPR1"
_ZERO = np.array([1, 0, 0, 0], complex)


def _of_unitary(unitary):
    return np.kron(unitary, unitary.conj())


def _depolarizing(infidelity, size):
    chance, identity = infidelity * size / (size - 1), np.eye(size).ravel()
    return (1 - chance) * np.eye(size**2) + chance * np.outer(identity, identity) / size


@lru_cache(maxsize=10_000)
def _relaxation(ns, t1_us, t2_us):
    stays, coherence = np.exp(-ns / 1000 / t1_us), np.exp(-ns / 1000 / t2_us)
    return np.array([[1, 0, 0, 1 - stays], [0, coherence, 0, 0], [0, 0, coherence, 0], [0, 0, 0, stays]], complex)


@lru_cache(maxsize=10_000)
def _pulse(angle, phase, infidelity):
    cos, off = np.cos(angle / 2), -1j * np.sin(angle / 2)
    unitary = np.array([[cos, off * np.exp(-1j * phase)], [off * np.exp(1j * phase), cos]])
    return _depolarizing(infidelity, 2) @ _of_unitary(unitary)


def _by_qubit(matrix):
    """A pair's matrix, with its indices as (first's row and column, second's row and column)."""
    return matrix.reshape([2] * 8).transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(16, 16)


@cache
def _cz(phase, infidelity):
    return _by_qubit(_depolarizing(infidelity, 4) @ _of_unitary(np.diag([1, 1, 1, -np.exp(1j * phase)])))


@dataclass
class PlainChip:
    """Errors are by place, such as "A" or "A-B", with "*" for all others. Infidelities come on top of relaxation.

    `move` is the infidelity of each single MOVE, and `move_phase` the phase that a state gains in each CZ.
    """

    prx: dict = field(default_factory=lambda: {"*": 0.0004})
    amplitude: dict = field(default_factory=dict)
    cz: dict = field(default_factory=lambda: {"*": 0.004})
    cz_phase: dict = field(default_factory=dict)
    move: dict = field(default_factory=lambda: {"*": 0.001})
    move_phase: dict = field(default_factory=dict)
    lifetimes: dict = field(default_factory=lambda: {"*": (50.0, 40.0), RESONATOR: (30.0, 25.0)})
    misread: tuple = (0.01, 0.025)
    seed: int = 1

    def __post_init__(self):
        self._rng = np.random.default_rng(self.seed)

    def of(self, name, place):
        values = getattr(self, name)
        return values.get(place, values.get("*", 0.0))

    def counts(self, layers, shots):
        """`layers` hold (name, qubits, params). Every `measure` must be in the last one."""
        state, now = _State(self), 0.0
        for layer in layers[:-1]:
            start = free = now  # the resonator's gates follow one another
            for name, qubits, params in layer:
                begin = free if RESONATOR in qubits else start
                end = begin + state.play(begin, name, qubits, params)
                now, free = max(now, end), end if RESONATOR in qubits else free
        measured = [qubit for _, (qubit,), _ in layers[-1]]
        bits = state.sample(now, measured, shots, self._rng)
        bits ^= self._rng.random(bits.shape) < np.where(bits, self.misread[1], self.misread[0])
        rows, numbers = np.unique(
            np.ascontiguousarray(bits + np.uint8(48)).view(f"S{len(measured)}"), return_counts=True
        )
        return {row.decode(): number for row, number in zip(rows.tolist(), numbers.tolist(), strict=True)}

    def move_infidelity(self, qubit):
        """Of a MOVE there and back."""
        return _infidelity(self._stay(qubit, 0))

    def cz_infidelity(self, first, second, *, through_resonator=False):
        """With a resonator, it is the `first` that moves."""
        place, length = (
            (f"{second}-{RESONATOR}", CZ_NS + 2 * MOVE_NS) if through_resonator else (f"{first}-{second}", CZ_NS)
        )
        waits = [_relaxation(length, *self.of("lifetimes", qubit)) for qubit in (first, second)]
        waits[0] = self._stay(first, 1) if through_resonator else waits[0]
        return _infidelity(np.kron(*waits) @ _cz(self.of("cz_phase", place), self.of("cz", place)) @ _cz(0.0, 0.0))

    def _stay(self, qubit, czs):
        move, turn = (
            _depolarizing(self.of("move", qubit), 2),
            np.diag([1, np.exp(1j * czs * self.of("move_phase", qubit))]),
        )
        there = _relaxation(MOVE_NS + czs * CZ_NS, *self.of("lifetimes", RESONATOR))
        return _relaxation(MOVE_NS, *self.of("lifetimes", qubit)) @ move @ _of_unitary(turn) @ there @ move


def _infidelity(channel):
    size = np.sqrt(len(channel))
    return float((1 - np.trace(channel).real / size**2) * size / (size + 1))


class _State:
    """Qubits that CZs have joined share a tensor. What else a qubit meets is gathered until it is needed."""

    def __init__(self, chip):
        self._chip, self._pending, self._clock, self._groups, self._guest = chip, {}, {}, {}, None

    def play(self, now, name, qubits, params):
        """Returns how long it takes."""
        chip, qubit = self._chip, qubits[0]
        if name == "delay":
            return params[0]
        if name == "prx":
            angle = params[0] * (1 + chip.of("amplitude", qubit))
            self._apply(now, qubit, _pulse(angle, params[1], chip.of("prx", qubit)))
            return PRX_NS
        if name == "move":
            self._apply(now, qubit, _depolarizing(chip.of("move", qubit), 2))
            self._guest = None if self._guest else qubit
            return MOVE_NS
        assert name == "cz", name
        place = "-".join(qubits)
        if qubits[1] == RESONATOR:
            self._apply(now, self._guest, _of_unitary(np.diag([1, np.exp(1j * chip.of("move_phase", self._guest))])))
            qubits = qubit, self._guest
        self._join(now, qubits, _cz(chip.of("cz_phase", place), chip.of("cz", place)))
        return CZ_NS

    def sample(self, now, measured, shots, rng):
        drawn = {}
        for qubit in measured:
            if qubit not in drawn:
                for member in self._group(qubit)[0]:
                    self._settle(now, member)
                members, tensor = self._group(qubit)
                chances = tensor[np.ix_(*[[0, 3]] * len(members))].real.clip(0).ravel()
                outcomes = np.minimum(chances.cumsum().searchsorted(rng.random(shots)), len(chances) - 1)
                drawn |= {member: outcomes >> shift & 1 for shift, member in enumerate(reversed(members))}
        return np.array([drawn[qubit] for qubit in measured], bool).T

    def _apply(self, now, qubit, matrix):
        if waited := now - self._clock.get(qubit, now):
            times = self._chip.of("lifetimes", RESONATOR if qubit == self._guest else qubit)
            matrix = matrix @ _relaxation(waited, *times)
        self._clock[qubit] = now
        self._pending[qubit] = matrix @ self._pending[qubit] if qubit in self._pending else matrix

    def _group(self, qubit):
        return self._groups.setdefault(qubit, [[qubit], _ZERO])

    def _settle(self, now, qubit):
        self._apply(now, qubit, np.eye(4))
        group = self._group(qubit)
        group[1] = np.swapaxes(
            np.swapaxes(group[1], group[0].index(qubit), -1) @ self._pending.pop(qubit).T, group[0].index(qubit), -1
        )

    def _join(self, now, pair, matrix):
        for qubit in pair:
            self._settle(now, qubit)
        group, other = map(self._group, pair)
        if group is not other:
            group[:] = group[0] + other[0], np.multiply.outer(group[1], other[1])
            self._groups |= dict.fromkeys(other[0], group)
        axes = [group[0].index(qubit) for qubit in pair]
        front = np.moveaxis(group[1], axes, (0, 1))
        group[1] = np.moveaxis((matrix @ front.reshape(16, -1)).reshape(front.shape), (0, 1), axes)
