"""Our layers in a Qiskit backend's own gates. Barriers keep layers apart."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Instruction
from qiskit.circuit.library import RGate, RXGate, RZGate, SXGate, U3Gate, UGate, XGate

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.cliffords import HADAMARD, UNITARIES
from pytest_qbench.circuits.paulis import PAULIS, rotation
from pytest_qbench.circuits.pulses import QUARTER, euler, prx
from pytest_qbench.devices.base import RefusedError
from pytest_qbench.devices.lengths import SX_ALONE, SX_AND_X
from pytest_qbench.devices.qiskit.idling import delay_of
from pytest_qbench.errors import InputError

_GATES = {"r": RGate, "u3": U3Gate, "u": UGate, "rz": RZGate, "rx": RXGate, "sx": SXGate, "x": XGate}
_I, _H = PAULIS[0], UNITARIES[HADAMARD]
# CZ = after · gate · before, each as (on the control, on the target).
_DRESSINGS = {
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
        self._target = target
        offered = set(target.operation_names)
        sets = [names for names in _ONE_QUBIT_SETS if offered.issuperset(names)]
        if not sets or not target.num_qubits:
            raise InputError(f"{name} needs a fixed number of qubits, and the gates r, u, u3, or rz with sx or rx")
        # With r alone, Z rotations are carried along in the pulses' phases. Only CZ lets them through.
        with_z = [names for names in sets if names != ("r",)]
        self.usable_entanglers = tuple(_DRESSINGS) if with_z else ("cz",)
        self.entanglers = self._entanglers([gate for gate in self.usable_entanglers if gate in offered])
        only_cz = all(gate == "cz" for gate, _, _ in self.entanglers.values())
        self.one_qubit: tuple[str, ...] = sets[0] if only_cz else with_z[0]
        has_sx = "sx" in self.one_qubit
        self.with_x = {wire for wire in range(target.num_qubits) if has_sx and self._works("x", (wire,))}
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
            places = self._target.qargs_for_operation_name(gate)
            if places is None:  # it works everywhere
                places = combinations(range(self._target.num_qubits), 2)
            candidates += [(gate, a, b) for a, b in sorted(places)]
        chosen: dict[tuple[int, int], tuple[str, int, int]] = {}
        working = [(gate, a, b) for gate, a, b in candidates if self._works(gate, (a, b))]
        for gate, a, b in working + candidates:  # a pair with no working gate keeps its first broken one
            chosen.setdefault((min(a, b), max(a, b)), (gate, a, b))
        return chosen

    def working(self) -> list[tuple[int, ...]]:
        """The wires and pairs that the target offers. It marks others by an error rate of 1, or leaves them out."""
        needed = (*self.one_qubit, "measure")
        wires = [(wire,) for wire in range(self._target.num_qubits)]
        return [
            *(wire for wire in wires if all(self._works(gate, wire) for gate in needed)),
            *(pair for pair, (gate, a, b) in self.entanglers.items() if self._works(gate, (a, b))),
        ]

    def _works(self, gate: str, place: tuple[int, ...]) -> bool:
        if not self._target.instruction_supported(gate, place):
            return False
        error = getattr(self._target[gate].get(place), "error", None) or 0.0
        return not error >= 1  # NaN says nothing

    def circuits(self, batch: CircuitBatch, wires: list[int], idle: Instruction | None) -> Iterator[QuantumCircuit]:
        """Yield each circuit of `batch` in the backend's gates.

        Args:
            batch: The circuits. Their qubits are measured in the order of `batch.qubits`.
            wires: The backend's index of each of those qubits.
            idle: What plays an idle gate. If it is None, a circuit with one raises RefusedError.
        """
        blank = QuantumCircuit(self._target.num_qubits, len(wires))
        bits = [blank.qubits[wire] for wire in wires]
        barrier = CircuitInstruction(Barrier(len(bits)), bits)
        for rows in batch.rows():
            circuit = blank.copy_empty_like()
            angles, entanglers = self._dressed(batch.pulses[rows], batch.partners[rows], wires)
            delays = batch.delays[rows].tolist()
            for step, layer in enumerate(angles.tolist()):
                for wire, bit, gate in zip(wires, bits, layer, strict=True):
                    for name, values in self._sequence(wire, *gate):
                        circuit._append(CircuitInstruction(_GATES[name](*values), (bit,)))
                circuit._append(barrier)
                for name, *place in entanglers[step]:
                    if name != "idle":
                        getattr(circuit, name)(*place)
                    elif idle is not None:
                        circuit.append(idle, place)
                    else:
                        raise RefusedError("the backend has neither an id gate nor delays, so it cannot idle")
                if entanglers[step]:
                    circuit._append(barrier)
                if step < len(delays) and delays[step]:
                    wait = self._delay(delays[step])
                    for bit in bits:
                        circuit._append(CircuitInstruction(wait, (bit,)))
                    circuit._append(barrier)
            circuit.measure(wires, range(len(wires)))
            yield circuit

    def _delay(self, microseconds: float) -> Instruction:
        if "delay" not in self._target.operation_names:
            raise RefusedError("the backend has no delays, so it cannot wait for a given time")
        return delay_of(self._target, 1000 * microseconds)[0]

    def _dressed(
        self, pulses: np.ndarray, partners: np.ndarray, wires: list[int]
    ) -> tuple[np.ndarray, list[list[Any]]]:
        """Fold the gates that turn the native entangler into a CZ into one circuit's one-qubit layers.

        Args:
            pulses: [step, qubit, 2], as in `CircuitBatch`.
            partners: [step, qubit], likewise.
            wires: The backend's index of each qubit.

        Returns:
            Euler angles [step, qubit, 3] in radians, with one more step if the last entanglers need it; and each
                step's entanglers and idle gates, as (name, *wires).
        """
        gates = np.concatenate([prx(pulses[..., 0], pulses[..., 1]), np.tile(_I, (1, len(wires), 1, 1))])
        driven = np.pad(np.isfinite(pulses[..., 0]), [(0, 1), (0, 0)])
        entanglers: list[list[Any]] = [[] for _ in gates]
        for step, at in zip(*np.nonzero(partners >= np.arange(len(wires))), strict=True):
            a, b = sorted((wires[at], wires[partners[step, at]]))
            name, *place = self.entanglers[a, b] if a != b else ("idle", a)
            entanglers[step].append((name, *place))
            for wire, before, after in zip(place, *_DRESSINGS.get(name, ((), ())), strict=False):
                qubit = wires.index(wire)
                gates[step, qubit], gates[step + 1, qubit] = before @ gates[step, qubit], gates[step + 1, qubit] @ after
        angles = euler(gates)
        if self.one_qubit == ("r",):  # no Z gate: carry each Z rotation on
            for step in range(len(gates)):
                angles[step, :, 1] -= angles[:step, :, 2].sum(axis=0)
        angles[~driven & (angles[..., 0] < 1e-9), 0] = np.nan
        return (angles if np.isfinite(angles[-1, :, 0]).any() else angles[:-1]), entanglers

    def _sequence(self, wire: int, angle: float, phase: float, z: float) -> list[tuple[str, list[float]]]:
        """Rz(z)·PRX(angle, phase)."""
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
