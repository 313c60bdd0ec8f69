"""What all of the benchmark's plans share: where circuits run, and how their shots are counted."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.circuits.turns import turns
from pytest_qbench.protocols.estimators.patch_circuits import FLIP_X, HALF_X, REST, PatchCircuit, on_chip, opposite
from pytest_qbench.protocols.interface.case import MIN_SAMPLES, Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan

# Delays are whole multiples of this many µs, which the time grids of devices can play.
GRID_US = 0.032
PROBE_SHOTS = 112


class ChipCircuit(NamedTuple):
    """One circuit on the whole chip, with its columns. What `number` counts depends on the `sort`."""

    circuit: CircuitBatch
    sort: str
    number: int = 0
    turn: int = -1
    bits: np.ndarray | None = None


class Sites:
    """The qubits and couplers of a scope as positions, and the turns that they take. Its payload may be one turn."""

    def __init__(self, scope: Case, context: Context) -> None:
        whole = context.topology.restricted(scope.qubits)
        couplers = scope.payload if scope.payload and scope.kind == "cz" else whole.couplers
        self.chip = Topology.of(whole.qubits, [pair for pair in couplers if pair not in context.uncalibrated])
        self.qubits, self.width = self.chip.qubits, len(self.chip.qubits)
        self.position = {qubit: index for index, qubit in enumerate(self.qubits)}
        self.every = np.arange(self.width)[:, None]
        self.pairs = np.array([self.positions(pair) for pair in self.chip.couplers], int).reshape(-1, 2)
        self.qubit_turns = np.array(turns(whole, [(qubit,) for qubit in self.qubits], context.parallel))
        self.pair_turns = np.array(turns(whole, self.chip.couplers, context.parallel), int)

    def positions(self, place: Place) -> list[int]:
        return [self.position[qubit] for qubit in place]

    def played(self, circuit: PatchCircuit, places: np.ndarray) -> CircuitBatch:
        """On places[place, qubit], while all other qubits rest."""
        return on_chip(self.qubits, [(circuit, places)])

    def preparing(self, bits: np.ndarray) -> CircuitBatch:
        """One step that flips the qubits whose bits[qubit] are set."""
        pulses = np.where(bits[:, None], FLIP_X, REST)[None, :, None]
        return self.played(PatchCircuit(pulses, np.zeros(1, bool), np.zeros(1)), self.every)

    @property
    def filler(self) -> int:
        """The qubit that gets pulses only to pass the time: one with few neighbours to disturb."""
        return min(range(self.width), key=lambda at: len(self.chip.neighbours[self.qubits[at]]))

    def filled(self, steps: int) -> CircuitBatch:
        """π/2 pulses on the `filler`: there, back, back and there. Their crosstalk cancels, even beside a detuning."""
        pulses = np.resize([HALF_X, opposite(HALF_X), opposite(HALF_X), HALF_X], (steps, 1, 1, 2))
        return self.played(PatchCircuit(pulses, np.zeros(steps, bool), np.zeros(steps)), np.array([[self.filler]]))


def in_a_row(*parts: CircuitBatch) -> CircuitBatch:
    """One circuit that plays these one after the other."""
    joined = CircuitBatch.concatenate(parts)
    return joined.of_rows(slice(None), joined.offsets[[0, -1]])


def on_grid(delay: float) -> float:
    """The nearest delay in µs that can be played."""
    return round(round(delay / GRID_US) * GRID_US, 3)


def shots_of(options: Options, context: Context, usual: int) -> int:
    """Per circuit. These circuits are no random draws, so more samples only mean more shots."""
    samples, shots = context.size(options, samples=MIN_SAMPLES, shots=usual, full_samples=2 * MIN_SAMPLES)
    return max(2, round(shots * samples / MIN_SAMPLES))


def plan_of(entries: Sequence[ChipCircuit], shots: int, tables: dict[str, np.ndarray]) -> Plan:
    """In this order. All circuits are in block 0, so that after several looks the block is the look."""
    none = np.zeros(len(entries[0].circuit.qubits), bool)
    columns = {name: np.array([getattr(entry, name) for entry in entries]) for name in ("sort", "number", "turn")}
    columns["bits"] = np.array([none if entry.bits is None else entry.bits for entry in entries], bool)
    columns["block"] = np.zeros(len(entries), int)
    return Plan(CircuitBatch.concatenate([entry.circuit for entry in entries]), shots, columns, {}, tables)


class Tally:
    """A plan's counts, as each qubit's ones in any choice of circuits."""

    def __init__(self, plan: Plan, counts: Counts) -> None:
        self.plan, self.counts = plan, counts.on(plan.circuits.qubits)
        self.shots, self.ones = self.counts.shots, self.counts.ones()

    def of_first_look(self) -> "Tally":
        """The same without the shots that an adaptive run has added."""
        first = copy.copy(self)
        first.shots = self.shots * (self.plan["block"] == 0)
        return first

    def share(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share of ones [qubit] in the circuits that chosen[circuit, qubit or 1] marks, and its variance."""
        weights = np.broadcast_to(chosen.reshape(len(chosen), -1) * self.shots[:, None], self.ones.shape)
        shots = np.maximum(weights.sum(axis=0), 1)
        share = (weights * self.ones).sum(axis=0) / shots
        return share, (share * (1 - share) + 1 / shots) / shots

    def levels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From the "reference" circuits: the ones [qubit] for a 0, the contrast [qubit], and its variance."""
        references = (self.plan["sort"] == "reference")[:, None]
        (low, of_low), (high, of_high) = (self.share(references & (self.plan["bits"] == bit)) for bit in (0, 1))
        return low, high - low, of_low + of_high
