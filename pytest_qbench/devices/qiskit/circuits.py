"""Our layers in a Qiskit backend's own gates. Barriers keep layers apart."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Instruction, Reset
from qiskit.circuit import Measure as FinalMeasure

from pytest_qbench.circuits import layers
from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.pulses import euler, prx
from pytest_qbench.devices.errors import RefusedError
from pytest_qbench.devices.qiskit.chip import Star
from pytest_qbench.devices.qiskit.entanglers import Entangler
from pytest_qbench.devices.qiskit.frames import Frames
from pytest_qbench.devices.qiskit.gates import NativeGates
from pytest_qbench.devices.qiskit.idling import delay_of


class _Use(NamedTuple):
    """The first or the second use, counted from 0, of an entangler in one CZ."""

    entangler: Entangler
    wires: tuple[int, int]
    number: int = 0


@dataclass
class _Step:
    """A layer of one-qubit gates, a layer of entanglers and of `idle` gates on wires, and the `later` layers."""

    pulses: layers.Pulses | None
    uses: list[_Use] = field(default_factory=list)
    idle: list[int] = field(default_factory=list)
    later: list[layers.Layer] = field(default_factory=list)


@dataclass(frozen=True)
class CircuitWriter:
    """Writes circuits for one backend.

    Attributes:
        gates: Its own.
        idle: What plays an idle gate. If it is None, a circuit with one raises RefusedError.
        mid_circuit: What it can do before a circuit's end.
        mid_measure: The name of its instruction for a measurement there.
        czs_at_once: The most in one layer.
        rounds_up: Whether it rounds a delay up to its clock, however little is missing.
        star: Its resonator, if it has one.
    """

    gates: NativeGates
    idle: Instruction | None
    mid_circuit: MidCircuitSupport = field(default_factory=MidCircuitSupport)
    mid_measure: str = "measure"
    czs_at_once: int | None = None
    rounds_up: bool = False
    star: Star | None = None

    def circuits(self, batch: CircuitBatch, wires: list[int]) -> Iterator[QuantumCircuit]:
        """Each circuit of `batch`, whose qubits have these `wires`. Its bits are its `measurements`, in their order."""
        blanks: dict[int, QuantumCircuit] = {}
        for rows, names in zip(batch.rows(), batch.measurements_of_each(), strict=True):
            if len(names) not in blanks:
                blanks[len(names)] = QuantumCircuit(self.gates.target.num_qubits + bool(self.star), len(names))
            circuit = blanks[len(names)].copy_empty_like()
            self._fill(circuit, self._steps(layers.layers_of(batch, rows, self.czs_at_once), wires), wires, names)
            yield circuit

    def _steps(self, circuit: Iterable[layers.Layer], wires: list[int]) -> list[_Step]:
        """The gates that turn an entangler into a CZ go into the next step, so a measurement must come after that."""
        steps: list[_Step] = []
        for layer in circuit:
            if isinstance(layer, layers.Pulses):
                steps.append(_Step(layer))
            elif isinstance(layer, layers.Gates):
                steps += [_Step(None)] if steps[-1].uses else []
                steps[-1].idle = [wires[a] for a, b in layer.pairs if a == b]
                pairs = (sorted((wires[a], wires[b])) for a, b in layer.pairs if a != b)
                steps[-1].uses = [_Use(one, (a, b)) for one, a, b in (self.gates.entanglers[a, b] for a, b in pairs)]
                if again := [use._replace(number=1) for use in steps[-1].uses if use.entangler.recipe.uses > 1]:
                    steps.append(_Step(None, again))
            elif isinstance(layer, layers.Measure) and layer.final:
                steps.append(_Step(None))
            else:
                if not isinstance(layer, layers.Delay) and any(use.entangler.name != "cz" for use in steps[-1].uses):
                    steps.append(_Step(None))
                steps[-1].later.append(layer)
        return steps

    def _fill(self, circuit: QuantumCircuit, steps: list[_Step], wires: list[int], names: Sequence[str]) -> None:
        bits, angles = [circuit.qubits[wire] for wire in wires], self._dressed(steps, wires)
        barrier = CircuitInstruction(Barrier(len(bits)), bits)
        if not np.isfinite(angles[-1, :, 0]).any():
            angles = angles[:-1]
        frames = Frames(self.gates)
        for step, gates in zip(steps, angles.tolist(), strict=False):
            for wire, bit, gate in zip(wires, bits, gates, strict=True):
                for operation in frames.one_qubit(wire, *gate):
                    circuit._append(CircuitInstruction(operation, (bit,)))
            for entangler, wire in [(use.entangler, one) for use in step.uses for one in use.wires]:
                for operation in frames.before(entangler, wire):
                    circuit._append(CircuitInstruction(operation, (circuit.qubits[wire],)))
            circuit._append(barrier)
            for entangler, pair, _ in step.uses:
                _append(circuit, self.star.gates(*pair) if self.star else [(frames.two_qubit(entangler, pair), pair)])
            if step.idle and self.idle is None:
                raise RefusedError("the backend has neither an id gate nor delays, so it cannot idle")
            for wire in step.idle:
                circuit._append(CircuitInstruction(self.idle, (circuit.qubits[wire],)))
            if step.uses or step.idle:
                circuit._append(barrier)
            for layer in step.later:
                self._add(circuit, layer, wires, names, frames)
                circuit._append(barrier)
        circuit.measure(wires, range(len(wires)))

    def _add(
        self, circuit: QuantumCircuit, layer: layers.Layer, wires: list[int], names: Sequence[str], frames: Frames
    ) -> None:
        if isinstance(layer, layers.Delay):
            if "delay" not in self.gates.target.operation_names:
                raise RefusedError("the backend has no delays, so it cannot wait for a given time")
            self._rest(circuit, wires, layer.microseconds)
        elif isinstance(layer, layers.Visit) and self.star:
            _append(circuit, [gate for at in layer.qubits for gate in self.star.gates(wires[at], wires[at])])
        elif isinstance(layer, layers.Feedback):
            for at, angle, phase, _, key in zip(*layer, strict=True):
                gate = (
                    euler(prx(np.array(angle), np.array(phase))).tolist() if self.gates.has_z else [angle, phase, 0.0]
                )
                with circuit.if_test((circuit.clbits[names.index(key)], 1)):
                    for operation in frames.conditional(wires[at], *gate):
                        circuit.append(operation, [wires[at]])
        elif isinstance(layer, layers.Measure | layers.Reset):
            time = self.mid_circuit.reset_us
            if isinstance(layer, layers.Measure):
                time, is_plain = self.mid_circuit.measure_us, self.mid_measure == "measure"
                measure = FinalMeasure() if is_plain else self.gates.target.operation_from_name(self.mid_measure)
                for at, key in zip(layer.qubits, layer.keys, strict=True):
                    circuit.append(measure, [wires[at]], [names.index(key)])
            else:
                circuit.append(Reset(), [[wires[at] for at in layer.qubits]])
            # Without a delay, the others would not decay on a simulator, nor rest for a known time on hardware.
            if time and "delay" in self.gates.target.operation_names:
                self._rest(circuit, [wire for at, wire in enumerate(wires) if at not in layer.qubits], time)

    def _rest(self, circuit: QuantumCircuit, wires: list[int], microseconds: float) -> None:
        wait = delay_of(self.gates.target, 1000 * microseconds, rounds_up=self.rounds_up)[0]
        for wire in wires:
            circuit._append(CircuitInstruction(wait, (circuit.qubits[wire],)))

    def _dressed(self, steps: list[_Step], wires: list[int]) -> np.ndarray:
        """Euler angles [step, qubit, 3] in radians, with the gates folded in that turn each entangler into a CZ."""
        pulses = np.zeros((len(steps), len(wires), 2))
        driven = np.zeros(pulses.shape[:2], bool)
        own = [(number, step.pulses) for number, step in enumerate(steps) if step.pulses]
        at = [number for number, layer in own for _ in layer.qubits], [one for _, layer in own for one in layer.qubits]
        driven[at] = True
        pulses[at] = np.reshape([one for _, layer in own for one in zip(*layer[2:], strict=True)], (-1, 2))
        gates = prx(pulses[..., 0], pulses[..., 1])
        for number, step in enumerate(steps):
            for entangler, pair, use in step.uses:
                for wire, before, after in zip(pair, *entangler.recipe.dressing[use : use + 2], strict=True):
                    qubit = wires.index(wire)
                    if not use:
                        gates[number, qubit] = before @ gates[number, qubit]
                    gates[number + 1, qubit] = gates[number + 1, qubit] @ after
        angles = euler(gates)
        angles[~driven & (angles[..., 0] < 1e-9), 0] = np.nan
        return angles


def _append(circuit: QuantumCircuit, operations: Iterable[tuple[Instruction, tuple[int, int]]]) -> None:
    for operation, (a, b) in operations:
        circuit._append(CircuitInstruction(operation, (circuit.qubits[a], circuit.qubits[b])))
