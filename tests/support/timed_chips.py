"""Chips that are played as vendors play them: with CZs of unequal length, or in `sx` and `x` on Qiskit Aer.

Nothing here calls the package under test.
"""

import sys
from dataclasses import dataclass, field, replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import IGate, get_standard_gate_name_mapping
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    coherent_unitary_error,
    depolarizing_error,
    thermal_relaxation_error,
)
from scipy.linalg import expm

from tests.support.transmons import Chip

current = None


@dataclass(frozen=True)
class UnevenChip(Chip):
    """For the emulator. `own_cz_us` are by coupler, and `cz_us` is the idle gate's."""

    own_cz_us: dict = field(default_factory=dict)

    def infidelity(self, case):
        pair = tuple(case.split("-")[1:])
        return Chip.infidelity(replace(self, cz_us=self.own_cz_us.get(pair, self.cz_us)), case)

    def profile(self):
        text = super().profile().replace("[timing]\n", "[timing]\nskip_empty_layers = true\n")
        for (a, b), time in self.own_cz_us.items():
            text = text.replace(f"\n{a}-{b} = {{", f"\n{a}-{b} = {{ cz_ns = {1000 * time},")
        return text


@dataclass(frozen=True)
class SxChip(Chip):
    """For Aer. Its qubits are Q0, Q1 and so on. It has no leakage, slow detuning, static ZZ or `faults`."""

    def profile(self):
        """It names the backend of the chip that was last asked for one."""
        sys.modules[__name__].current = AerBackend(self)
        return f'format = 1\nkind = "qiskit"\nbackend = "{__name__}:current"\nemulated = true\n[jobs]\npoll_s = 0.01\n'


def layers_of(circuit, target):
    """What lies between the barriers: each layer's (instruction, wires), and how many seconds each wire is busy."""
    wire_of = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
    layer, busy = [], [0.0] * circuit.num_qubits
    for step in circuit.data:
        name, wires = step.name, tuple(wire_of[qubit] for qubit in step.qubits)
        if name == "barrier":
            yield layer, busy
            layer, busy = [], [0.0] * circuit.num_qubits
        elif name != "measure":
            layer.append((step, wires))
            if name == "delay":
                seconds = step.params[0] * (target.dt if step.operation.unit == "dt" else 1)
            else:
                seconds = 0.0 if name == "rz" else target[name][wires].duration
            for wire in wires:
                busy[wire] += seconds


class AerBackend:
    """Each layer lasts as long as its slowest gate, and the other qubits wait for that."""

    name = "sx-chip"

    def __init__(self, chip):
        self._chip, self._qubits = chip, list(chip.qubits.values())
        self._pairs = {tuple(map(list(chip.qubits).index, pair)): one for pair, one in chip.couplers.items()}
        self.target, gates = Target(num_qubits=len(self._qubits)), get_standard_gate_name_mapping()
        singles = [(wire,) for wire in range(len(self._qubits))]
        times = {"sx": chip.prx_us, "x": chip.prx_us, "cz": chip.cz_us, "rz": 0, "delay": 0, "measure": 0}
        for name, time in times.items():
            places = self._pairs if name == "cz" else singles
            self.target.add_instruction(gates[name], {at: InstructionProperties(time * 1e-6) for at in places})

    def run(self, circuits, shots, seed_simulator=None):
        waits = {}
        padded = [self._padded(circuit, waits) for circuit in circuits]
        noise = self._gate_noise()
        for (wire, ns), wait in waits.items():
            noise.add_quantum_error(self._wait(wire, ns / 1000), wait.operation.label, [wire])
        simulator = AerSimulator(method="density_matrix", noise_model=noise, max_parallel_threads=1)
        job = simulator.run(padded, shots=shots, seed_simulator=seed_simulator)
        job.result()
        return job

    def _padded(self, circuit, waits):
        """With a labelled `id` for each wait. These are noted in `waits`, by (wire, ns)."""
        padded = QuantumCircuit(circuit.qubits, circuit.clbits)
        for layer, busy in layers_of(circuit, self.target):
            length = max(busy)
            for step, wires in layer:
                if step.name == "delay":
                    busy[wires[0]] = 0.0
                else:
                    padded._append(step)
            for wire, seconds in enumerate(busy):
                if ns := round(1e9 * (length - seconds)):
                    if (wire, ns) not in waits:
                        waits[wire, ns] = CircuitInstruction(IGate(label=f"wait{ns}"), (circuit.qubits[wire],))
                    padded._append(waits[wire, ns])
        for step in circuit.data[-circuit.num_clbits :]:
            padded._append(step)
        return padded

    def _gate_noise(self):
        noise, chip = NoiseModel(["sx", "x", "rz", "cz", "id"]), self._chip
        for wire, qubit in enumerate(self._qubits):
            for name, angle in (("sx", np.pi / 2), ("x", np.pi)):
                drive = angle / 2 * np.array([[0, 1], [1, 0]])
                played = expm(-1j * (drive * (1 + qubit.amplitude) + self._detuned(wire, chip.prx_us)))
                error = coherent_unitary_error(played @ expm(1j * drive))
                error = error.compose(depolarizing_error(qubit.depolarizing, 1))
                noise.add_quantum_error(_whole(error.compose(self._relaxed(wire, chip.prx_us))), name, [wire])
            zero, one = qubit.readout_0, qubit.readout_1
            noise.add_readout_error(ReadoutError([[1 - zero, zero], [one, 1 - one]]), [wire])
        for (a, b), coupler in self._pairs.items():
            # Qiskit's first qubit is the least significant.
            phases = np.array([0, coupler.z[0], coupler.z[1], sum(coupler.z) + coupler.conditional_phase])
            error = coherent_unitary_error(np.diag(np.exp(1j * phases)))
            error = error.compose(depolarizing_error(coupler.depolarizing, 2))
            waits = self._wait(a, chip.cz_us).expand(self._wait(b, chip.cz_us))
            noise.add_quantum_error(_whole(error.compose(waits)), "cz", [a, b])
        return noise

    def _detuned(self, wire, time):
        return np.diag([0, 2e-6 * np.pi * self._qubits[wire].detuning_hz * time])

    def _relaxed(self, wire, time):
        return thermal_relaxation_error(self._qubits[wire].t1_us, self._qubits[wire].t2_us, time)

    def _wait(self, wire, time):
        return _whole(coherent_unitary_error(expm(-1j * self._detuned(wire, time))).compose(self._relaxed(wire, time)))


def _whole(error):
    """As one channel, and not a long list of cases."""
    return type(error)(error.to_quantumchannel())
