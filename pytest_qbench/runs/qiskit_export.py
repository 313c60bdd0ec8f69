"""Measured errors as Qiskit's objects. Qubit n is the chip's n-th, as in a circuit on physical qubits."""

import numpy as np
from qiskit.circuit import Delay, IfElseOp, Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, IGate, RGate
from qiskit.providers import QubitProperties
from qiskit.quantum_info import average_gate_fidelity
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer.noise import (
    NoiseModel,
    QuantumError,
    ReadoutError,
    depolarizing_error,
    pauli_error,
    thermal_relaxation_error,
)

from pytest_qbench.errors import InputError
from pytest_qbench.placement.chip_errors import ChipErrors, QubitErrors
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place

_SECONDS = 1e-6


def target_of(errors: ChipErrors, qubits: tuple[str, ...]) -> Target:
    """For a chip with these `qubits`. A part that `errors` lacks has no operation, so that nothing is placed on it."""
    known = {qubits.index(qubit.name): qubit for qubit in errors.qubits}
    times = [
        QubitProperties(t1=known[index].t1_us * _SECONDS, t2=known[index].t2_us * _SECONDS)
        if index in known
        else QubitProperties()
        for index in range(len(qubits))
    ]
    target = Target(f"as measured in run {errors.run_id}", num_qubits=len(qubits), qubit_properties=times)
    pulse, layer = errors.prx_us * _SECONDS, errors.cz_us * _SECONDS
    reading = None if errors.mid_circuit.measure_us is None else errors.mid_circuit.measure_us * _SECONDS
    on_qubits = (
        (RGate(Parameter("theta"), Parameter("phi")), lambda qubit: InstructionProperties(pulse, qubit.prx)),
        (IGate(), lambda qubit: InstructionProperties(layer, qubit.idle)),
        (Measure(), lambda qubit: InstructionProperties(reading, qubit.readout)),
        (Delay(Parameter("t")), lambda qubit: None),
    )
    for operation, properties in on_qubits:
        target.add_instruction(operation, {(index,): properties(qubit) for index, qubit in known.items()})
    able, mids = errors.mid_circuit, {index: errors.mid_errors(qubit) for index, qubit in known.items()}
    reset_time = None if able.reset_us is None else able.reset_us * _SECONDS
    if resets := {
        (at,): InstructionProperties(reset_time, mid.reset) for at, mid in mids.items() if qubits[at] in able.reset
    }:
        target.add_instruction(Reset(), resets)
    if able.feedback:
        target.add_instruction(IfElseOp, name="if_else")
    czs = {
        (qubits.index(a), qubits.index(b)): InstructionProperties(layer, error)
        for first, second, error in errors.couplers
        for a, b in ((first, second), (second, first))
    }
    if czs:
        target.add_instruction(CZGate(), czs)
    return target


def noise_model_of(errors: ChipErrors, qubits: tuple[str, ...]) -> NoiseModel:
    """Each gate relaxes for its duration, and depolarizes by the rest of its measured infidelity."""
    model, known = NoiseModel(["r", "id", "cz"]), {qubit.name: qubit for qubit in errors.qubits}
    for qubit in errors.qubits:
        at = [qubits.index(qubit.name)]
        model.add_quantum_error(_gate_error([qubit], errors.prx_us, qubit.prx), "r", at)
        model.add_quantum_error(_gate_error([qubit], errors.cz_us, qubit.idle), "id", at)
        if qubit.name in errors.mid_circuit.reset and (left := errors.mid_errors(qubit).reset):
            model.add_quantum_error(pauli_error([("X", left), ("I", 1 - left)]), "reset", at)
        model.add_readout_error(
            ReadoutError([[1 - qubit.readout_0, qubit.readout_0], [qubit.readout_1, 1 - qubit.readout_1]]), at
        )
    for first, second, error in errors.couplers:
        for pair in ((first, second), (second, first)):
            channel = _gate_error([known[name] for name in pair], errors.cz_us, error)
            model.add_quantum_error(channel, "cz", [qubits.index(name) for name in pair])
    return model


def _gate_error(qubits: list[QubitErrors], microseconds: float, infidelity: float) -> QuantumError:
    relaxation, *others = (thermal_relaxation_error(qubit.t1_us, qubit.t2_us, microseconds) for qubit in qubits)
    relaxation = relaxation.expand(others[0]) if others else relaxation
    most = 1 - 2.0 ** -len(qubits)
    relaxed = 1 - average_gate_fidelity(relaxation.to_quantumchannel())
    if relaxed >= infidelity:  # T1 and T2 are less certain than the gate's whole error
        return depolarizing_error(infidelity / most, len(qubits))
    return relaxation.compose(depolarizing_error((infidelity - relaxed) / (most - relaxed), len(qubits)))


def readout_matrices(record: RunRecord) -> list[np.ndarray | None]:
    """For each of the chip's qubits, the chances [read, prepared]; None for one that has no sound figures."""
    of_zero, of_one = (by_place(record.metrics, f"readout_error_{level}") for level in (0, 1))
    if not of_zero:
        raise InputError(f"run {record.run_id} has not measured readout")
    matrices: list[np.ndarray | None] = []
    for place in zip(record.device.qubits):
        zero, one = (own[place].value if place in own and own[place].sound else None for own in (of_zero, of_one))
        # mthree takes single precision alone.
        matrices.append(
            None if zero is None or one is None else np.array([[1 - zero, one], [zero, 1 - one]], np.float32)
        )
    return matrices
