"""A group of qubits that is simulated together, and the noisy operations of its circuits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.devices.emulators.noise import NoiseModel, When

Operation = tuple[str, tuple[int, ...], Any]


@dataclass(frozen=True)
class Register:
    """The circuits' qubits are in the device's order. `long_steps[row]` is true where a CZ layer takes time."""

    circuits: CircuitBatch
    long_steps: np.ndarray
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
        """Every channel [4ⁿ, 4ⁿ] but the identity, by (moment, positions of its qubits)."""
        noise = self.noise
        found: dict[tuple[str, tuple[int, ...]], np.ndarray] = {}
        for index, qubit in enumerate(self.circuits.qubits):
            found["rest", (index,)], found["prx", (index,)] = (noise.after_pulses(qubit, on) for on in (False, True))
            found["wait", (index,)], found["idle", (index,)] = (noise.after_czs(qubit, on) for on in (False, True))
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
            keys = []
            for qubit, angle in enumerate(self.angles[row].tolist()):
                if math.isnan(angle):
                    keys.append(("rest", (qubit,)))
                else:
                    yield "prx", (qubit,), (row, angle, phases[qubit])
                    keys.append(("prx", (qubit,)))
            yield from self._noise(keys + layer_pairs)
            yield "barrier", (), None
            if self.long_steps[row]:
                czs = [(qubit, other) for qubit, other in enumerate(partners) if other > qubit]
                yield from (("cz", pair, None) for pair in czs)
                yield from self._noise([("cz", pair) for pair in czs])
                idle = [qubit == other for qubit, other in enumerate(partners)]
                yield from self._noise([(when, (a, b)) for when, (a, b) in idle_pairs if idle[a] and idle[b]])
                yield from self._noise([("idle" if idle[qubit] else "wait", (qubit,)) for qubit in range(len(idle))])
            if delay := float(self.circuits.delays[row]):
                yield from self._noise([(f"delay {delay}", (qubit,)) for qubit in range(self.width)])
            yield "barrier", (), None

    def _pair_keys(self, when: str) -> list[Any]:
        return [(moment, qubits) for moment, qubits in self.channels if moment == when and len(qubits) == 2]

    def _noise(self, keys: list[Any]) -> Iterator[Operation]:
        return (("noise", key[1], key) for key in keys if key in self.channels)
