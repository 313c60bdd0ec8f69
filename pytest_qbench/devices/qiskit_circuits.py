"""Our layers in a Qiskit backend's own gates. Every pulse becomes the same sequence, and barriers keep layers apart."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction
from qiskit.circuit.library import RGate, RXGate, RZGate, SXGate, U3Gate, UGate

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.cliffords import HADAMARD, UNITARIES
from pytest_qbench.circuits.paulis import PAULIS, rotation
from pytest_qbench.circuits.pulses import QUARTER, euler, prx
from pytest_qbench.devices.base import RefusedError
from pytest_qbench.errors import InputError

_GATES = {"r": RGate, "u3": U3Gate, "u": UGate, "rz": RZGate, "rx": RXGate, "sx": SXGate}
_I, _H = PAULIS[0], UNITARIES[HADAMARD]
# CZ = after · gate · before, each as (on the control, on the target).
_DRESSINGS = {
    "cz": ((_I, _I), (_I, _I)),
    "cx": ((_I, _H), (_I, _H)),
    "ecr": ((PAULIS[1], _H), (rotation("Z", QUARTER), _H @ rotation("X", QUARTER))),
}
_ONE_QUBIT_SETS = (("r",), ("u3",), ("u",), ("rz", "sx"), ("rz", "rx"))


def qubit_name(index: int) -> str:
    return f"Q{index}"


class NativeGates:
    """`entanglers[low, high]` is (gate, control, target) for each coupler."""

    def __init__(self, target: Any, idle_seconds: float, name: str) -> None:
        self._target, self._idle_seconds = target, idle_seconds
        offered = set(target.operation_names)
        self._one = next((names for names in _ONE_QUBIT_SETS if offered.issuperset(names)), ())
        if not self._one or not target.num_qubits:
            raise InputError(f"{name} needs a fixed number of qubits, and the gates r, u, u3, or rz with sx or rx")
        usable = _DRESSINGS if self._one != ("r",) else ["cz"]  # without a Z gate, only CZ lets Z rotations through
        self.entanglers: dict[tuple[int, int], tuple[str, int, int]] = {}
        for gate in (gate for gate in usable if gate in offered):
            places = target.qargs_for_operation_name(gate) or combinations(range(target.num_qubits), 2)
            for a, b in sorted(places, key=lambda place: (self._error(gate, place) >= 1, place)):
                self.entanglers.setdefault((min(a, b), max(a, b)), (gate, a, b))
        if not self.entanglers and target.num_qubits > 1:
            raise InputError(f"{name} has none of the two-qubit gates {', '.join(usable)}")

    def broken(self) -> list[tuple[int, ...]]:
        """What the backend marks as out of order, by an error rate of 1 or by leaving the gate out."""
        needed = (*self._one, "measure")
        qubits = [(q,) for q in range(self._target.num_qubits) if any(self._error(gate, (q,)) >= 1 for gate in needed)]
        return [
            *qubits,
            *(pair for pair, (gate, *place) in self.entanglers.items() if self._error(gate, tuple(place)) >= 1),
        ]

    def _error(self, gate: str, place: tuple[int, ...]) -> float:
        if not self._target.instruction_supported(gate, place):
            return 1.0
        return getattr(self._target[gate].get(place), "error", None) or 0.0

    def circuits(self, batch: CircuitBatch) -> Iterator[QuantumCircuit]:
        wires = [int(qubit[1:]) for qubit in batch.qubits]
        blank = QuantumCircuit(self._target.num_qubits, len(wires))
        bits = [blank.qubits[wire] for wire in wires]
        barrier = CircuitInstruction(Barrier(len(bits)), bits)
        for rows in batch.rows():
            circuit = blank.copy_empty_like()
            angles, entanglers = self._dressed(batch.pulses[rows], batch.partners[rows], wires)
            for step, layer in enumerate(angles.tolist()):
                for bit, gate in zip(bits, layer, strict=True):
                    for name, values in self._sequence(*gate):
                        circuit._append(CircuitInstruction(_GATES[name](*values), (bit,)))
                circuit._append(barrier)
                for name, *place in entanglers[step]:
                    if name == "idle":
                        self._idle(circuit, place[0])
                    else:
                        getattr(circuit, name)(*place)
                if entanglers[step]:
                    circuit._append(barrier)
            circuit.measure(wires, range(len(wires)))
            yield circuit

    def _dressed(
        self, pulses: np.ndarray, partners: np.ndarray, wires: list[int]
    ) -> tuple[np.ndarray, list[list[Any]]]:
        """Euler angles, with the gates that turn the native one into a CZ folded in; and each step's other gates."""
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
        if self._one == ("r",):  # no Z gate: carry each Z rotation on
            for step in range(len(gates)):
                angles[step, :, 1] -= angles[:step, :, 2].sum(axis=0)
        angles[~driven & (angles[..., 0] < 1e-9), 0] = np.nan
        return (angles if np.isfinite(angles[-1, :, 0]).any() else angles[:-1]), entanglers

    def _sequence(self, angle: float, phase: float, z: float) -> list[tuple[str, list[float]]]:
        """Rz(z)·PRX(angle, phase)."""
        gates = set(self._one)
        if math.isnan(angle):
            if "r" in gates or abs(z) < 1e-12:
                return []
            return [("rz", [z])] if "rz" in gates else [(gates.pop(), [0.0, 0.0, z])]
        if "r" in gates:
            return [("r", [angle, phase])]
        if "rx" in gates:
            return [("rz", [-phase]), ("rx", [angle]), ("rz", [z + phase])]
        if "sx" in gates:
            turns = QUARTER - phase, angle + math.pi, z + phase + QUARTER
            return [("rz", [turns[0]]), ("sx", []), ("rz", [turns[1]]), ("sx", []), ("rz", [turns[2]])]
        return [(gates.pop(), [angle, z + phase - QUARTER, QUARTER - phase])]

    def _idle(self, circuit: QuantumCircuit, wire: int) -> None:
        target = self._target
        if "id" in target.operation_names:
            circuit.id(wire)
        elif "delay" in target.operation_names and target.dt:
            ticks = max(target.granularity, target.pulse_alignment, 1)
            circuit.delay(ticks * math.ceil(self._idle_seconds / target.dt / ticks), wire)
        elif "delay" in target.operation_names:
            circuit.delay(self._idle_seconds, wire, unit="s")
        else:
            raise RefusedError("the backend has neither an id gate nor delays, so it cannot idle")
