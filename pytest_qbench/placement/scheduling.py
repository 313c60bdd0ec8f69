"""One circuit of arbitrary one-qubit gates and CZs, scheduled into steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE
from pytest_qbench.circuits.mid_circuit import OPERATIONS
from pytest_qbench.circuits.pulses import euler
from pytest_qbench.errors import InputError
from pytest_qbench.placement.timeline import USUAL_PACE, LayerLengths, Timeline

MAX_STEPS = 5_000
MAX_AREA = 50_000
# In radians. Just below 1e-9, so that rounding does not decide whether a rotation by that much is played.
_SMALLEST_PULSE = 0.9993e-9

# (name, qubits, matrix, µs), as `unroll` makes them.
Steps = Sequence[tuple[str, tuple[int, ...], np.ndarray | None, float]]


class Midway(NamedTuple):
    """A circuit's measurements, resets and conditional gates, which are the three operations here.

    Attributes:
        counts: How many each qubit has [operation, qubit].
        in_a_row: How many of them [operation] lie on the circuit's longest path. Others can run beside those.
        links: The qubits [link, 2] that feedback joins: a measured one, and the one that is steered.
    """

    counts: np.ndarray
    in_a_row: np.ndarray
    links: np.ndarray

    @staticmethod
    def of(steps: Steps, position: Mapping[int, int]) -> "Midway | None":
        """None for a unitary circuit. `position` has each wire's qubit."""
        if not any(step[0] in OPERATIONS for step in steps):
            return None
        counts, links = np.zeros((len(OPERATIONS), len(position)), int), set()
        paths = [(0, 0, 0)] * len(position)  # the operations on the longest path to each qubit
        for name, wires, _, _ in steps:
            if qubits := [position[wire] for wire in wires if wire in position]:
                path = max((paths[qubit] for qubit in qubits), key=lambda one: (one[0] + one[1], one[2]))
                if name in OPERATIONS:
                    at = OPERATIONS.index(name)
                    counts[at, qubits[-1]] += 1
                    path = path[0] + (at == 0), path[1] + (at == 1), path[2] + (at == 2)
                    links |= {(source, qubits[-1]) for source in qubits[:-1] or qubits if name == "feedback"}
                for qubit in qubits[-1:] if name == "feedback" else qubits:
                    paths[qubit] = path
        longest = max(paths, key=lambda one: (one[0] + one[1], one[2]))
        return Midway(counts, np.array(longest), np.array(sorted(links), int).reshape(-1, 2))


@dataclass(frozen=True, eq=False, repr=False)
class Layers:
    """One circuit as steps, each a layer of one-qubit gates and then a layer of CZs.

    Attributes:
        qubits: The names of the qubits that have a gate.
        unitaries: The one-qubit gates [step, qubit, 2, 2].
        partners: The CZs [step, qubit], as in `CircuitBatch`. The last step has none.
        delays: For how many µs all qubits wait after each step [step]. They do not after the last.
        midway: What it does before its end that is not unitary, if anything.
    """

    qubits: tuple[str, ...]
    unitaries: np.ndarray
    partners: np.ndarray
    delays: np.ndarray = field(default_factory=lambda: np.zeros(0))
    midway: "Midway | None" = None

    def __post_init__(self) -> None:
        if not self.delays.size:
            object.__setattr__(self, "delays", np.zeros(len(self.partners)))

    @staticmethod
    def schedule(steps: Steps, names: Sequence[str], pace: LayerLengths = USUAL_PACE) -> "Layers":
        """Put every gate as early as it can go, merging adjacent one-qubit gates. `names` are the wires' qubits."""
        used = sorted({wire for name, wires, _, _ in steps if name not in ("barrier", "delay") for wire in wires})
        position = {wire: index for index, wire in enumerate(used)}
        placed = Timeline(len(used), pace)
        placed.fill(
            [(name, [position[one] for one in wires if one in position], *rest) for name, wires, *rest in steps]
        )
        depth = placed.depth
        if depth > MAX_STEPS or depth * len(used) > MAX_AREA:
            limits = f"{MAX_STEPS:,} layers and {MAX_AREA:,} layers times qubits"
            raise InputError(f"it has {depth:,} layers on {len(used)} qubits; the limits are {limits}")
        unitaries = np.tile(np.eye(2, dtype=complex), (depth, len(used), 1, 1))
        partners = np.full((depth, len(used)), NO_GATE, np.int16)
        for place, matrix in placed.gates.items():
            unitaries[place] = matrix
        for (step, qubit), partner in placed.partners.items():
            partners[step, qubit] = partner
        delays = np.array([placed.waits.get(step, 0.0) for step in range(depth)])
        return Layers(tuple(names[wire] for wire in used), unitaries, partners, delays, Midway.of(steps, position))

    def moved(self, to: Mapping[str, str], order: Sequence[str]) -> "Layers":
        """The same circuit with each qubit replaced by to[qubit]. `order` is the device's."""
        columns = sorted(range(len(self.qubits)), key=lambda column: order.index(to[self.qubits[column]]))
        position = np.append(np.argsort(columns), NO_GATE).astype(np.int16)
        names = tuple(to[self.qubits[column]] for column in columns)
        midway = self.midway and Midway(
            self.midway.counts[:, columns], self.midway.in_a_row, position[self.midway.links]
        )
        return Layers(names, self.unitaries[:, columns], position[self.partners[:, columns]], self.delays, midway)

    @property
    def couplers(self) -> set[tuple[str, str]]:
        """The pairs that get a CZ."""
        czs = np.argwhere(self.partners > np.arange(len(self.qubits)))
        return {(self.qubits[first], self.qubits[self.partners[step, first]]) for step, first in czs}

    def gates(self) -> np.ndarray:
        """Euler angles [step, qubit, 3]. Where only a Z rotation is left, no pulse is played."""
        angles = euler(self.unitaries)
        angles[angles[..., 0] < _SMALLEST_PULSE, 0] = np.nan
        return angles

    @property
    def cz_count(self) -> int:
        """The CZs in all steps, those of added SWAPs included."""
        return int((self.partners != NO_GATE).sum()) // 2

    @property
    def pulse_count(self) -> int:
        """The PRX pulses that are played. A bare Z rotation needs none."""
        return int(np.isfinite(self.gates()[..., 0]).sum())
