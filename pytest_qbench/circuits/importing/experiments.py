"""Other people's experiments, gate for gate as they were played, cut into single qubits and pairs."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch, offsets_of
from pytest_qbench.circuits.counts import Counts

# The most steps that are fitted on one place, the shortest circuits first.
MOST_STEPS = 1_000_000


class NumberedGate(NamedTuple):
    """One gate on numbered `qubits`.

    A "pulse" has an `angle` and a `phase` in radians. With a negative angle it was never played: it is a turn that
    makes a CZ into another two-qubit gate. A "z" turns by `angle` in software, and takes no time.
    A "delay" lasts `angle` µs, and "ticks" are one of `angle` times the backend's dt.
    At a "barrier" its qubits wait for each other.
    """

    kind: Literal["pulse", "z", "idle", "delay", "ticks", "cz", "barrier"]
    qubits: tuple[int, ...]
    angle: float = 0.0
    phase: float = 0.0


@dataclass(frozen=True, eq=False)
class Played:
    """One circuit with its counts.

    Attributes:
        operations: In order.
        measured: The qubits whose bits the keys of `counts` hold, from the left.
        counts: Shots by outcome.
        unusable: Why the model cannot take it, if so.
    """

    operations: Sequence[NumberedGate]
    measured: tuple[int, ...]
    counts: Mapping[str, int]
    unusable: str = ""

    @property
    def shots(self) -> int:
        return sum(self.counts.values())

    def timed(self, dt_ns: float | None) -> "Played":
        """The same without "ticks", or unusable if it has some and their length is not known."""
        if all(one.kind != "ticks" for one in self.operations):
            return self
        if dt_ns is None:
            return replace(self, unusable="their delays are in dt; give its length as dt_ns= or --dt-ns")
        operations = [
            one._replace(kind="delay", angle=one.angle * dt_ns / 1000) if one.kind == "ticks" else one
            for one in self.operations
        ]
        return replace(self, operations=operations)


@dataclass
class Cut:
    """The `circuits` with their counts, by the numbers of their qubits; and the shots, of which some are `left_out`.

    A shot of which only some qubits can be used is shared among those that it read and that had a gate.
    """

    circuits: dict[tuple[int, ...], tuple[CircuitBatch, Counts]] = field(default_factory=dict)
    shots: float = 0.0
    left_out: dict[str, float] = field(default_factory=lambda: defaultdict(float))


class _Part(NamedTuple):
    operations: list[NumberedGate]
    counts: dict[str, int]
    weight: float


def cut(experiment: Sequence[Played], names: Mapping[int, str]) -> Cut:
    """Qubits are called by their `names`."""
    found, parts = Cut(), defaultdict(list)
    driven = {one.qubits[0] for played in experiment for one in set(played.operations) if one.kind == "pulse"}
    for played in experiment:
        found.shots += played.shots
        groups = _groups(played, driven)
        if played.unusable or not groups:
            found.left_out[played.unusable or "they measure no qubit that had a gate"] += played.shots
            continue
        read = [len(set(group) & set(played.measured)) for group in groups]
        for group, count in zip(groups, read, strict=True):
            weight = played.shots * count / sum(read)
            if len(group) > 2:
                found.left_out["their circuits entangle three or more qubits"] += weight
            elif count < len(group):
                found.left_out["they read only one qubit of an entangled pair"] += weight
            else:
                parts[group].append(_part(played, group, weight))
    for group, own in sorted(parts.items()):
        own.sort(key=lambda part: len(part.operations))
        kept = int(np.searchsorted(np.cumsum([len(part.operations) for part in own]), MOST_STEPS, "right"))
        if kept < len(own):
            reason = f"only the shortest circuits are fitted, up to {MOST_STEPS:,} gates on a place"
            found.left_out[reason] += sum(part.weight for part in own[kept:])
        if kept:
            qubits = tuple(names[qubit] for qubit in group)
            counts = Counts.from_strings(qubits, [part.counts for part in own[:kept]])
            found.circuits[group] = _batch(qubits, group, [part.operations for part in own[:kept]]), counts
    return found


def _groups(played: Played, driven: set[int]) -> list[tuple[int, ...]]:
    """The qubits that gates join, as far as any of them is read. Without any gate, each qubit that is read.

    A circuit that only prepares a bit string also counts for those of its resting qubits that are `driven` in others.
    """
    gates = [one for one in played.operations if one.kind not in ("barrier", "z")]
    prepares = len({one.qubits for one in gates if one.kind == "pulse" and one.angle == np.pi}) == len(gates)
    groups = {qubit: frozenset([qubit]) for qubit in driven if prepares and gates}
    for kind, qubits, *_ in set(played.operations):
        if kind not in ("barrier", "z", "delay", "ticks"):
            joined = frozenset(qubits).union(*(groups.get(qubit, ()) for qubit in qubits))
            groups |= dict.fromkeys(joined, joined)
    found = set(groups.values()) or {frozenset([qubit]) for qubit in played.measured}
    return sorted(tuple(sorted(group)) for group in found if not group.isdisjoint(played.measured))


def _part(played: Played, group: tuple[int, ...], weight: float) -> _Part:
    columns, counts = [played.measured.index(qubit) for qubit in group], Counter[str]()
    for outcome, shots in played.counts.items():
        counts["".join(outcome[column] for column in columns)] += shots
    own = set(group)
    return _Part([one for one in played.operations if not own.isdisjoint(one.qubits)], counts, weight)


def _batch(qubits: tuple[str, ...], group: tuple[int, ...], circuits: list[list[NumberedGate]]) -> CircuitBatch:
    steps = [_Steps(group, operations) for operations in circuits]
    pulses = np.array([row for one in steps for row in one.pulses]).reshape(-1, len(group), 2)
    pulses[..., 1] = (pulses[..., 1].round(9) + np.pi) % (2 * np.pi) - np.pi
    partners = np.array([row for one in steps for row in one.partners], np.int16)
    delays = np.array([max(row) for one in steps for row in one.delays])
    return CircuitBatch(qubits, pulses, partners, offsets_of(np.array([len(one.pulses) for one in steps])), delays)


class _Steps:
    """One circuit's gates, each in the earliest step that it can have. A step is pulses, then a gate, then a delay."""

    def __init__(self, group: tuple[int, ...], operations: list[NumberedGate]) -> None:
        self._width, position = len(group), {qubit: position for position, qubit in enumerate(group)}
        self.pulses: list[list[tuple[float, float]]] = []
        self.partners: list[list[int]] = []
        self.delays: list[list[float]] = []
        self._step(0)
        # Each qubit's next free slot, of which a step has three, and the Z rotation that it has had so far.
        free, frames = [0] * len(group), [0.0] * len(group)
        for kind, qubits, angle, phase in operations:
            own = position.get(qubits[0], 0)
            if kind == "z":
                frames[own] += angle
            elif kind == "pulse":
                step = self._step((free[own] + 2) // 3)
                self.pulses[step][own], free[own] = (angle, phase - frames[own]), 3 * step + 1
            elif kind == "idle":
                step = self._step((free[own] + 1) // 3)
                self.partners[step][own], free[own] = own, 3 * step + 2
            elif kind == "delay":
                step = self._step(free[own] // 3)
                self.delays[step][own], free[own] = angle, 3 * step + 3
            elif kind == "cz":
                step = self._step((max(free) + 1) // 3)
                self.partners[step], free = [1, 0], [3 * step + 2] * 2
            elif position.keys() <= set(qubits):
                free = [max(free)] * len(group)

    def _step(self, number: int) -> int:
        if number == len(self.pulses):
            self.pulses.append([(np.nan, 0.0)] * self._width)
            self.partners.append([NO_GATE] * self._width)
            self.delays.append([0.0] * self._width)
        return number
