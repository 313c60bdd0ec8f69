"""A circuit as typed layers, which are played one after the other. Qubits are their positions in the batch."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import MEASURE, NO_GATE, RESET, VISIT, CircuitBatch, measurement_name


class Pulses(NamedTuple):
    """PRX pulses, in radians. Each step, whose number is `row`, has one such layer, even without any pulse."""

    row: int
    qubits: list[int]
    angles: list[float]
    phases: list[float]


class Feedback(NamedTuple):
    """Pulses that are played only if a measurement has read 1: that of the qubit in `sources`, named in `keys`."""

    qubits: list[int]
    angles: list[float]
    phases: list[float]
    sources: list[int]
    keys: list[str]


class Gates(NamedTuple):
    """CZs as (lower, higher) qubits, and idle gates as the same qubit twice."""

    pairs: list[tuple[int, int]]


class Visit(NamedTuple):
    """One after the other, each qubit's state is moved into the resonator and back."""

    qubits: list[int]


class Delay(NamedTuple):
    """All qubits wait."""

    microseconds: float


class Measure(NamedTuple):
    """`keys` are the outcomes' columns in the counts. The `final` one ends the circuit, and has all qubits."""

    qubits: list[int]
    keys: list[str]
    final: bool = False


class Reset(NamedTuple):
    """These qubits are put into |0⟩."""

    qubits: list[int]


Layer = Pulses | Feedback | Gates | Visit | Delay | Measure | Reset


def layers_of(batch: CircuitBatch, rows: slice, czs_at_once: int | None = None) -> Iterator[Layer]:
    """Those of the circuit with these rows, which `batch.rows()` gives. More CZs than `czs_at_once` take turns."""
    pulsed, steps = batch.pulsed(rows), rows.stop - rows.start
    if batch.conditions is not None:
        pulsed &= batch.conditions[rows] == NO_GATE
    at, qubits = np.nonzero(pulsed)
    positions, (angles, phases) = qubits.tolist(), batch.pulses[rows][pulsed].T.tolist()
    gated, first, second = batch.czs(rows, with_idles=True)
    pairs = list(zip(first.tolist(), second.tolist(), strict=True))
    pulse_ends, gate_ends = (own.searchsorted(np.arange(steps + 1)).tolist() for own in (at, gated))
    measured = Counter[int]()
    for step, delay in enumerate(batch.delays[rows].tolist()):
        row, own = rows.start + step, slice(pulse_ends[step], pulse_ends[step + 1])
        if batch.conditions is not None:
            yield from _feedback(batch, row, batch.conditions[row], measured)
        yield Pulses(row, positions[own], angles[own], phases[own])
        if gates := pairs[gate_ends[step] : gate_ends[step + 1]]:
            yield from _in_turns(gates, czs_at_once) if czs_at_once else [Gates(gates)]
        if batch.has_visits and (visitors := np.flatnonzero(batch.partners[row] == VISIT).tolist()):
            yield Visit(visitors)
        if delay:
            yield Delay(delay)
        if batch.actions is not None:
            yield from _actions(batch, batch.actions[row], measured)
    yield Measure(list(range(len(batch.qubits))), list(batch.qubits), final=True)


def _in_turns(gates: list[tuple[int, int]], most: int) -> Iterator[Gates]:
    czs = [pair for pair in gates if pair[0] != pair[1]]
    later = czs[most:]
    yield Gates([pair for pair in gates if pair not in later])
    yield from (Gates(later[start : start + most]) for start in range(0, len(later), most))


def _feedback(batch: CircuitBatch, row: int, conditions: np.ndarray, measured: Counter[int]) -> Iterator[Feedback]:
    qubits = np.flatnonzero((conditions != NO_GATE) & np.isfinite(batch.pulses[row, :, 0]))
    if sources := conditions[qubits].tolist():
        if unread := [source for source in sources if not measured[source]]:
            raise ValueError(f"a pulse depends on {batch.qubits[unread[0]]}, which has not been measured yet")
        keys = [measurement_name(batch.qubits[source], measured[source]) for source in sources]
        angles, phases = batch.pulses[row, qubits].T.tolist()
        yield Feedback(qubits.tolist(), angles, phases, sources, keys)


def _actions(batch: CircuitBatch, actions: np.ndarray, measured: Counter[int]) -> Iterator[Measure | Reset]:
    if qubits := np.flatnonzero(actions == MEASURE).tolist():
        measured.update(qubits)
        yield Measure(qubits, [measurement_name(batch.qubits[qubit], measured[qubit]) for qubit in qubits])
    if qubits := np.flatnonzero(actions == RESET).tolist():
        yield Reset(qubits)
