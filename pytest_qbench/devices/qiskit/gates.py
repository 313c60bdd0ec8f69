"""The gates of a Qiskit backend that pulses and CZs are made of."""

import math
from itertools import combinations
from typing import Any

from pytest_qbench.circuits.pulses import QUARTER
from pytest_qbench.devices.lengths import SX_ALONE, SX_AND_X
from pytest_qbench.devices.qiskit.entanglers import Entangler, entanglers_of, two_qubit_gates
from pytest_qbench.errors import InputError

_GPI = ("gpi", "gpi2")
_ONE_QUBIT_SETS = (("r",), ("u3",), ("u",), ("rz", "sx"), ("rz", "rx"), ("rz", "r"), _GPI)
_WITHOUT_Z = (("r",), _GPI)
_SAME_ANGLE, _NO_ANGLE = 1e-6, 1e-12


class NativeGates:
    """The gates of a target that circuits are written in. A *wire* is the backend's index of a qubit.

    Attributes:
        target: Qiskit's.
        one_qubit: The names of the gates that make up a pulse.
        has_z: Whether those can play a Z rotation.
        entanglers: For each coupled pair of wires, the lower first: its gate, and the wires in that gate's order.
        untested: The two-qubit gates of the pairs that have no entangler.
        is_bus: Whether the target has its entangler between any two qubits, without listing couplers.
        with_x: Where pulses are made of `sx` or IonQ's like of it, the wires that play a π pulse as one gate.
        pulses: The text for `DeviceInfo.pulses`.
    """

    def __init__(self, target: Any, name: str) -> None:
        self.target = target
        offered = set(target.operation_names)
        sets = [names for names in _ONE_QUBIT_SETS if offered.issuperset(names)]
        if not sets or not target.num_qubits:
            raise InputError(
                f"{name} needs a fixed number of qubits, and the gates r, u, u3, rz with sx or rx, or gpi with gpi2"
            )
        self.entanglers = self._entanglers(entanglers_of(target))
        used = {one.name: one for one, _, _ in self.entanglers.values()}
        self.is_bus = any(target.qargs_for_operation_name(gate) is None for gate in used)
        others = () if self.is_bus else (gate for gate in two_qubit_gates(target) if gate not in used)
        self.untested = tuple(
            gate for gate in others if any(_pair(*at) not in self.entanglers for at in self._places(gate))
        )
        # Z rotations are best carried along in the pulses' phases, if the entanglers let them through.
        lets_z_through = all(one.recipe.diagonal for one in used.values())
        self.one_qubit: tuple[str, ...] = min(sets, key=lambda names: names in _WITHOUT_Z and not lets_z_through)
        self.has_z = self.one_qubit not in _WITHOUT_Z
        self._flip = "gpi" if self.one_qubit == _GPI else "x" if "sx" in self.one_qubit else ""
        self.with_x = {wire for wire in range(target.num_qubits) if self._flip and self.works(self._flip, (wire,))}
        self.pulses = (SX_AND_X if self._flip in offered else SX_ALONE) if self._flip else ""

    def implementation(self, wire: int) -> str:
        """The gates that a pulse on this wire is made of, in words."""
        if not self.pulses:
            return self.one_qubit[-1]
        return SX_AND_X if wire in self.with_x else SX_ALONE

    def flip_seconds(self, wire: int) -> float | None:
        """How long the gate for a π pulse takes on one of the wires `with_x`, if the target says so."""
        return getattr(self.target[self._flip].get((wire,)), "duration", None)

    def _places(self, gate: str) -> list[tuple[int, int]]:
        places = self.target.qargs_for_operation_name(gate)
        return sorted(combinations(range(self.target.num_qubits), 2) if places is None else places)

    def _entanglers(self, gates: list[Entangler]) -> dict[tuple[int, int], tuple[Entangler, int, int]]:
        """For each pair, the first of these gates that works there. A pair without any keeps its first broken one."""
        chosen: dict[tuple[int, int], tuple[Entangler, int, int]] = {}
        for must_work in (True, False):
            for gate, a, b in ((one, *place) for one in gates for place in self._places(one.name)):
                if _pair(a, b) not in chosen and (not must_work or self.works(gate.name, (a, b))):
                    chosen[_pair(a, b)] = gate, a, b
        return chosen

    def working(self) -> list[tuple[int, ...]]:
        """The wires and pairs that the target offers. It marks others by an error rate of 1, or leaves them out."""
        needed = (*self.one_qubit, "measure")
        wires = [(wire,) for wire in range(self.target.num_qubits)]
        return [
            *(wire for wire in wires if all(self.works(gate, wire) for gate in needed)),
            *(pair for pair, (gate, a, b) in self.entanglers.items() if self.works(gate.name, (a, b))),
        ]

    def works(self, gate: str, place: tuple[int, ...]) -> bool:
        """Whether the target offers this operation on these wires."""
        if not self.target.instruction_supported(gate, place):
            return False
        error = getattr(self.target[gate].get(place), "error", None) or 0.0
        return not error >= 1  # NaN says nothing

    def sequence(self, wire: int, angle: float, phase: float, z: float) -> list[tuple[str, list[float]]]:
        """The gates, each with its parameters, that play Rz(z)·PRX(angle, phase). IonQ's go by IBM's names.

        Unless the target `has_z`, the caller must carry each "rz" along.
        """
        gates = {"rz", "sx"} if self.one_qubit == _GPI else set(self.one_qubit) | (set() if self.has_z else {"rz"})
        if math.isnan(angle) or ("sx" in gates and angle < _SAME_ANGLE):
            if abs(z) < _NO_ANGLE:
                return []
            return [("rz", [z])] if "rz" in gates else [(gates.pop(), [0.0, 0.0, z])]
        if "r" in gates:
            return [("r", [angle, phase]), ("rz", [z])] if abs(z) >= _NO_ANGLE else [("r", [angle, phase])]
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


def _pair(a: int, b: int) -> tuple[int, int]:
    return min(a, b), max(a, b)
