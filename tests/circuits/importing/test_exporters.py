"""Random circuits from other libraries, against those libraries' own unitaries. `make test-exporters` installs them."""

import inspect

import numpy as np
import pytest
from qiskit.quantum_info import random_unitary

from tests.support.scheduled import assert_plays, workload

WIDTH, GATES, SEEDS = 4, 10, range(25)
# All four libraries have their first qubit as the most significant.
LABELS = [f"q[{qubit}]" for qubit in reversed(range(WIDTH))]


def draws(seed, choices):
    """(one of the choices, angles, distinct qubits) for each gate."""
    rng = np.random.default_rng(seed)
    for _ in range(GATES):
        yield choices[rng.integers(len(choices))], rng.uniform(-3, 3, 3).tolist(), rng.permutation(WIDTH).tolist()


def check(folder, text, unitary, labels=LABELS):
    (folder / "c.qasm").write_text(text)
    assert_plays(workload(folder / "c.qasm"), unitary, labels)


@pytest.mark.parametrize("version", ["2.0", "3.0"])
@pytest.mark.parametrize("seed", SEEDS)
def test_cirq(tmp_path, seed, version):
    cirq = pytest.importorskip("cirq")
    qubits = cirq.LineQubit.range(WIDTH)
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    gates = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.S, cirq.CZ, cirq.CNOT, cirq.ISWAP, cirq.SWAP, cirq.XX, cirq.CCZ]
    for gate, angles, at in draws(seed, [*gates, cirq.PhasedXPowGate(phase_exponent=0.2)]):
        power = [1, -0.5, angles[0] / 3][at[-1] % 3]
        circuit.append((gate**power).on(*(qubits[index] for index in at[: gate.num_qubits()])))
    check(tmp_path, circuit.to_qasm(version=version), circuit.unitary())


@pytest.mark.parametrize("header", ["qelib1", "hqslib1"])
@pytest.mark.parametrize("seed", SEEDS)
def test_pytket(tmp_path, seed, header):
    pytket, qasm = pytest.importorskip("pytket"), pytest.importorskip("pytket.qasm")
    shapes = {
        "Rx": (1, 1),
        "Rz": (1, 1),
        "PhasedX": (2, 1),
        "U3": (3, 1),
        "V": (0, 1),
        "SXdg": (0, 1),
        "CX": (0, 2),
        "CY": (0, 2),
    }
    shapes |= {
        "ZZMax": (0, 2),
        "ZZPhase": (1, 2),
        "XXPhase": (1, 2),
        "TK2": (3, 2),
        "CS": (0, 2),
        "CRy": (1, 2),
        "CCX": (0, 3),
    }
    if header == "qelib1":
        del shapes["PhasedX"]  # pytket itself cannot write it there
    circuit = pytket.Circuit(WIDTH)
    for qubit in range(WIDTH):
        circuit.H(qubit)
    for name, angles, at in draws(seed, list(shapes)):
        circuit.add_gate(getattr(pytket.OpType, name), angles[: shapes[name][0]], at[: shapes[name][1]])
    check(tmp_path, qasm.circuit_to_qasm_str(circuit, header=header), circuit.get_unitary())


@pytest.mark.parametrize("verbatim", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_braket(tmp_path, seed, verbatim):
    braket, writing = pytest.importorskip("braket.circuits"), pytest.importorskip("braket.circuits.serialization")
    gates = [
        gate for gate in vars(braket.Gate).values() if inspect.isclass(gate) and hasattr(gate, "fixed_qubit_count")
    ]
    gates = [gate for gate in gates if gate.__name__ not in ("PulseGate", "GPhase", "Unitary" * verbatim)]
    circuit = braket.Circuit().h(range(1, WIDTH + 1) if verbatim else range(WIDTH))
    for kind, angles, at in draws(seed, gates):
        unitary = kind.__name__ == "Unitary"
        gate = (
            kind(random_unitary(4, seed).data) if unitary else kind(*angles[: len(inspect.signature(kind).parameters)])
        )
        controls = {"control": at[-1] + verbatim, "control_state": seed % 2} if angles[2] > 2 and not unitary else {}
        circuit.add(braket.Instruction(gate, [qubit + verbatim for qubit in at[: gate.qubit_count]], **controls))
    style = writing.QubitReferenceType.PHYSICAL if verbatim else writing.QubitReferenceType.VIRTUAL
    boxed = braket.Circuit().add_verbatim_box(circuit) if verbatim else circuit
    text = boxed.to_ir(writing.IRType.OPENQASM, writing.OpenQASMSerializationProperties(style)).source
    check(tmp_path, text, circuit.to_unitary(), [f"${qubit}" for qubit in range(WIDTH, 0, -1)] if verbatim else LABELS)


@pytest.mark.parametrize("seed", SEEDS)
def test_pennylane(tmp_path, seed):
    qml = pytest.importorskip("pennylane")
    gates = [
        qml.RX,
        qml.Rot,
        qml.SX,
        qml.T,
        qml.PhaseShift,
        qml.CNOT,
        qml.CRot,
        qml.IsingXX,
        qml.IsingXY,
        qml.ISWAP,
        qml.Toffoli,
    ]
    operations = [qml.Hadamard(qubit) for qubit in range(WIDTH)]
    operations += [
        gate(*angles[: gate.num_params], wires=at[: gate.num_wires]) for gate, angles, at in draws(seed, gates)
    ]
    tape = qml.tape.QuantumScript([*operations, qml.GlobalPhase(0.3)])
    check(tmp_path, qml.to_openqasm(tape), qml.matrix(tape, wire_order=range(WIDTH)))
