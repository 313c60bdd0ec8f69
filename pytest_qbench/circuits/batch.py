"""Many layered circuits in a few arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from pytest_qbench.circuits.pulses import track_frames

NO_GATE = -1
# In place of a partner: the qubit's state goes into the device's resonator and straight back.
VISIT = -2
# What a qubit does at the end of a step. 0 is nothing.
MEASURE, RESET = 1, 2

_Rows = slice | np.ndarray
_ALL = slice(None)


@dataclass(frozen=True, eq=False, repr=False)
class CircuitBatch:
    """Circuits that start in |0…0⟩ and end by measuring all of `qubits`. Build them with `from_gates`.

    A circuit is a run of steps. A step is a layer of PRX pulses, a layer of CZs and a delay, with a barrier after
    each. It may end by measuring or resetting qubits. The steps of all circuits are stacked as rows, so circuits may
    differ in length. `len(batch)` counts the circuits.

    Attributes:
        qubits: The device's names for the qubits, in the order of every qubit axis.
        pulses: [row, qubit, 2], each pulse's angle and phase in radians. An angle of NaN plays nothing.
        partners: [row, qubit], the position of the qubit's CZ partner, its own position for an idle gate, `VISIT`
            or `NO_GATE`. The two qubits of a CZ name each other.
        offsets: [circuit + 1]. Circuit i has the rows `offsets[i]:offsets[i + 1]`.
        delays: [row], for how many µs all qubits wait at the end of the step. By default they do not.
        actions: [row, qubit], `MEASURE`, `RESET` or 0: what the qubit does after the delay.
        conditions: [row, qubit], the position of the qubit whose latest measurement must have read 1 for this one's
            pulse to be played, or `NO_GATE`. This and `actions` are None unless the batch is `mid_circuit`.
    """

    qubits: tuple[str, ...]
    pulses: np.ndarray
    partners: np.ndarray
    offsets: np.ndarray
    delays: np.ndarray = field(default_factory=lambda: np.zeros(0))
    actions: np.ndarray | None = None
    conditions: np.ndarray | None = None

    def __post_init__(self) -> None:
        if self.actions is not None or self.conditions is not None:
            actions, conditions = self._actions_and_conditions()
            if actions.min(initial=0) < 0 or actions.max(initial=0) > RESET:
                raise ValueError("each action must be MEASURE, RESET or 0")
            is_used = actions.any() or (conditions != NO_GATE).any()
            object.__setattr__(self, "actions", actions if is_used else None)
            object.__setattr__(self, "conditions", conditions if is_used else None)
        if not self.delays.any():
            object.__setattr__(self, "delays", np.zeros(len(self.pulses)))
        elif self.delays.shape != (len(self.pulses),) or not (np.isfinite(self.delays) & (self.delays >= 0)).all():
            raise ValueError("each step needs one delay, in µs, that is finite and not negative")

    @staticmethod
    def from_gates(
        qubits: Sequence[str],
        gates: np.ndarray,
        partners: np.ndarray | None = None,
        *,
        keep: np.ndarray | None = None,
        close: np.ndarray | None = None,
        offset: float = 0.0,
        delays: np.ndarray | float = 0.0,
        actions: np.ndarray | None = None,
        conditions: np.ndarray | None = None,
    ) -> "CircuitBatch":
        """Compile one-qubit gates to pulses, with their Z rotations tracked in software.

        Args:
            qubits: The device's names for the qubits.
            gates: [circuit, step, qubit, 3], each gate Rz(z)·PRX(angle, phase) as (angle, phase, z) in radians.
            partners: The CZs and idle gates that follow each step's pulses, coded as in the class. It is broadcast to
                [circuit, step, qubit]. By default there are none.
            keep: Which steps [circuit, step] to play; by default all. The others must hold only identities.
            close: Which steps [step] are π pulses that take up the tracked rotation; see `pulses.track_frames`.
            offset: Radians to add to every pulse's phase.
            delays: The µs that all qubits wait after each step, broadcast to [circuit, step].
            actions: The measurements and resets that end each step, coded as in the class and broadcast as `partners`.
            conditions: Likewise the pulses that depend on a measurement. The z of such a gate must be 0.
        """
        shape = gates.shape[:3]
        links = np.broadcast_to(NO_GATE if partners is None else partners, shape).astype(np.int16)
        kept = np.ones(shape[:2], bool) if keep is None else keep
        pulses = track_frames(gates, close, offset)
        waits = np.broadcast_to(np.asarray(delays, float), shape[:2])
        rows = (part.reshape(kept.size, *part.shape[2:]) for part in (pulses, links, waits))
        pulses, links, waits = (part if keep is None else part[kept.ravel()] for part in rows)
        ends, ifs = (None if part is None else np.broadcast_to(part, shape)[kept] for part in (actions, conditions))
        batch = CircuitBatch(tuple(qubits), pulses, links, offsets_of(kept.sum(axis=1)), waits.copy(), ends, ifs)
        if (
            batch.conditions is not None
            and (np.abs(np.sin(gates[kept][batch.conditions != NO_GATE, 2] / 2)) > 1e-9).any()
        ):
            raise ValueError("a gate that depends on a measurement must be a bare pulse, with a z of 0")
        return batch

    @staticmethod
    def concatenate(batches: Sequence["CircuitBatch"]) -> "CircuitBatch":
        """One batch of all the circuits, in order. Every batch must have the same `qubits`."""
        is_mid_circuit = any(batch.mid_circuit for batch in batches)
        further = zip(*(batch._actions_and_conditions() for batch in batches if is_mid_circuit), strict=True)
        return CircuitBatch(
            batches[0].qubits,
            np.concatenate([batch.pulses for batch in batches]),
            np.concatenate([batch.partners for batch in batches]),
            offsets_of(np.concatenate([batch.steps for batch in batches])),
            np.concatenate([batch.delays for batch in batches]),
            *map(np.concatenate, further),
        )

    @staticmethod
    def side_by_side(batches: Sequence["CircuitBatch"]) -> "CircuitBatch":
        """Run batches on disjoint qubits at once. Shorter circuits start late, and wait in |0⟩.

        A step's delay is the longest that any of the batches has there.
        """
        if len(batches) == 1:
            return batches[0]
        steps = np.zeros(max(map(len, batches)), int)
        for batch in batches:
            steps[: len(batch)] = np.maximum(steps[: len(batch)], batch.steps)
        qubits = tuple(qubit for batch in batches for qubit in batch.qubits)
        offsets = offsets_of(steps)
        pulses = np.zeros((offsets[-1], len(qubits), 2))
        pulses[..., 0] = np.nan
        partners = np.full((offsets[-1], len(qubits)), NO_GATE, np.int16)
        delays, first = np.zeros(offsets[-1]), 0
        actions = conditions = None
        if any(batch.mid_circuit for batch in batches):
            actions, conditions = np.zeros_like(partners), partners.copy()
        for batch in batches:
            rows = row_ranges(offsets[1 : len(batch) + 1] - batch.steps, batch.steps)
            columns = slice(first, first + len(batch.qubits))
            pulses[rows, columns] = batch.pulses
            partners[rows, columns] = np.where(batch.partners < 0, batch.partners, batch.partners + first)
            delays[rows] = np.maximum(delays[rows], batch.delays)
            if actions is not None and conditions is not None:
                actions[rows, columns], sources = batch._actions_and_conditions()
                conditions[rows, columns] = np.where(sources == NO_GATE, NO_GATE, sources + first)
            first = columns.stop
        return CircuitBatch(qubits, pulses, partners, offsets, delays, actions, conditions)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def steps(self) -> np.ndarray:
        """The number of steps [circuit]."""
        return np.diff(self.offsets)

    def take(self, circuits: np.ndarray) -> "CircuitBatch":
        """A copy of the circuits with the indices circuits[chosen], in that order."""
        steps = self.steps[circuits]
        return self.of_rows(row_ranges(self.offsets[circuits], steps), offsets_of(steps))

    def window(self, start: int, stop: int) -> "CircuitBatch":
        """Circuits `start:stop`, sharing their pulses and partners with this batch."""
        rows = slice(self.offsets[start], self.offsets[stop])
        return self.of_rows(rows, self.offsets[start : stop + 1] - rows.start)

    def of_rows(self, rows: _Rows, offsets: np.ndarray) -> "CircuitBatch":
        """The circuits that offsets[circuit + 1] cut from these rows."""
        further = (None if part is None else part[rows] for part in (self.actions, self.conditions))
        return CircuitBatch(self.qubits, self.pulses[rows], self.partners[rows], offsets, self.delays[rows], *further)

    def on(self, qubits: Sequence[str]) -> "CircuitBatch":
        """The circuits on these qubits, which no CZ or condition may leave. A qubit that is new here does nothing."""
        if tuple(qubits) == self.qubits:
            return self
        width = len(self.qubits)
        columns = [self.column.get(qubit, 0) for qubit in qubits]
        new = np.array([qubit not in self.column for qubit in qubits])
        position = np.array([NO_GATE] * width + [VISIT, NO_GATE], np.int16)
        position[np.array(columns)[~new]] = np.flatnonzero(~new)
        pulses, partners = self.pulses[:, columns], position[self.partners[:, columns]]
        pulses[:, new], partners[:, new] = (np.nan, 0.0), NO_GATE
        actions = None if self.actions is None else self.actions[:, columns] * ~new
        conditions = None if self.conditions is None else np.where(new, NO_GATE, position[self.conditions[:, columns]])
        return CircuitBatch(tuple(qubits), pulses, partners, self.offsets, self.delays, actions, conditions)

    def _actions_and_conditions(self) -> tuple[np.ndarray, np.ndarray]:
        shape = self.partners.shape
        actions = np.zeros(shape, np.int8) if self.actions is None else self.actions.astype(np.int8, copy=False)
        conditions = np.full(shape, NO_GATE) if self.conditions is None else self.conditions
        return actions, conditions.astype(np.int16, copy=False)

    @property
    def mid_circuit(self) -> bool:
        """Whether any circuit measures or resets before its end."""
        return self.actions is not None

    @cached_property
    def measurements(self) -> tuple[str, ...]:
        """The names of the columns of its counts: the `qubits`, and then "QB1#1", "QB1#2", … for those midway.

        A circuit that measures a qubit less often than another does reads 0 in the columns that it lacks.
        """
        if self.actions is None:
            return self.qubits
        most = np.add.reduceat(self.actions == MEASURE, self.offsets[:-1], dtype=int).max(axis=0).tolist()
        midway = (
            measurement_name(qubit, n + 1) for qubit, own in zip(self.qubits, most, strict=True) for n in range(own)
        )
        return (*self.qubits, *midway)

    def measurements_of_each(self) -> list[tuple[str, ...]]:
        """For each circuit, those of the `measurements` that it makes."""
        if not self.mid_circuit:
            return [self.qubits] * len(self)
        return [self.window(index, index + 1).measurements for index in range(len(self))]

    def pulsed(self, rows: _Rows = _ALL) -> np.ndarray:
        """Whether each qubit gets a pulse [row, qubit]."""
        return np.isfinite(self.pulses[rows, :, 0])

    def gated(self, rows: _Rows = _ALL) -> np.ndarray:
        """Whether it has a CZ, an idle gate or a visit [row, qubit]."""
        return self.partners[rows] != NO_GATE

    def idling(self, rows: _Rows = _ALL) -> np.ndarray:
        """Whether it has an idle gate [row, qubit]."""
        return self.partners[rows] == np.arange(len(self.qubits))

    def in_cz(self, rows: _Rows = _ALL) -> np.ndarray:
        """Whether it has a CZ [row, qubit]."""
        return (self.partners[rows] >= 0) & ~self.idling(rows)

    def visiting(self, rows: _Rows = _ALL) -> np.ndarray:
        """Whether it has a `VISIT` [row, qubit]."""
        return self.partners[rows] == VISIT

    @cached_property
    def has_visits(self) -> bool:
        return bool(self.partners.min(initial=0) == VISIT)

    def has_cz(self, first: int, second: int, rows: _Rows = _ALL) -> np.ndarray:
        """Whether the qubits at these two positions have a CZ [row]."""
        return self.partners[rows, first] == second

    def czs(self, rows: _Rows = _ALL, *, with_idles: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each CZ's place among the rows, and its lower and its higher position: all [gate], in order.

        An idle gate, if those are wanted, has the same position twice.
        """
        partners = self.partners[rows]
        steps, first = np.nonzero(partners > np.arange(len(self.qubits)) - with_idles)
        return steps, first, partners[steps, first]

    def gate_times(self, times: np.ndarray, czs_at_once: int | None) -> np.ndarray:
        """How long each step's CZs and idle gates take [row], from the times[gate] of `czs(with_idles=True)`."""
        rows, first, second = self.czs(with_idles=True)
        turn = np.zeros(len(rows), int)
        if czs_at_once:
            is_cz = first != second
            turn[is_cz] = (np.arange(is_cz.sum()) - rows[is_cz].searchsorted(rows[is_cz])) // czs_at_once
        slowest = np.zeros((len(self.pulses), turn.max(initial=0) + 1))
        np.maximum.at(slowest, (rows, turn), times)
        return slowest.sum(axis=1)

    @cached_property
    def column(self) -> dict[str, int]:
        """Each qubit's place in `qubits`."""
        return {qubit: position for position, qubit in enumerate(self.qubits)}

    def rows(self) -> Iterator[slice]:
        """The rows of each circuit."""
        return (slice(start, stop) for start, stop in pairwise(self.offsets.tolist()))

    @cached_property
    def couplers(self) -> list[tuple[str, str]]:
        """The pairs that get a CZ."""
        width = len(self.qubits)
        _, first, second = self.czs()
        codes = np.unique(first * width + second)
        return [(self.qubits[code // width], self.qubits[code % width]) for code in codes]

    def gate_counts(self) -> np.ndarray:
        """The total [circuit] of all operations before the end. A delay counts as an idle gate on each qubit."""
        per_step = self.pulsed().sum(1) + (self.partners >= np.arange(len(self.qubits))).sum(1)
        per_step += self.visiting().sum(1) if self.has_visits else 0
        per_step += len(self.qubits) * (self.delays > 0)
        per_step += 0 if self.actions is None else np.count_nonzero(self.actions, axis=1)
        return np.diff(offsets_of(per_step)[self.offsets])


def measurement_name(qubit: str, number: int) -> str:
    """That of the qubit's first, second, … measurement before the end of a circuit, such as "QB1#1"."""
    return f"{qubit}#{number}"


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    """Where pieces of sizes[piece] start when laid end to end, and then their total: [piece + 1]."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    offsets[1:] = np.cumsum(sizes)
    return offsets


def row_ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The indices [row] of the ranges `start:start + size`, joined, for starts[range] and sizes[range]."""
    return np.repeat(starts - offsets_of(sizes)[:-1], sizes) + np.arange(sizes.sum())
