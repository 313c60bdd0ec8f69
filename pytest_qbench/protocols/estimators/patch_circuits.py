"""Circuits that are written for one qubit or one pair, and then played on many such places of a chip at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch

# Pulses as (angle, phase) in radians.
Pulse = tuple[float, float]
REST: Pulse = (np.nan, 0.0)
HALF_X: Pulse = (np.pi / 2, 0.0)
HALF_Y: Pulse = (np.pi / 2, np.pi / 2)
FLIP_X: Pulse = (np.pi, 0.0)
FLIP_Y: Pulse = (np.pi, np.pi / 2)


def opposite(pulse: Pulse) -> Pulse:
    """The pulse that undoes one with a phase from 0 to π."""
    return pulse[0], pulse[1] - np.pi


def wrapped(phases: np.ndarray) -> np.ndarray:
    """Phases[...] in radians, from −π to just below π. Rounding errors do not decide on which side π lands."""
    return (phases + np.pi + 1e-9) % (2 * np.pi) - np.pi - 1e-9


def closing(opening: Pulse, quarter: int) -> Pulse:
    """The last pulse of a Ramsey sequence. It gives 0 if |1⟩ has gained so many quarter turns since `opening`."""
    return opening[0], ((round(opening[1] / (np.pi / 2)) + quarter) % 4 - 2) * np.pi / 2


@dataclass(frozen=True)
class Step:
    """A pulse for each qubit of the patch, then its gate if `gated`, then a delay in µs.

    A pair's gate is its CZ, and a single qubit's an idle gate.
    """

    pulses: tuple[Pulse, ...]
    gated: bool = False
    delay: float = 0.0


@dataclass(frozen=True, eq=False)
class PatchCircuit:
    """One circuit: pulses[step, place, qubit, 2], which may be the same for all places; gated[step]; delays[step].

    A random one has the bits outcome[place, qubit] that it should end in.
    """

    pulses: np.ndarray
    gated: np.ndarray
    delays: np.ndarray
    outcome: np.ndarray | None = None

    @staticmethod
    def of(steps: Sequence[Step]) -> "PatchCircuit":
        """The same steps for every place."""
        pulses, gated, delays = (
            np.array([getattr(step, name) for step in steps]) for name in ("pulses", "gated", "delay")
        )
        return PatchCircuit(pulses[:, None], gated, delays)

    def with_each_gate(self, times: int) -> "PatchCircuit":
        """The same with each gate played so many times in a row. It must have no delays."""
        step = np.repeat(np.arange(len(self.gated)), np.where(self.gated, times, 1))
        pulses = self.pulses[step]
        pulses[np.diff(step, prepend=-1) == 0] = REST
        return PatchCircuit(pulses, self.gated[step], self.delays[step], self.outcome)


def on_chip(qubits: tuple[str, ...], circuits: Sequence[tuple[PatchCircuit, np.ndarray]]) -> CircuitBatch:
    """Each circuit played on its places[place, qubit], which are positions in `qubits`. All other qubits rest."""
    offsets = np.cumsum([0, *(len(circuit.gated) for circuit, _ in circuits)])
    pulses = np.tile(REST, (offsets[-1], len(qubits), 1))
    partners = np.full(pulses.shape[:2], NO_GATE, np.int16)
    for start, stop, (circuit, places) in zip(offsets, offsets[1:], circuits, strict=False):
        pulses[start:stop, places] = circuit.pulses
        partners[start:stop, places] = np.where(circuit.gated[:, None, None], places[:, ::-1], NO_GATE)
    return CircuitBatch(qubits, pulses, partners, offsets, np.concatenate([circuit.delays for circuit, _ in circuits]))


def ramsey(delay: float, quarter: int) -> PatchCircuit:
    """One qubit on the equator for `delay` µs. See `closing` for `quarter`."""
    return PatchCircuit.of([Step((HALF_X,), delay=delay), Step((closing(HALF_X, quarter),))])


def echo(delay: float) -> PatchCircuit:
    """One qubit on the equator for `delay` µs, with a π pulse halfway. It ends in 0."""
    halves = [Step((pulse,), delay=delay / 2) for pulse in (HALF_X, FLIP_Y)]
    return PatchCircuit.of([*halves, Step((opposite(HALF_X),))])


def decay(delay: float) -> PatchCircuit:
    """One qubit in |1⟩ for `delay` µs."""
    return PatchCircuit.of([Step((FLIP_X,), delay=delay)])


def reference(bits: np.ndarray) -> PatchCircuit:
    """Prepare bits[place], with two π/2 pulses that add up or cancel."""
    second = np.where(bits[:, None], HALF_X, opposite(HALF_X))
    pulses = np.stack([np.broadcast_to(HALF_X, second.shape), second])
    return PatchCircuit(pulses[:, :, None], np.zeros(2, bool), np.zeros(2))
