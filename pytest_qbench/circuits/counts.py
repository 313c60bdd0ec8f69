"""What a device answered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, pairwise, takewhile

import numpy as np

from pytest_qbench.circuits.batch import measurement_name, offsets_of, row_ranges
from pytest_qbench.circuits.paulis import subset_means, subsets, walsh_hadamard

_WIDE, _MANY_ROWS, _ROWS_AT_ONCE = 16, 64, 512


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """The measured outcomes of a batch of circuits. `len(counts)` is the number of circuits.

    Only outcomes that occurred are held, so nothing grows as 2ⁿ except `probabilities` and the parities. In their
    outcome and subset indices the first qubit is the most significant bit.

    Attributes:
        qubits: The name of each measurement, in the order of every qubit axis. That at the end of a circuit has its
            qubit's name, and those before it are "QB1#1", "QB1#2" and so on.
        bits: The outcomes [row, qubit], 0 or 1. One circuit's outcome may fill more than one row.
        weights: The number of shots [row] that each row stands for.
        offsets: [circuit + 1]. Circuit i has the rows `offsets[i]:offsets[i + 1]`.
    """

    qubits: tuple[str, ...]
    bits: np.ndarray
    weights: np.ndarray
    offsets: np.ndarray

    @staticmethod
    def from_shots(qubits: Sequence[str], shots: np.ndarray) -> "Counts":
        """Counts from the bits of single shots, shots[circuit, shot, qubit]."""
        circuits, repeats, width = shots.shape
        if 2**width > repeats:
            rows = shots.reshape(-1, width).astype(np.uint8)
            return Counts(tuple(qubits), rows, np.ones(len(rows), np.int32), np.arange(circuits + 1) * repeats)
        codes = _codes(shots) + (np.arange(circuits)[:, None] << width)
        return Counts._from_table(qubits, np.bincount(codes.ravel(), minlength=circuits << width).reshape(circuits, -1))

    @staticmethod
    def _from_table(qubits: Sequence[str], table: np.ndarray) -> "Counts":
        seen = table > 0
        bits = subsets(len(qubits))[np.nonzero(seen)[1]]
        return Counts(tuple(qubits), bits, table[seen].astype(np.int32), offsets_of(seen.sum(axis=1)))

    @staticmethod
    def from_strings(qubits: Sequence[str], tables: Sequence[Mapping[str, int]]) -> "Counts":
        """From one {bit string: count} per circuit, the first qubit's bit on the left."""
        strings = [string for table in tables for string in table]
        weights = np.array([count for table in tables for count in table.values()], np.int32)
        bits = np.frombuffer("".join(strings).encode(), np.uint8) - np.uint8(ord("0"))
        if any(len(string) != len(qubits) for string in strings) or (bits > 1).any() or (weights < 0).any():
            raise ValueError(f"expected counts of {len(qubits)}-bit strings")
        sizes = np.array([len(table) for table in tables])
        return Counts(tuple(qubits), bits.reshape(-1, len(qubits)), weights, offsets_of(sizes))

    @staticmethod
    def gather(pieces: Sequence[tuple[int, "Counts"]]) -> "Counts":
        """Join (first circuit, counts) pieces. Pieces that overlap add their shots."""
        circuit = np.concatenate([first + piece.circuit for first, piece in pieces])
        order = np.argsort(circuit, kind="stable")
        qubits = pieces[0][1].qubits
        bits = np.concatenate([piece.on(qubits).bits for _, piece in pieces])
        weights = np.concatenate([piece.weights for _, piece in pieces])
        total = max(first + len(piece) for first, piece in pieces)
        bits = _by_qubit(bits, order) if len(qubits) > _WIDE else bits[order]
        return Counts(qubits, bits, weights[order], offsets_of(np.bincount(circuit, minlength=total)))

    @staticmethod
    def concatenate(pieces: Sequence["Counts"]) -> "Counts":
        """The counts of all the pieces' circuits, one piece after another."""
        starts = offsets_of(np.array([len(piece) for piece in pieces]))
        return Counts.gather(list(zip(starts.tolist(), pieces, strict=False)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def circuit(self) -> np.ndarray:
        """The index [row] of the circuit that each row belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    @cached_property
    def shots(self) -> np.ndarray:
        """The shots [circuit] that the device returned, which may differ from the number that the plan asked for."""
        return self._sums(self.weights)

    def on(self, qubits: Sequence[str]) -> "Counts":
        """The marginal on these qubits, in this order."""
        if tuple(qubits) == self.qubits:
            return self
        return replace(self, qubits=tuple(qubits), bits=self.bits[:, self._columns(qubits)])

    def widened(self, names: Sequence[str]) -> "Counts":
        """Like `on`, but a measurement that these counts lack reads 0."""
        if tuple(names) == self.qubits:
            return self
        shared = [column for column, name in enumerate(names) if name in self._column]
        bits = np.zeros((len(self.bits), len(names)), np.uint8)
        bits[:, shared] = self.bits[:, self._columns([names[column] for column in shared])]
        return replace(self, qubits=tuple(names), bits=bits)

    def midway(self, qubit: str) -> np.ndarray:
        """The outcomes [row, measurement] of the qubit's measurements before the end, in their order."""
        names = (measurement_name(qubit, number) for number in count(1))
        return self.bits[:, self._columns(list(takewhile(self._column.__contains__, names)))]

    def merged_on(self, qubits: Sequence[str]) -> "Counts":
        """The same with each outcome in one row, if that saves rows. It then holds nothing of these counts."""
        width = len(qubits)
        if tuple(qubits) == self.qubits or len(self) << width > len(self.bits):
            return self.on(qubits)
        codes = self.circuit.copy()
        for column in self._columns(qubits):
            codes <<= 1
            codes += self.bits[:, column]
        return Counts._from_table(qubits, np.bincount(codes, self.weights, len(self) << width).reshape(len(self), -1))

    def _columns(self, qubits: Sequence[str]) -> list[int]:
        try:
            return [self._column[qubit] for qubit in qubits]
        except KeyError as error:
            raise ValueError(f"these counts have no qubit {error}") from None

    @cached_property
    def _column(self) -> dict[str, int]:
        return {qubit: column for column, qubit in enumerate(self.qubits)}

    def take(self, circuits: np.ndarray) -> "Counts":
        """The counts of the circuits with the indices circuits[chosen], in that order."""
        sizes = np.diff(self.offsets)[circuits]
        rows = row_ranges(self.offsets[circuits], sizes)
        return Counts(self.qubits, self.bits[rows], self.weights[rows], offsets_of(sizes))

    def flipped(self, flips: np.ndarray) -> "Counts":
        """A copy with the bits inverted where flips[circuit, qubit] is 1.

        Pass each circuit's ideal outcome, and a shot without an error reads all zeros.
        """
        flips = np.broadcast_to(flips, (len(self), len(self.qubits))).astype(
            np.promote_types(self.bits.dtype, np.uint8)
        )
        bits = flips.repeat(np.diff(self.offsets), axis=0)
        bits ^= self.bits  # in place, since there may be millions
        return replace(self, bits=bits)

    def mean(self, per_row: np.ndarray) -> np.ndarray:
        """The mean [circuit] over each circuit's shots of per_row[row], such as a column of `bits`."""
        return self._sums(self.weights * per_row) / self.shots

    def _sums(self, per_row: np.ndarray) -> np.ndarray:
        if len(self.bits) < _MANY_ROWS * len(self) or not np.diff(self.offsets).all():
            return np.bincount(self.circuit, per_row, len(self))
        return np.add.reduceat(per_row, self.offsets[:-1], dtype=float)

    def ones(self) -> np.ndarray:
        """The share [circuit, qubit] of the shots that read 1."""
        if len(self.bits) < _MANY_ROWS * len(self) or self.shots.max() > 2**24:
            return np.stack([self.mean(bits) for bits in self.bits.T], axis=1)
        weights = self.weights.astype(np.float32)  # exact for so few shots
        rows = (slice(*ends) for ends in pairwise(self.offsets.tolist()))
        return np.array([weights[own] @ self.bits[own].astype(np.float32) for own in rows], float) / self.shots[:, None]

    def polarizations(self) -> np.ndarray:
        """The effective polarization [circuit]: 1 if every shot reads all zeros, 0 for uniformly random bits.

        It is (Σ (−1/2)ᵏ·hₖ − 4⁻ⁿ)/(1 − 4⁻ⁿ), where hₖ is the share of shots with k ones. For another ideal outcome,
        call `flipped` first.
        """
        width = len(self.qubits)
        # [row], whole numbers so that nothing is truncated
        distances = np.einsum("rq->r", self.bits, dtype=np.uint8 if width < 256 else np.int64, casting="unsafe")
        weight_of_distance = (-0.5) ** np.arange(width + 1)
        adjusted = self.mean(weight_of_distance.take(distances))
        return (adjusted - 4.0**-width) / (1 - 4.0**-width)

    def probabilities(self) -> np.ndarray:
        """The share [circuit, outcome] of the shots that gave each of the 2ⁿ outcomes."""
        width = len(self.qubits)
        table = np.bincount(_codes(self.bits) + (self.circuit << width), self.weights, len(self) << width)
        return table.reshape(len(self), -1) / self.shots[:, None]

    def parities(self) -> np.ndarray:
        """The mean parity [circuit, subset] of every subset of the qubits: ⟨Z…Z⟩, from −1 to 1.

        Subset 0 is empty, and the last one holds all qubits.
        """
        return walsh_hadamard(self.probabilities())

    def centred_parities(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Parities after offsets[qubit] is subtracted from each qubit's reading of ±1.

        Returns:
            The parities [circuit, subset], and estimates [circuit, subset] of their squares that shot noise does not
                bias.
        """
        probabilities, shots = self.probabilities(), self.shots[:, None]
        readings = np.stack([1 - offsets, -1 - offsets], axis=1)
        means, of_squares = (subset_means(probabilities, values) for values in (readings, readings**2))
        return means, (shots * means**2 - of_squares) / (shots - 1)


def _codes(bits: np.ndarray) -> np.ndarray:
    """The outcome index [...] of bits[..., qubit]."""
    return bits.astype(np.int64) @ (1 << np.arange(bits.shape[-1])[::-1])


def _by_qubit(bits: np.ndarray, order: np.ndarray) -> np.ndarray:
    """bits[order], laid out so that reading one qubit does not touch the others' memory."""
    result = np.empty(bits.shape, bits.dtype, order="F")
    for start in range(0, len(order), _ROWS_AT_ONCE):
        result[start : start + _ROWS_AT_ONCE] = bits[order[start : start + _ROWS_AT_ONCE]]
    return result
