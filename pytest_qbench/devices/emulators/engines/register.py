"""A group of qubits that is simulated together, and the noisy operations of its circuits."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.layers import Delay, Feedback, Gates, Layer, Measure, Pulses, Reset, layers_of
from pytest_qbench.devices.emulators.noise import LayerTimes, NoiseModel, When

Operation = tuple[str, tuple[int, ...], Any]


class ConditionalPulse(NamedTuple):
    """One that follows the latest outcome of the qubit `source`, which is 0 if there is none. See `MidNoise`."""

    angle: float
    phase: float
    source: int | None
    inverted: bool
    late: float
    skipped: float


@dataclass(frozen=True)
class Register:
    """The circuits' qubits are in the device's order. `times` are those of their rows."""

    circuits: CircuitBatch
    times: LayerTimes
    noise: NoiseModel

    @property
    def width(self) -> int:
        """The number of qubits that are simulated together."""
        return len(self.circuits.qubits)

    @cached_property
    def angles(self) -> np.ndarray:
        """The angles [row, qubit] in radians that the faulty drives really play; NaN where there is no pulse."""
        return self.noise.played_angles(self.circuits.qubits, self.circuits.pulses[..., 0])

    def pairs(self, when: When) -> dict[tuple[int, int], np.ndarray]:
        """The two-qubit channels [16, 16] that act at the moment `when`, by their qubits' positions here."""
        position = {qubit: index for index, qubit in enumerate(self.circuits.qubits)}
        return {
            (position[a], position[b]): self.noise.channel(when, (a, b))
            for a, b in self.noise.pairs(when)
            if a in position and b in position
        }

    @cached_property
    def channels(self) -> dict[tuple[str, tuple[int, ...]], np.ndarray]:
        """Every channel [4ⁿ, 4ⁿ] but the identity, by (moment, positions of its qubits). A moment may name its µs."""
        noise, times = self.noise, self.times
        pulse_times = np.union1d(times.pulses, [noise.prx_time]).tolist()
        gate_times = np.union1d(times.gates[times.gated], [noise.cz_time]).tolist()
        found: dict[tuple[str, tuple[int, ...]], np.ndarray] = {}
        delays, column = np.unique(self.circuits.delays).tolist(), self.circuits.column
        if self.circuits.mid_circuit:
            delays += [noise.mid.measure_time / 2, noise.mid.feedback_time]
            found |= {(f"measure {a}", (column[b],)): one for (a, b), one in noise.mid.channels.items() if b in column}
        for index, qubit in enumerate(self.circuits.qubits):
            for time in pulse_times:
                found[f"rest {time}", (index,)] = noise.after_pulses(qubit, False, time)
                found[f"prx {time}", (index,)] = noise.after_pulses(qubit, True, time)
            for time in gate_times:
                found[f"wait {time}", (index,)] = noise.after_czs(qubit, False, time)
                found[f"idle {time}", (index,)] = noise.after_czs(qubit, True, time)
            for delay in delays:
                found[f"delay {delay}", (index,)] = noise.relaxation(qubit, delay)
        for when in ("layer", "cz", "idle"):
            found.update({(when, pair): channel for pair, channel in self.pairs(when).items()})
        return {key: channel for key, channel in found.items() if np.abs(channel - np.eye(len(channel))).max() > 1e-15}

    def operations(self, rows: slice) -> Iterator[Operation]:
        """One circuit, in order, as (name, qubits, data). Its final measurement is left out.

        | Name | Data |
        |---|---|
        | "prx" | (row, angle, phase) |
        | "noise" | a key of `channels` |
        | "cz", "barrier" | none |

        Only circuits that measure or reset midway have the others:

        | Name | Data |
        |---|---|
        | "elapse" | the µs that have just passed |
        | "measure" | the outcome's name, or None if it is not reported |
        | "feedback" | a `ConditionalPulse` |
        | "correlated" | the chance of a Y error on both qubits |
        """
        layers = layers_of(self._played, rows)
        layer = next(layers)
        while not (isinstance(layer, Measure) and layer.final):
            if not isinstance(layer, Pulses):
                yield from self._mid_circuit(layer)
                layer = next(layers)
                continue
            row = layer.row
            yield from self._pulses(layer)
            gates, layer = Gates([]), next(layers)
            if isinstance(layer, Gates):
                gates, layer = layer, next(layers)
            if self.times.gated[row]:  # other groups' gates take time too
                yield from self._gates(gates, float(self.times.gates[row]))
            if isinstance(layer, Delay):
                yield from self._wait(layer.microseconds)
                layer = next(layers)
            yield "barrier", (), None

    @cached_property
    def _played(self) -> CircuitBatch:
        return replace(self.circuits, pulses=np.stack([self.angles, self.circuits.pulses[..., 1]], axis=-1))

    def _pulses(self, layer: Pulses) -> Iterator[Operation]:
        time = float(self.times.pulses[layer.row])
        moments, driven = [f"rest {time}"] * self.width, f"prx {time}"
        for qubit, angle, phase in zip(layer.qubits, layer.angles, layer.phases, strict=True):
            yield "prx", (qubit,), (layer.row, angle, phase)
            moments[qubit] = driven
        yield from self._noise([(moment, (qubit,)) for qubit, moment in enumerate(moments)] + self._pair_keys["layer"])
        yield from self._elapse(time)
        yield "barrier", (), None

    def _gates(self, layer: Gates, time: float) -> Iterator[Operation]:
        czs, idle = [pair for pair in layer.pairs if pair[0] != pair[1]], {a for a, b in layer.pairs if a == b}
        yield from (("cz", pair, None) for pair in czs)
        yield from self._noise([("cz", pair) for pair in czs])
        yield from self._noise([key for key in self._pair_keys["idle"] if idle.issuperset(key[1])])
        moments = f"wait {time}", f"idle {time}"
        yield from self._noise([(moments[qubit in idle], (qubit,)) for qubit in range(self.width)])
        yield from self._elapse(time)

    def _wait(self, time: float) -> Iterator[Operation]:
        moment = f"delay {time}"
        yield from self._noise([(moment, (qubit,)) for qubit in range(self.width)])
        yield from self._elapse(time)

    def _elapse(self, time: float) -> list[Operation]:
        return [("elapse", (), time)] if time and self.circuits.mid_circuit else []

    def _mid_circuit(self, layer: Layer) -> Iterator[Operation]:
        if isinstance(layer, Measure):
            yield from self._measure(layer.qubits, layer.keys)
        elif isinstance(layer, Feedback):
            yield from self._feedback(layer, {})
        elif isinstance(layer, Reset):
            count = len(layer.qubits)
            yield from self._measure(layer.qubits, [None] * count)
            flips = Feedback(layer.qubits, [math.pi] * count, [0.0] * count, layer.qubits, [])
            yield from self._feedback(flips, self.noise.mid.incomplete)

    def _measure(self, qubits: list[int], keys: Sequence[str | None]) -> Iterator[Operation]:
        mid, column = self.noise.mid, self.circuits.column
        yield from self._wait(mid.measure_time / 2)
        yield from (("measure", (qubit,), key) for qubit, key in zip(qubits, keys, strict=True))
        measured = {self.circuits.qubits[qubit] for qubit in qubits}
        yield from self._noise(
            [(f"measure {a}", (column[b],)) for a, b in mid.channels if a in measured and b in column]
        )
        for pair, chance in mid.correlated.items():
            yield "correlated", tuple(column[qubit] for qubit in pair if qubit in column), chance
        yield from self._wait(mid.measure_time / 2)

    def _feedback(self, layer: Feedback, skipped: Mapping[str, float]) -> Iterator[Operation]:
        mid, column = self.noise.mid, self.circuits.column
        yield from self._wait(mid.feedback_time)
        for qubit, angle, phase, source in zip(*layer[:4], strict=True):
            name = self.circuits.qubits[qubit]
            heard = column.get(mid.sources[name]) if name in mid.sources else source
            faults = name in mid.inverted, mid.late.get(name, 0.0), skipped.get(name, 0.0)
            yield "feedback", (qubit,), ConditionalPulse(angle, phase, heard, *faults)

    @cached_property
    def _pair_keys(self) -> dict[str, list[Any]]:
        return {when: [key for key in self.channels if key[0] == when] for when in ("layer", "idle")}

    def _noise(self, keys: list[Any]) -> Iterator[Operation]:
        return (("noise", key[1], key) for key in keys if key in self.channels)
