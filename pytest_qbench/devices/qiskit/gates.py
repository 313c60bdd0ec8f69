"""The gates of a Qiskit backend that pulses and CZs are made of."""

import math
from itertools import combinations
from typing import Any

from pytest_qbench.circuits.cliffords import HADAMARD, UNITARIES
from pytest_qbench.circuits.paulis import PAULIS, rotation
from pytest_qbench.circuits.pulses import QUARTER
from pytest_qbench.devices.lengths import SX_ALONE, SX_AND_X
from pytest_qbench.errors import InputError

_I, _H = PAULIS[0], UNITARIES[HADAMARD]
# CZ = after · gate · before, each as (on the control, on the target).
DRESSINGS = {
    "cz": ((_I, _I), (_I, _I)),
    "cx": ((_I, _H), (_I, _H)),
    "ecr": ((PAULIS[1], _H), (rotation("Z", QUARTER), _H @ rotation("X", QUARTER))),
}
_ONE_QUBIT_SETS = (("r",), ("u3",), ("u",), ("rz", "sx"), ("rz", "rx"), ("rz", "r"))
_SAME_ANGLE = 1e-6


class NativeGates:
    """The gates of a target that circuits are written in. A *wire* is the backend's index of a qubit.

    `one_qubit` names the gates that make up a pulse. `entanglers[low, high]` is (gate, control, target) for each
    coupled pair of wires. Where pulses are made of `sx`, `with_x` holds the wires that play a π pulse as `x`, and
    `pulses` is the text for `DeviceInfo.pulses`.
    """

    def __init__(self, target: Any, name: str) -> None:
        self.target = target
        offered = set(target.operation_names)
        sets = [names for names in _ONE_QUBIT_SETS if offered.issuperset(names)]
        if not sets or not target.num_qubits:
            raise InputError(f"{name} needs a fixed number of qubits, and the gates r, u, u3, or rz with sx or rx")
        # With r alone, Z rotations are carried along in the pulses' phases. Only CZ lets them through.
        with_z = [names for names in sets if names != ("r",)]
        self.usable_entanglers = tuple(DRESSINGS) if with_z else ("cz",)
        self.entanglers = self._entanglers([gate for gate in self.usable_entanglers if gate in offered])
        only_cz = all(gate == "cz" for gate, _, _ in self.entanglers.values())
        self.one_qubit: tuple[str, ...] = sets[0] if only_cz else with_z[0]
        has_sx = "sx" in self.one_qubit
        self.with_x = {wire for wire in range(target.num_qubits) if has_sx and self.works("x", (wire,))}
        self.pulses = (SX_AND_X if "x" in offered else SX_ALONE) if has_sx else ""

    def implementation(self, wire: int) -> str:
        """The gates that a pulse on this wire is made of, in words."""
        if not self.pulses:
            return self.one_qubit[-1]
        return SX_AND_X if wire in self.with_x else SX_ALONE

    def _entanglers(self, gates: list[str]) -> dict[tuple[int, int], tuple[str, int, int]]:
        """For each pair, the first of these gates that works there."""
        candidates = []
        for gate in gates:
            places = self.target.qargs_for_operation_name(gate)
            if places is None:  # it works everywhere
                places = combinations(range(self.target.num_qubits), 2)
            candidates += [(gate, a, b) for a, b in sorted(places)]
        chosen: dict[tuple[int, int], tuple[str, int, int]] = {}
        working = [(gate, a, b) for gate, a, b in candidates if self.works(gate, (a, b))]
        for gate, a, b in working + candidates:  # a pair with no working gate keeps its first broken one
            chosen.setdefault((min(a, b), max(a, b)), (gate, a, b))
        return chosen

    def working(self) -> list[tuple[int, ...]]:
        """The wires and pairs that the target offers. It marks others by an error rate of 1, or leaves them out."""
        needed = (*self.one_qubit, "measure")
        wires = [(wire,) for wire in range(self.target.num_qubits)]
        return [
            *(wire for wire in wires if all(self.works(gate, wire) for gate in needed)),
            *(pair for pair, (gate, a, b) in self.entanglers.items() if self.works(gate, (a, b))),
        ]

    def works(self, gate: str, place: tuple[int, ...]) -> bool:
        """Whether the target offers this operation on these wires."""
        if not self.target.instruction_supported(gate, place):
            return False
        error = getattr(self.target[gate].get(place), "error", None) or 0.0
        return not error >= 1  # NaN says nothing

    def sequence(self, wire: int, angle: float, phase: float, z: float) -> list[tuple[str, list[float]]]:
        """The gates, each with its parameters, that play Rz(z)·PRX(angle, phase)."""
        gates = set(self.one_qubit)
        if math.isnan(angle) or ("sx" in gates and angle < _SAME_ANGLE):
            if gates == {"r"} or abs(z) < 1e-12:
                return []
            return [("rz", [z])] if "rz" in gates else [(gates.pop(), [0.0, 0.0, z])]
        if "r" in gates:
            return [("r", [angle, phase]), ("rz", [z])] if "rz" in gates else [("r", [angle, phase])]
        if "rx" in gates:
            return [("rz", [-phase]), ("rx", [angle]), ("rz", [z + phase])]
        if "sx" in gates:
            return _of_sx(angle, phase, z, has_x=wire in self.with_x)
        return [(gates.pop(), [angle, z + phase - QUARTER, QUARTER - phase])]


def _of_sx(angle: float, phase: float, z: float, *, has_x: bool) -> list[tuple[str, list[float]]]:
    """Rz(z)·PRX(angle, phase), all in radians. π/2 and π turn about the pulse's own axis, and so do their errors."""
    if abs(angle - QUARTER) < _SAME_ANGLE:
        return [("rz", [-phase]), ("sx", []), ("rz", [z + phase])]
    if abs(angle - math.pi) < _SAME_ANGLE:
        axis = phase + z / 2  # the one that was asked for, before `euler` traded some of it for z
        flip = ["x"] if has_x else ["sx", "sx"]
        return [("rz", [-axis]), *((name, []) for name in flip), ("rz", [axis])]
    turns = QUARTER - phase, angle + math.pi, z + phase + QUARTER
    return [("rz", [turns[0]]), ("sx", []), ("rz", [turns[1]]), ("sx", []), ("rz", [turns[2]])]
