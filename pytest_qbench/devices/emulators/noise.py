"""Everything that goes wrong in an emulated device.

A step runs as: the pulses, `prx` noise on driven qubits, `layer` noise on all; then the CZs with their
`cz` noise, `idle` noise on idle gates and, if the step has any CZ or idle gate, relaxation on all qubits. Its delay
comes last. A layer lasts as long as its slowest gate. Detuning and static ZZ act all the time.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.paulis import depolarizing
from pytest_qbench.circuits.resonator import Resonator
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.emulators.channels import exchanged, relaxation
from pytest_qbench.devices.emulators.control import ControlStack
from pytest_qbench.devices.emulators.mid_noise import MidNoise

When = Literal["prx", "layer", "cz", "idle", "visit"]
RADIANS_PER_US = 2e-6 * math.pi  # for one Hz


def _zeros() -> dict[str, float]:
    return defaultdict(float)


class LayerTimes(NamedTuple):
    """How a whole experiment's steps are played, which holds for each group of its qubits.

    Attributes:
        pulses: The µs [row] that the layer of pulses takes.
        gates: The µs [row] that the CZs and idle gates take.
        gated: Whether there are any of those [row].
    """

    pulses: np.ndarray
    gates: np.ndarray
    gated: np.ndarray

    def take(self, rows: np.ndarray) -> "LayerTimes":
        """Of rows[row]."""
        return LayerTimes(self.pulses[rows], self.gates[rows], self.gated[rows])


@dataclass
class NoiseModel:
    """An emulated chip's noise, as its profile and faults build it up.

    Attributes:
        topology: The chip.
        prx_time: The duration of a pulse, in µs.
        cz_time: The duration of a CZ or an idle gate, in µs.
        damping: Each qubit's 1/T1, per µs.
        dephasing: Each qubit's rate of pure dephasing, per µs.
        overrotation: The fraction by which each qubit's pulses turn too far.
        non_clifford: Each qubit's largest error of angle between multiples of π/2, in radians.
        misread: Each qubit's chances of reading 1 for 0, and 0 for 1.
        lines: For a qubit with a swapped readout line, the qubit that is read instead.
        channels: Transfer matrices [4ⁿ, 4ⁿ], by moment and place.
        detuning: By how much each qubit is above its drive, in rad/µs.
        spread: The rms of a further detuning that is new in each shot, in rad/µs.
        drift: That of one which is new in each stretch of an experiment.
        thermal: Each qubit's excited population, at the start and in equilibrium.
        t1_jump: The factor by which a qubit's T1 is shorter in half of an experiment's stretches.
        leakage: The chance per CZ, over its four inputs, that the first of two qubits leaks.
        coherent_leakage: The same for a rotation between |11⟩ and |20⟩.
        static_zz: By how much |11⟩ is raised, in rad/µs. This and the next two go by pairs in the device's order.
        drive_crosstalk: The share of a pulse's angle that the other qubit gets.
        readout_crosstalk: The further chance of reading 1 while the other qubit is in 1.
        readout_time: In µs. A qubit that decays in the first half of it reads 0.
        bad_jobs: The numbers, from 1, of the jobs that return random bits.
        own_times: The µs of a qubit's pulse or a coupler's CZ, where that is not `prx_time` or `cz_time`.
        skips_empty: Whether a layer without any pulse takes no time. If not, it takes `prx_time`.
        czs_at_once: The most CZs that are played at once. Qubits decay for as long as all of a layer's take.
        resonator: The one that couples the qubits, if any. `topology` then has all pairs.
        visit_times: By qubit, the µs of a MOVE there and back.
        idle_times: By qubit, the µs of an idle gate, where that is not `cz_time`.
        control: The faults of what drives the chip.
        mid: Those of measurements, resets and feedback before a circuit's end.
    """

    topology: Topology
    prx_time: float = 0.0
    cz_time: float = 0.0
    damping: dict[str, float] = field(default_factory=_zeros)
    dephasing: dict[str, float] = field(default_factory=_zeros)
    overrotation: dict[str, float] = field(default_factory=_zeros)
    non_clifford: dict[str, float] = field(default_factory=_zeros)
    misread: dict[str, tuple[float, float]] = field(default_factory=lambda: defaultdict(lambda: (0.0, 0.0)))
    lines: dict[str, str] = field(default_factory=dict)
    channels: dict[tuple[When, Place], np.ndarray] = field(default_factory=dict)
    detuning: dict[str, float] = field(default_factory=_zeros)
    spread: dict[str, float] = field(default_factory=_zeros)
    drift: dict[str, float] = field(default_factory=_zeros)
    thermal: dict[str, float] = field(default_factory=_zeros)
    t1_jump: dict[str, float] = field(default_factory=dict)
    leakage: dict[Place, float] = field(default_factory=dict)
    coherent_leakage: dict[Place, float] = field(default_factory=dict)
    static_zz: dict[Place, float] = field(default_factory=dict)
    drive_crosstalk: dict[Place, float] = field(default_factory=dict)
    readout_crosstalk: dict[Place, float] = field(default_factory=dict)
    readout_time: float = 0.0
    bad_jobs: set[int] = field(default_factory=set)
    own_times: dict[Place, float] = field(default_factory=dict)
    skips_empty: bool = False
    czs_at_once: int | None = None
    resonator: Resonator | None = None
    visit_times: dict[str, float] = field(default_factory=dict)
    idle_times: dict[str, float] = field(default_factory=dict)
    control: ControlStack = field(default_factory=ControlStack)
    mid: MidNoise = field(default_factory=MidNoise)

    def gate_time(self, place: Place) -> float:
        """The µs of a qubit's pulse, or of the CZ of a pair in the device's order."""
        return self.own_times.get(place, self.prx_time if len(place) == 1 else self.cz_time)

    def layer_times(self, circuits: CircuitBatch) -> LayerTimes:
        """Of all the rows of these circuits."""
        pulsed, gated, column = circuits.pulsed(), circuits.gated(), circuits.column
        pulses = (pulsed * [self.gate_time((qubit,)) for qubit in circuits.qubits]).max(axis=1)
        pulses[~pulsed.any(axis=1)] = 0.0 if self.skips_empty else self.prx_time
        gates = np.where(gated, [self.idle_times.get(qubit, self.cz_time) for qubit in circuits.qubits], 0.0)
        used = set(map(frozenset, circuits.couplers)) if self.resonator else None
        for place, time in self.own_times.items():
            if len(place) == 2 and column.keys() >= set(place) and (used is None or frozenset(place) in used):
                a, b = (column[qubit] for qubit in place)
                gates[np.ix_(circuits.has_cz(a, b), np.array([a, b]))] = time
        longest = gates.max(axis=1)
        if self.czs_at_once:
            longest = circuits.gate_times(gates[circuits.czs(with_idles=True)[:2]], self.czs_at_once)
        return LayerTimes(pulses, longest, np.asarray(gated.any(axis=1)))

    @cached_property
    def has_transmon_effects(self) -> bool:
        """Whether anything happens in a circuit that `channels` and relaxation cannot describe."""
        on_qubits = self.detuning, self.spread, self.drift, self.thermal, self.t1_jump
        on_pairs = self.leakage, self.coherent_leakage, self.static_zz, self.drive_crosstalk
        return any(any(effect.values()) for effect in (*on_qubits, *on_pairs))

    @cached_property
    def with_two_levels(self) -> "NoiseModel":
        """For engines that know only channels: a copy with depolarizing noise as harmful as the leakage."""
        plain = replace(self, channels=dict(self.channels))
        for pair, chance in (*self.leakage.items(), *self.coherent_leakage.items()):
            plain.add("cz", pair, depolarizing(2, 1 - 4 / 3 * chance))
        for place, chance in self.control.pulse_leakage.items():
            plain.add("prx", place, depolarizing(1, 1 - 2 * chance))
        return plain

    @cached_property
    def visiting(self) -> "NoiseModel":
        """For circuits whose idle gates stand for visits to the resonator."""
        channels = {key: channel for key, channel in self.channels.items() if key[0] != "idle"}
        channels |= {("idle", place): channel for (when, place), channel in self.channels.items() if when == "visit"}
        return replace(self, channels=channels, idle_times=self.visit_times)

    def excited_at_start(self, qubit: str) -> float:
        """The chance that the qubit starts a shot in |1⟩, apart from what the last shot leaves."""
        return self.thermal[qubit] + (1 - self.thermal[qubit]) * self.control.reset_excited.get((qubit,), 0.0)

    def misread_midway(self, qubit: str) -> tuple[float, float]:
        """The chances of reading 1 for 0, and 0 for 1, before the end of a circuit."""
        zero, one = (min(chance + self.mid.misread.get(qubit, 0.0), 1.0) for chance in self.misread[qubit])
        return zero, one

    def shifting(self, qubit: str) -> dict[str, float]:
        """The qubits that have static ZZ with this one, and its size in rad/µs."""
        return self._neighbours.get(qubit, {})

    @cached_property
    def _neighbours(self) -> dict[str, dict[str, float]]:
        found: dict[str, dict[str, float]] = defaultdict(dict)
        for (a, b), rate in self.static_zz.items():
            found[a][b] = found[b][a] = rate
        return found

    def set_t2_star(self, qubit: str, time: float) -> None:
        """Choose `spread` so that Ramsey contrast is 1/e after so many µs. Raises ValueError if T2 is shorter."""
        left = 1 - time * (self.dephasing[qubit] + self.damping[qubit] / 2)
        if left < -1e-9:
            raise ValueError(f"T2* cannot exceed the T2 of {qubit}")
        self.spread[qubit] = math.sqrt(2 * max(left, 0)) / time

    def add(self, when: When, place: Place, channel: np.ndarray) -> None:
        """Apply channel[4ⁿ, 4ⁿ], whose qubits are in the order of `place`, after what is already there."""
        if place != self.topology.ordered(place):
            place, channel = place[::-1], exchanged(channel)
        self.channels[when, place] = channel @ self.channel(when, place)

    def channel(self, when: When, place: Place) -> np.ndarray:
        """The channel [4ⁿ, 4ⁿ] at this moment and place, or the identity. `place` is in the device's order."""
        return self.channels.get((when, place), np.eye(4 ** len(place)))

    def pairs(self, when: When) -> list[Place]:
        """The pairs of qubits that have a two-qubit channel at the moment `when`."""
        return self._pairs[when]

    @cached_property
    def _pairs(self) -> dict[When, list[Place]]:
        found: dict[When, list[Place]] = defaultdict(list)
        for moment, place in self.channels:
            if len(place) == 2:
                found[moment].append(place)
        return found

    def after_pulses(self, qubit: str, driven: bool, time: float) -> np.ndarray:
        """All the qubit's own noise [4, 4] in a layer of pulses of `time` µs. `driven` says whether it gets one."""
        gate = self.channel("prx", (qubit,)) if driven else np.eye(4)
        return self.channel("layer", (qubit,)) @ self.relaxation(qubit, time) @ gate

    def after_czs(self, qubit: str, idle_gate: bool, time: float) -> np.ndarray:
        """All the qubit's own noise [4, 4] in a layer of CZs of `time` µs. `idle_gate` says whether it has one."""
        gate = self.channel("idle", (qubit,)) if idle_gate else np.eye(4)
        return self.relaxation(qubit, time) @ gate

    def played_angles(self, qubits: Place, angles: np.ndarray) -> np.ndarray:
        """The angles [..., qubit] that the drives really play for the wanted angles[..., qubit], in radians."""
        gain = np.array([self.overrotation[qubit] for qubit in qubits])
        bend = np.array([self.non_clifford[qubit] for qubit in qubits])
        # A drive that is calibrated at π/2 and π; between them its compression shows, as a cubic would.
        return angles * (1 + gain) + bend * np.sin(2 * angles)

    def relaxation(self, qubit: str, duration: float) -> np.ndarray:
        """The channel [4, 4] of the qubit's T1 and T2 decay over `duration` µs."""
        return relaxation(duration, self.damping[qubit], self.dephasing[qubit])
