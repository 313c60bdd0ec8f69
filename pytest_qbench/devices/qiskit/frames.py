"""Play one circuit's gates on a backend that may have no Z rotation, by carrying those along in the phases."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from qiskit.circuit.library import RGate, RXGate, RZGate, SXGate, U3Gate, UGate, XGate

from pytest_qbench.devices.qiskit.entanglers import Entangler, with_params
from pytest_qbench.devices.qiskit.gates import NativeGates

_GATES = {"r": RGate, "u3": U3Gate, "u": UGate, "rz": RZGate, "rx": RXGate, "sx": SXGate, "x": XGate}
_IONQ = {"sx": "gpi2", "x": "gpi"}
_NO_ANGLE = 1e-9


class Frames:
    """Holds each wire's Z rotation that has not been played, in radians."""

    def __init__(self, gates: NativeGates) -> None:
        self._gates, self._owed = gates, defaultdict[int, float](float)

    def one_qubit(self, wire: int, angle: float, phase: float, z: float) -> Iterator[Any]:
        """The operations for Rz(z)·PRX(angle, phase)."""
        for name, values in self._gates.sequence(wire, angle, phase, z):
            if name == "rz" and not self._gates.has_z:
                self._owed[wire] += values[0]
            elif name == "r":
                yield self._pulse(values[0], values[1] - self._owed[wire])
            elif self._gates.has_z:
                yield _GATES[name](*values)
            else:
                yield self._own(_IONQ[name], -self._owed[wire])

    def conditional(self, wire: int, angle: float, phase: float, z: float) -> list[Any]:
        """The same for a gate that may not be played, and so can leave no rotation owed."""
        if self._gates.has_z:
            return list(self.one_qubit(wire, angle, phase, z))
        owed = self._owed[wire]
        operations = list(self.one_qubit(wire, angle, phase, z))
        operations += self._z(self._owed[wire] - owed)
        self._owed[wire] = owed
        return operations

    def before(self, entangler: Entangler, wire: int) -> list[Any]:
        """Two π pulses that play what is owed, if it cannot pass through the entangler."""
        return [] if entangler.recipe.diagonal or self._takes_phases(entangler) else self._z(self._owed.pop(wire, 0.0))

    def two_qubit(self, entangler: Entangler, wires: tuple[int, int]) -> Any:
        """The entangler's operation, in the frames of these wires."""
        if not self._takes_phases(entangler):
            return entangler.operation
        phases = (-self._owed[wire] / math.tau % 1 for wire in wires)
        return with_params(entangler.operation, [*phases, entangler.operation.params[2]])

    def _takes_phases(self, entangler: Entangler) -> bool:
        return not self._gates.has_z and entangler.name == "ms" and len(entangler.operation.params) == 3

    def _z(self, angle: float) -> list[Any]:
        if abs(math.remainder(angle, math.tau)) < _NO_ANGLE:
            return []
        is_r = "r" in self._gates.one_qubit
        return [self._pulse(math.pi, phase) if is_r else self._own("gpi", phase) for phase in (0.0, angle / 2)]

    def _pulse(self, angle: float, phase: float) -> Any:
        return RGate(angle, phase % math.tau)  # AQT takes no other

    def _own(self, name: str, phase: float) -> Any:
        """IonQ's phases are in turns."""
        return with_params(self._gates.target.operation_from_name(name), [phase / math.tau % 1])
