"""The gates that exporters use without defining them. A file's own definition always wins."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import CircuitInstruction, Gate, library

from pytest_qbench.circuits.importing.unroll import Instruction, controlled_steps


class Known(NamedTuple):
    """`make(*angles)` gives the gate, for so many `angles` and `qubits`."""

    angles: int
    qubits: int
    make: Callable[..., Gate]


def gate_of(name: str, circuit: QuantumCircuit) -> Gate:
    """A gate that is defined by a circuit."""
    gate = Gate(f"defined_{name}", circuit.num_qubits, [])  # Qiskit takes a gate with a standard name for that gate
    gate.definition = circuit
    return gate


def _pair(*parts: tuple[Gate, list[int]]) -> Gate:
    circuit = QuantumCircuit(2)
    for gate, qubits in parts:
        circuit.append(gate, qubits)
    return gate_of("pair", circuit)


def _phase_of(bits: str) -> Known:
    """A phase on one of two qubits' four states."""
    flips = [(library.XGate(), [qubit]) for qubit, bit in enumerate(bits) if bit == "0"]
    return Known(1, 2, lambda angle: _pair(*flips, (library.CPhaseGate(angle), [0, 1]), *flips))


def _phased_swap(angle: float) -> Gate:
    phases = [(library.PhaseGate(angle), [qubit]) for qubit in (0, 1)]
    return _pair((library.SwapGate(), [0, 1]), *phases, (library.CPhaseGate(-2 * angle), [0, 1]))


def _molmer_sorensen(first: float, second: float, angle: float) -> Gate:
    there, back = ([(library.RZGate(sign * first), [0]), (library.RZGate(sign * second), [1])] for sign in (-1, 1))
    return _pair(*there, (library.RXXGate(angle), [0, 1]), *back)


def _xx_yy_zz(xx: float, yy: float, zz: float) -> Gate:
    return _pair((library.RXXGate(xx), [0, 1]), (library.RYYGate(yy), [0, 1]), (library.RZZGate(zz), [0, 1]))


QISKIT = {
    gate.name: Known(gate.num_params, gate.num_qubits, gate.constructor)
    for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    if gate.name != "delay"
}
_SAME = {
    "U": "u", "CX": "cx", "phase": "p", "cphase": "cp",  # OpenQASM 3
    "i": "id", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg", "cv": "csx", "cnot": "cx", "ccnot": "ccx",  # Braket
    "phaseshift": "p", "cphaseshift": "cp", "xx": "rxx", "zz": "rzz",
}  # fmt: skip
OPENQASM_3 = {
    **QISKIT,
    **{name: QISKIT[same] for name, same in _SAME.items()},
    **{f"cphaseshift{bits}": _phase_of(bits) for bits in ("00", "01", "10")},
    "prx": Known(2, 1, library.RGate),
    "r": Known(2, 1, library.RGate),
    "gpi": Known(1, 1, lambda phase: library.UGate(math.pi, phase, math.pi - phase)),
    "gpi2": Known(1, 1, lambda phase: library.RGate(math.pi / 2, phase)),
    "iswap": Known(0, 2, library.iSwapGate),
    "ecr": Known(0, 2, library.ECRGate),
    "yy": Known(1, 2, library.RYYGate),
    "ryy": Known(1, 2, library.RYYGate),
    "xy": Known(1, 2, lambda angle: library.XXPlusYYGate(-angle)),
    "pswap": Known(1, 2, _phased_swap),
    "ms": Known(3, 2, _molmer_sorensen),
}
# What Quantinuum's hqslib1.inc has beyond Qiskit's gates.
HQSLIB = {
    "Rz": QISKIT["rz"],
    "U1q": Known(2, 1, library.RGate),
    "ZZ": Known(0, 2, lambda: library.RZZGate(math.pi / 2)),
    "RZZ": QISKIT["rzz"],
    "Rxxyyzz": Known(3, 2, _xx_yy_zz),
    "cs": Known(0, 2, library.CSGate),
    "csdg": Known(0, 2, library.CSdgGate),
}


def plain_steps(name: str, angles: Sequence[float], wires: tuple[int, ...]) -> list[Instruction]:
    """Those of a gate in `OPENQASM_3` that needs no definition, made without Qiskit's objects; otherwise none."""
    standard = _standard(name)
    if standard is None or standard.name == "id":
        return []
    if len(wires) > 1:
        return controlled_steps(standard.name, wires) if standard.name in ("cx", "cz") else []
    return [Instruction("u", wires, CircuitInstruction.from_standard(standard, (), angles).matrix)]


@cache
def _standard(name: str) -> Any:
    """Qiskit's token for the gate of this name, if that takes the same angles."""
    known = OPENQASM_3[name]
    angles = [0.25 * (number + 1) for number in range(known.angles)]
    gate = known.make(*angles)
    return getattr(gate, "_standard_gate", None) if gate.params == angles else None
