"""Many layered circuits in a few arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from pytest_qbench.circuits.pulses import track_frames

NO_GATE = -1


@dataclass(frozen=True, eq=False, repr=False)
class CircuitBatch:
    """Circuits that start in |0…0⟩ and end by measuring all of `qubits`. Build them with `from_gates`.

    A circuit is a run of steps. A step is a layer of PRX pulses, a layer of CZs and a delay, with a barrier after
    each. The steps of all circuits are stacked as rows, so circuits may differ in length. `len(batch)` counts the
    circuits.

    Attributes:
        qubits: The device's names for the qubits, in the order of every qubit axis.
        pulses: [row, qubit, 2], each pulse's angle and phase in radians. An angle of NaN plays nothing.
        partners: [row, qubit], the position of the qubit's CZ partner, its own position for an idle gate, or
            `NO_GATE`. The two qubits of a CZ name each other.
        offsets: [circuit + 1]. Circuit i has the rows `offsets[i]:offsets[i + 1]`.
        delays: [row], for how many µs all qubits wait at the end of the step. By default they do not.
    """

    qubits: tuple[str, ...]
    pulses: np.ndarray
    partners: np.ndarray
    offsets: np.ndarray
    delays: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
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
        """
        shape = gates.shape[:3]
        links = np.broadcast_to(NO_GATE if partners is None else partners, shape).astype(np.int16)
        kept = np.ones(shape[:2], bool) if keep is None else keep
        pulses = track_frames(gates, close, offset)
        waits = np.broadcast_to(np.asarray(delays, float), shape[:2])
        rows = (part.reshape(kept.size, *part.shape[2:]) for part in (pulses, links, waits))
        pulses, links, waits = (part if keep is None else part[kept.ravel()] for part in rows)
        return CircuitBatch(tuple(qubits), pulses, links, offsets_of(kept.sum(axis=1)), waits.copy())

    @staticmethod
    def concatenate(batches: Sequence["CircuitBatch"]) -> "CircuitBatch":
        """One batch of all the circuits, in order. Every batch must have the same `qubits`."""
        return CircuitBatch(
            batches[0].qubits,
            np.concatenate([batch.pulses for batch in batches]),
            np.concatenate([batch.partners for batch in batches]),
            offsets_of(np.concatenate([batch.steps for batch in batches])),
            np.concatenate([batch.delays for batch in batches]),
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
        for batch in batches:
            rows = row_ranges(offsets[1 : len(batch) + 1] - batch.steps, batch.steps)
            columns = slice(first, first + len(batch.qubits))
            pulses[rows, columns] = batch.pulses
            partners[rows, columns] = np.where(batch.partners == NO_GATE, NO_GATE, batch.partners + first)
            delays[rows] = np.maximum(delays[rows], batch.delays)
            first = columns.stop
        return CircuitBatch(qubits, pulses, partners, offsets, delays)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def steps(self) -> np.ndarray:
        """The number of steps [circuit]."""
        return np.diff(self.offsets)

    def take(self, circuits: np.ndarray) -> "CircuitBatch":
        """A copy of the circuits with the indices circuits[chosen], in that order."""
        steps = self.steps[circuits]
        rows = row_ranges(self.offsets[circuits], steps)
        return CircuitBatch(self.qubits, self.pulses[rows], self.partners[rows], offsets_of(steps), self.delays[rows])

    def window(self, start: int, stop: int) -> "CircuitBatch":
        """Circuits `start:stop`, sharing their pulses and partners with this batch."""
        rows = slice(self.offsets[start], self.offsets[stop])
        offsets = self.offsets[start : stop + 1] - rows.start
        return CircuitBatch(self.qubits, self.pulses[rows], self.partners[rows], offsets, self.delays[rows])

    def on(self, qubits: Sequence[str]) -> "CircuitBatch":
        """The circuits on these qubits, which no CZ may leave. A qubit that is new here does nothing."""
        if tuple(qubits) == self.qubits:
            return self
        width = len(self.qubits)
        columns = [self.column.get(qubit, 0) for qubit in qubits]
        new = np.array([qubit not in self.column for qubit in qubits])
        position = np.full(width + 1, NO_GATE, np.int16)
        position[np.array(columns)[~new]] = np.flatnonzero(~new)
        pulses, partners = self.pulses[:, columns], position[self.partners[:, columns]]
        pulses[:, new], partners[:, new] = (np.nan, 0.0), NO_GATE
        return CircuitBatch(tuple(qubits), pulses, partners, self.offsets, self.delays)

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
        rows, first = np.nonzero(self.partners > np.arange(width))
        codes = np.unique(first * width + self.partners[rows, first])
        return [(self.qubits[code // width], self.qubits[code % width]) for code in codes]

    def gate_counts(self) -> np.ndarray:
        """The total [circuit] of pulses, CZs and idle gates. A delay counts as an idle gate on each qubit."""
        per_step = np.isfinite(self.pulses[..., 0]).sum(1) + (self.partners >= np.arange(len(self.qubits))).sum(1)
        per_step += len(self.qubits) * (self.delays > 0)
        return np.diff(offsets_of(per_step)[self.offsets])


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    """Where pieces of sizes[piece] start when laid end to end, and then their total: [piece + 1]."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    offsets[1:] = np.cumsum(sizes)
    return offsets


def row_ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The indices [row] of the ranges `start:start + size`, joined, for starts[range] and sizes[range]."""
    return np.repeat(starts - offsets_of(sizes)[:-1], sizes) + np.arange(sizes.sum())
