"""A chip on Qiskit Aer whose measurements, resets and conditional pulses are noisy, and the truths of that noise.

Nothing here calls the package under test.
"""

import sys
from dataclasses import dataclass, field

import numpy as np
from qiskit.circuit import IfElseOp
from qiskit.circuit.library import RXGate, RYGate, RZGate, XGate, get_standard_gate_name_mapping
from qiskit.quantum_info import DensityMatrix, average_gate_fidelity
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    coherent_unitary_error,
    depolarizing_error,
    pauli_error,
    thermal_relaxation_error,
)

MEASURE_S = 1e-6
current = None


def chance_of(pauli, chance):
    return pauli_error([(pauli, chance), ("I", 1 - chance)])


@dataclass(frozen=True)
class MidQubit:
    """Chances, but for the times in µs. A measurement flips it `early`, before the outcome, and then decays."""

    misread_0: float = 0.015
    misread_1: float = 0.035
    warm: float = 0.0
    pulse: float = 0.002
    early: float = 0.0
    decay: float = 0.02
    reset: float = 0.02
    skipped: float = 0.01
    t1_us: float = 40.0
    t2_us: float = 25.0

    @staticmethod
    def random(rng):
        """Half of them are warm, and half flip early."""
        most = np.array([0.025, 0.06, 0.02, 0.004, 0.01, 0.13, 0.05, 0.04])
        present = [1, 1, rng.integers(2), 1, rng.integers(2), 1, 1, 1]
        t1 = rng.uniform(20, 60)
        return MidQubit(*(rng.uniform(0.1, 1, 8) * most * present), t1, t1 * rng.uniform(0.4, 1))

    def truths(self):
        def excited(level, *channels):
            state = DensityMatrix.from_label(str(level))
            for channel in channels:
                state = state.evolve(channel)
            return state.probabilities()[1]

        warm, pulse, early, late, reset = (
            error.to_quantumchannel()
            for error in (
                chance_of("X", self.warm),
                depolarizing_error(self.pulse, 1),
                chance_of("X", self.early),
                amplitude_damping_error(self.decay),
                chance_of("X", self.reset),
            )
        )
        ones = [
            self.misread_0 + (1 - self.misread_0 - self.misread_1) * excited(0, warm, *flip, early)
            for flip in ((), (XGate(), pulse))
        ]
        return {
            "assignment_error": (ones[0] + 1 - ones[1]) / 2,
            "disturbance": (excited(0, early, late) + 1 - excited(1, early, late)) / 2,
            "reset_error": excited(0, reset),
            "feedback_error": self.skipped / 2,
            "preparation_error": excited(0, warm),
        }


@dataclass(frozen=True)
class MidChip:
    """`crosstalk[measured, neighbour]` is a chance of Z and an angle about `axis`. Its couplers are its keys."""

    qubits: tuple
    crosstalk: dict = field(default_factory=dict)
    gates: str = "r cz delay measure reset if_else"
    axis: str = "Z"

    @staticmethod
    def random(rng, couplers):
        pairs = [pair for coupler in couplers for pair in (coupler, coupler[::-1])]
        crosstalk = {
            pair: (rng.uniform(0, 0.03) * rng.integers(2), rng.uniform(-0.3, 0.3) * rng.integers(2)) for pair in pairs
        }
        return MidChip(tuple(MidQubit.random(rng) for _ in range(np.max(couplers) + 1)), crosstalk)

    def hit(self, pair):
        chance, angle = self.crosstalk[pair]
        turn = {"X": RXGate, "Y": RYGate, "Z": RZGate}[self.axis](angle)
        return chance_of("Z", chance).compose(coherent_unitary_error(turn.to_matrix()))

    def truths(self, wire):
        hits = [
            1 - average_gate_fidelity(self.hit(pair).to_quantumchannel()) for pair in self.crosstalk if pair[0] == wire
        ]
        return self.qubits[wire].truths() | ({"spectator_error": max(hits)} if hits else {})

    def profile(self):
        """It names the backend of the chip that was last asked for one."""
        sys.modules[__name__].current = MidBackend(self)
        return f'format = 1\nkind = "qiskit"\nbackend = "{__name__}:current"\nemulated = true\n[jobs]\npoll_s = 0.01\n'


class MidBackend:
    name, max_circuits, simulator = "mid-chip", None, True

    def __init__(self, chip):
        self.chip, self.target, known = chip, Target(num_qubits=len(chip.qubits)), get_standard_gate_name_mapping()
        for name in chip.gates.split():
            if name == "if_else":
                self.target.add_instruction(IfElseOp, name=name)
            elif known[name].num_qubits == 2:
                self.target.add_instruction(known[name], dict.fromkeys(chip.crosstalk or [(0, 1)]))
            else:
                times = InstructionProperties(duration=MEASURE_S) if name == "measure" else None
                self.target.add_instruction(known[name], {(wire,): times for wire in range(len(chip.qubits))})
        self._noise = NoiseModel()
        for wire, qubit in enumerate(chip.qubits):
            zero, one = qubit.misread_0, qubit.misread_1
            self._noise.add_readout_error(ReadoutError([[1 - zero, zero], [one, 1 - one]]), [wire])
            self._noise.add_quantum_error(chance_of("X", qubit.early), "measure", [wire])
            self._noise.add_quantum_error(chance_of("X", qubit.reset), "reset", [wire])
            self._noise.add_quantum_error(depolarizing_error(qubit.pulse, 1), ["r", "x", "sx"], [wire])

    def run(self, circuits, **options):
        simulator = AerSimulator(method="statevector", noise_model=self._noise, max_parallel_threads=1)
        return simulator.run([self._noisy(circuit) for circuit in circuits], **options)

    def _noisy(self, circuit):
        noisy, chip = circuit.copy_empty_like(), self.chip
        for wire, qubit in enumerate(chip.qubits):
            noisy.append(chance_of("X", qubit.warm), [wire])
        for step in circuit.data:
            wire = circuit.find_bit(step.qubits[0]).index
            qubit = chip.qubits[wire]
            if step.name == "if_else":
                with noisy.if_test(step.operation.condition):
                    for inner in step.operation.blocks[0].data:
                        noisy.append(inner.operation, [wire])
                    noisy.append(chance_of("X", qubit.skipped), [wire])
            elif step.name == "delay":
                noisy.append(thermal_relaxation_error(qubit.t1_us, qubit.t2_us, 1e6 * step.params[0]), [wire])
            elif step.name != "barrier":
                noisy.append(step)
            if step.name == "measure":
                noisy.append(amplitude_damping_error(qubit.decay), [wire])
                for pair in (pair for pair, sizes in chip.crosstalk.items() if pair[0] == wire and any(sizes)):
                    noisy.append(chip.hit(pair), [pair[1]])
        return noisy
