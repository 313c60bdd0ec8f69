"""Qiskit circuits with their counts, as they were played: every one-qubit gate that turns is one pulse."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.exceptions import CircuitError

from pytest_qbench.circuits.importing.experiments import NumberedGate, Played
from pytest_qbench.circuits.pulses import euler
from pytest_qbench.errors import InputError

_HALF = math.pi / 2
_MICROSECONDS = {"s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3, "ps": 1e-6}
_SMALLEST_TURN, _MOST_NESTING = 1e-5, 16
# These are a CZ between one-qubit turns.
_LIKE_CZ = ("cx", "cy", "ecr")


class _UnusableError(Exception):
    """The model cannot take a circuit. Its message completes "left out, as"."""


def read_experiment(circuits: Sequence[QuantumCircuit], counts: Sequence[Mapping[Any, Any]]) -> list[Played]:
    """Raises InputError, naming the circuit, where counts do not fit it."""
    if len(circuits) != len(counts) or not circuits:
        raise InputError(f"there are {len(circuits)} circuit(s) and {len(counts)} set(s) of counts; each needs its own")
    known: dict[tuple[Any, ...], list[NumberedGate]] = {}
    played = []
    for number, (circuit, table) in enumerate(zip(circuits, counts, strict=True)):
        try:
            played.append(_played(circuit, table, known))
        except ValueError as error:
            raise InputError(f"circuit {number}: {error}") from None
    return played


def _played(
    circuit: QuantumCircuit, table: Mapping[Any, Any], known: dict[tuple[Any, ...], list[NumberedGate]]
) -> Played:
    if not isinstance(circuit, QuantumCircuit):
        raise ValueError(f"expected a Qiskit QuantumCircuit, not {type(circuit).__name__}")
    if circuit.parameters:
        raise ValueError(f"its parameter {circuit.parameters[0]} has no value")
    wires = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    operations: list[NumberedGate] = []
    read: dict[int, int] = {}  # each qubit's classical bit
    unusable = ""
    for instruction in circuit.data:
        name, qubits = instruction.name, tuple(map(wires.__getitem__, instruction.qubits))
        try:
            if read and name not in ("barrier", "delay") and not read.keys().isdisjoint(qubits):
                raise _UnusableError("their circuits go on after a measurement")
            if name == "measure":
                bit = circuit.find_bit(instruction.clbits[0]).index
                read = {qubit: own for qubit, own in read.items() if own != bit} | {qubits[0]: bit}
            elif name == "reset" and not any(qubits[0] in one.qubits for one in operations if one.kind != "barrier"):
                continue
            elif not instruction.is_standard_gate():
                operations += [] if qubits[0] in read else _operations(instruction.operation, qubits)
            else:
                if (key := (name, qubits, *instruction.params)) not in known:
                    known[key] = _operations(instruction.operation, qubits)
                operations += known[key]
        except _UnusableError as reason:
            unusable = unusable or str(reason)
    width = circuit.num_clbits if read else circuit.num_qubits
    read = read or {qubit: qubit for qubit in range(width)}  # as if it ended with measure_all
    outcomes = Counter[str]()
    for bits, shots in _checked(table, width).items():
        outcomes["".join(bits[-1 - bit] for bit in read.values())] += shots
    return Played(operations, tuple(read), outcomes, unusable)


def _checked(table: Mapping[Any, Any], width: int) -> dict[str, int]:
    if not isinstance(table, Mapping):
        raise ValueError(f"expected its counts as a dict such as {{'01': 500}}, not {type(table).__name__}")
    found = Counter[str]()
    for key, shots in table.items():
        bits = str(key).replace(" ", "")
        if isinstance(key, int | np.integer) or bits.startswith("0x"):
            bits = f"{int(bits, 0):0{width}b}"
        if len(bits) != width or set(bits) - set("012"):
            raise ValueError(f"it has {width} bit(s), and its counts have the outcome {str(key)[:40]!r}")
        if not (isinstance(shots, Real) and 0 <= float(shots) < 2**31 and float(shots).is_integer()):
            raise ValueError(f"its counts must be whole numbers of shots, not {shots!r:.40}")
        found[bits] += round(float(shots))
    return found


def _operations(gate: Any, qubits: tuple[int, ...], depth: int = 0) -> list[NumberedGate]:
    name = gate.name
    if any(isinstance(one, float) and not math.isfinite(one) for one in gate.params):
        raise ValueError(f"its {name} has a parameter that is not finite")
    if name in ("barrier", "cz"):
        return [NumberedGate(name, qubits)]
    if name == "id":
        return [NumberedGate("idle", qubits)]
    if name == "delay":
        if gate.unit not in _MICROSECONDS:
            return [NumberedGate("ticks", qubits, float(gate.duration))]
        return [NumberedGate("delay", qubits, float(gate.duration) * _MICROSECONDS[gate.unit])]
    if name in ("r", "rx", "ry"):
        angle, phase = float(gate.params[0]), float(gate.params[1]) if name == "r" else _HALF * (name == "ry")
        return [_pulse(qubits, abs(angle), phase + math.pi * (angle < 0))]
    if name in ("x", "y", "sx", "sxdg"):
        return [_pulse(qubits, _HALF if name[0] == "s" else math.pi, {"y": _HALF, "sxdg": math.pi}.get(name, 0.0))]
    if name == "rzz" and abs(math.cos(angle := float(gate.params[0]))) < _SMALLEST_TURN:
        return [
            NumberedGate("cz", qubits),
            *(NumberedGate("z", (one,), math.copysign(_HALF, math.sin(angle))) for one in qubits),
        ]
    if name in _LIKE_CZ or name in ("rxx", "ryy", "rzx"):
        return [
            one._replace(angle=-one.angle, phase=one.phase + math.pi) if one.kind == "pulse" and one.angle > 0 else one
            for one in _through_cz(gate, qubits, depth)
        ]
    if len(qubits) == 1 and (matrix := _matrix(gate)) is not None:
        angle, phase, z = euler(matrix).tolist()
        pulses = [_pulse(qubits, angle, phase)] if angle > _SMALLEST_TURN else []
        return [*pulses, NumberedGate("z", qubits, z)]
    if getattr(gate, "_standard_gate", None) is None and getattr(gate, "definition", None) and depth < _MOST_NESTING:
        return _defined(gate.definition, qubits, depth)
    if len(qubits) > 2:
        raise _UnusableError("their circuits entangle three or more qubits")
    raise _UnusableError(f"the model has no gate {name}")


def _pulse(qubits: tuple[int, ...], angle: float, phase: float) -> NumberedGate:
    """An angle that was written with six digits is taken for the multiple of π/2 that it stands for."""
    nearest = round(angle / _HALF) * _HALF
    return NumberedGate("pulse", qubits, nearest if abs(angle - nearest) < _SMALLEST_TURN else angle, phase)


def _through_cz(gate: Any, qubits: tuple[int, ...], depth: int) -> list[NumberedGate]:
    if gate.name in _LIKE_CZ and gate.name != "cx":
        return _defined(gate.definition, qubits, depth)
    if gate.name != "cx" and abs(math.cos(float(gate.params[0]))) >= _SMALLEST_TURN:
        raise _UnusableError(f"the model has {gate.name} only at ±π/2")
    plain = QuantumCircuit(2)
    axes = "zx" if gate.name == "cx" else gate.name[1:]
    turned = [(wire, _HALF * (axis == "x") + math.pi * (axis == "y")) for wire, axis in enumerate(axes) if axis != "z"]
    for wire, phase in turned:
        plain.r(-_HALF, phase, wire)
    plain.cz(0, 1) if gate.name == "cx" else plain.rzz(gate.params[0], 0, 1)
    for wire, phase in turned:
        plain.r(_HALF, phase, wire)
    return _defined(plain, qubits, depth)


def _defined(circuit: QuantumCircuit, qubits: tuple[int, ...], depth: int) -> list[NumberedGate]:
    wires = dict(zip(circuit.qubits, qubits, strict=True))
    parts = (_operations(one.operation, tuple(wires[qubit] for qubit in one.qubits), depth + 1) for one in circuit.data)
    return [operation for part in parts for operation in part]


def _matrix(gate: Any) -> np.ndarray | None:
    try:
        return np.asarray(gate.to_matrix(), complex)
    except (AttributeError, CircuitError):
        return None
