"""One circuit of arbitrary one-qubit gates and CZs, scheduled into steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE
from pytest_qbench.circuits.pulses import euler
from pytest_qbench.errors import InputError

MAX_STEPS = 5_000
MAX_AREA = 50_000
# In radians. Just below 1e-9, so that rounding does not decide whether a rotation by that much is played.
_SMALLEST_PULSE = 0.9993e-9

# (name, qubits, matrix), as `unroll` makes them.
Steps = Sequence[tuple[str, tuple[int, ...], np.ndarray | None]]


@dataclass(frozen=True, eq=False, repr=False)
class Layers:
    """`unitaries[step, qubit]`, then the CZs of `partners[step]`. The last step has no CZ."""

    qubits: tuple[str, ...]
    unitaries: np.ndarray
    partners: np.ndarray

    @staticmethod
    def schedule(steps: Steps, names: Sequence[str]) -> "Layers":
        """Every gate as early as it can go, on the wires that have a gate. Adjacent one-qubit gates become one."""
        used = sorted({wire for name, wires, _ in steps if name != "barrier" for wire in wires})
        position = {wire: index for index, wire in enumerate(used)}
        # The earliest step for each qubit's next one-qubit gate, and for its next CZ.
        one, two = [0] * len(used), [0] * len(used)
        gates: dict[tuple[int, int], np.ndarray] = {}
        czs = []
        for name, wires, matrix in steps:
            qubits = [position[wire] for wire in wires if wire in position]
            if matrix is not None:
                place = one[qubits[0]], qubits[0]
                gates[place] = matrix @ gates[place] if place in gates else matrix
                two[qubits[0]] = place[0]
            elif qubits:
                step = max(two[qubit] for qubit in qubits)
                czs += [(step, *qubits)] * (name == "cz")
                busy = name == "cz" or any((step, qubit) in gates or one[qubit] > step for qubit in qubits)
                for qubit in qubits:
                    one[qubit], two[qubit] = step + busy, step + (name == "cz")
        depth = max(two) + 1
        if depth > MAX_STEPS or depth * len(used) > MAX_AREA:
            limits = f"{MAX_STEPS:,} layers and {MAX_AREA:,} layers times qubits"
            raise InputError(f"it has {depth:,} layers on {len(used)} qubits; the limits are {limits}")
        unitaries = np.tile(np.eye(2, dtype=complex), (depth, len(used), 1, 1))
        partners = np.full((depth, len(used)), NO_GATE, np.int16)
        for place, matrix in gates.items():
            unitaries[place] = matrix
        for step, a, b in czs:
            partners[step, [a, b]] = b, a
        return Layers(tuple(names[wire] for wire in used), unitaries, partners)

    def gates(self) -> np.ndarray:
        """Euler angles [step, qubit, 3]. Where only a Z rotation is left, no pulse is played."""
        angles = euler(self.unitaries)
        angles[angles[..., 0] < _SMALLEST_PULSE, 0] = np.nan
        return angles

    @property
    def cz_count(self) -> int:
        return int((self.partners != NO_GATE).sum()) // 2

    @property
    def pulse_count(self) -> int:
        return int(np.isfinite(self.gates()[..., 0]).sum())
