"""A group of qubits that is simulated together, and the noisy operations of its circuits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.devices.emulators.noise import LayerTimes, NoiseModel, When

Operation = tuple[str, tuple[int, ...], Any]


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
        for index, qubit in enumerate(self.circuits.qubits):
            for time in pulse_times:
                found[f"rest {time}", (index,)] = noise.after_pulses(qubit, False, time)
                found[f"prx {time}", (index,)] = noise.after_pulses(qubit, True, time)
            for time in gate_times:
                found[f"wait {time}", (index,)] = noise.after_czs(qubit, False, time)
                found[f"idle {time}", (index,)] = noise.after_czs(qubit, True, time)
            for delay in np.unique(self.circuits.delays).tolist():
                found[f"delay {delay}", (index,)] = noise.relaxation(qubit, delay)
        for when in ("layer", "cz", "idle"):
            found.update({(when, pair): channel for pair, channel in self.pairs(when).items()})
        return {key: channel for key, channel in found.items() if np.abs(channel - np.eye(len(channel))).max() > 1e-15}

    def operations(self, rows: slice) -> Iterator[Operation]:
        """One circuit, in order, as (name, qubits, data).

        The data of "prx" is (row, angle, phase), and that of "noise" a key of `channels`. "cz" and "barrier" have none.
        """
        layer_pairs, idle_pairs = self._pair_keys("layer"), self._pair_keys("idle")
        for row in range(rows.start, rows.stop):
            phases, partners = self.circuits.pulses[row, :, 1].tolist(), self.circuits.partners[row].tolist()
            keys, pulse_time, gate_time = [], float(self.times.pulses[row]), float(self.times.gates[row])
            rest, driven = f"rest {pulse_time}", f"prx {pulse_time}"
            for qubit, angle in enumerate(self.angles[row].tolist()):
                if math.isnan(angle):
                    keys.append((rest, (qubit,)))
                else:
                    yield "prx", (qubit,), (row, angle, phases[qubit])
                    keys.append((driven, (qubit,)))
            yield from self._noise(keys + layer_pairs)
            yield "barrier", (), None
            if self.times.gated[row]:
                czs = [(qubit, other) for qubit, other in enumerate(partners) if other > qubit]
                yield from (("cz", pair, None) for pair in czs)
                yield from self._noise([("cz", pair) for pair in czs])
                idle = [qubit == other for qubit, other in enumerate(partners)]
                yield from self._noise([(when, (a, b)) for when, (a, b) in idle_pairs if idle[a] and idle[b]])
                moments = f"wait {gate_time}", f"idle {gate_time}"
                yield from self._noise([(moments[idle[qubit]], (qubit,)) for qubit in range(len(idle))])
            if delay := float(self.circuits.delays[row]):
                yield from self._noise([(f"delay {delay}", (qubit,)) for qubit in range(self.width)])
            yield "barrier", (), None

    def _pair_keys(self, when: str) -> list[Any]:
        return [(moment, qubits) for moment, qubits in self.channels if moment == when and len(qubits) == 2]

    def _noise(self, keys: list[Any]) -> Iterator[Operation]:
        return (("noise", key[1], key) for key in keys if key in self.channels)
