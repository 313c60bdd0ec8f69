"""What is scheduled equals the source's unitary, which is worked out apart from the importer."""

import io
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator
from scipy.linalg import expm

from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.files import read_circuit
from pytest_qbench.circuits.importing.logical import LogicalCircuit
from pytest_qbench.protocols.interface.plan import fingerprint
from tests.support.scheduled import assert_plays, workload

NAMES = st.lists(st.from_regex(r"[a-z]{1,2}_[0-9]", fullmatch=True), min_size=9, max_size=9, unique=True)
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def read(folder, text, name="c.qasm"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return workload(path)


@given(
    NAMES,
    st.permutations(range(3)),
    st.permutations(range(3)),
    st.lists(st.floats(-3, 3), min_size=3, max_size=3),
    st.booleans(),
)
@pytest.mark.slow
def test_the_names_and_order_of_arguments_registers_and_qubits_do_not_matter(
    tmp_path, names, order, wires, angles, third
):
    (a, b, c, x, y, z, first, second, gate), angles = names, [round(angle, 3) for angle in angles]
    formal, labels = [a, b, c], [f"{first}[0]", f"{first}[1]", f"{second}[0]"]
    declare = (lambda name, size: f"qubit[{size}] {name};") if third else (lambda name, size: f"qreg {name}[{size}];")
    text = f"""OPENQASM {"3.0" if third else "2.0"}; include "{"stdgates" if third else "qelib1"}.inc";
        gate {gate}({", ".join(formal[index] for index in order)}) {x}, {y}, {z} {{
            rx({a}) {x}; cx {x}, {y}; ry({b} / 2) {y}; crz({c} - {a}) {z}, {y}; h {z}; }}
        {"".join(sorted([declare(first, 2), declare(second, 1)]))}
        {gate}({", ".join(str(angles[index]) for index in order)}) {", ".join(labels[wire] for wire in wires)};"""
    truth = QuantumCircuit(3)
    truth.rx(angles[0], wires[0])
    truth.cx(wires[0], wires[1])
    truth.ry(angles[1] / 2, wires[1])
    truth.crz(angles[2] - angles[0], wires[2], wires[1])
    truth.h(wires[2])
    assert_plays(read(tmp_path, text), Operator(truth).data, labels)


def drawn(seed):
    circuit = QuantumCircuit(4)
    circuit.h(range(4))
    return circuit.compose(random_circuit(4, 4, max_operands=3, seed=seed))


def as_qpy(circuit):
    qpy.dump(circuit, buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(("export", "seeds"), [(qasm2.dumps, 10), (qasm3.dumps, 10), (as_qpy, 1)])
def test_qiskits_exports(tmp_path, export, seeds):
    for circuit in map(drawn, range(seeds)):
        assert_plays(read(tmp_path, export(circuit)), Operator(circuit).data, [f"q[{n}]" for n in range(4)])


@pytest.mark.parametrize("turns", [False, True])
def test_iqms_json_plays_each_pulse_on_its_own_qubit(tmp_path, turns):
    rng, names, truth, instructions = np.random.default_rng(0), ["QB4", "QB3", "QB1"], QuantumCircuit(3), []
    for wire in (0, 0, 1, 2, 1, 2):
        angle, phase = rng.uniform(0, 3, 2)
        args = {"angle_t": angle / math.tau, "phase_t": phase / math.tau} if turns else {"angle": angle, "phase": phase}
        instructions.append({"name": "prx", "qubits" if turns else "locus": [names[wire]], "args": args})
        truth.unitary(expm(-0.5j * angle * (math.cos(phase) * X + math.sin(phase) * Y)), wire)
        if wire == 2:
            instructions += [{"name": "cz", "locus": names[1:]}, {"name": "cz", "locus": names[:2]}]
            truth.cz([1, 0], [2, 1])
    found = read(tmp_path, json.dumps({"circuits": [{"name": "c", "instructions": instructions}]}), "c.json")
    assert (found.layout, found.layers.pulse_count, found.notes) == ({name: name for name in names}, 6, ())
    assert_plays(found, Operator(truth).data, names)


def test_constants_functions_loops_aliases_and_modifiers(tmp_path):
    text = """OPENQASM 3; const int n = 7 / 2; const float t = sqrt(2) ** -1; const angle half = -pi;
        qubit[n] q; reset q; let ends = q[{0, -1}];
        gate g(a) p { gphase(a); rx(a / 2) p; }
        for int i in [n - 1:-1:0] { ry(t * i + 0.1) q[i]; }
        for float f in {1, 2.5} { negctrl @ g(f) ends[1], q[1]; }
        inv @ pow(2) @ t ends; rz(half / 2) q[0:1];"""
    truth = QuantumCircuit(3)
    for qubit in range(3):
        truth.ry(qubit / math.sqrt(2) + 0.1, qubit)
    for angle in (1, 2.5):
        controlled = np.kron(np.diag([1, 0]), np.exp(1j * angle) * expm(-0.25j * angle * X)) + np.kron(
            np.diag([0, 1]), np.eye(2)
        )
        truth.unitary(controlled, [1, 2])
    truth.sdg([0, 2])
    truth.rz(math.pi / 2, [0, 1])
    assert_plays(read(tmp_path, text), Operator(truth).data, ["q[0]", "q[1]", "q[2]"])


@pytest.mark.parametrize(
    ("text", "generator"),
    [
        (
            'OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; ZZ q[0],q[1]; RZZ(0.2) q[0],q[1];',
            (math.pi / 2 + 0.2) * np.kron(Z, Z),
        ),
        (
            'OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; U1q(0.3, pi/2) q[1]; Rz(0.1) q[0];',
            0.3 * np.kron(Y, np.eye(2)) + 0.1 * np.kron(np.eye(2), Z),
        ),
        ("OPENQASM 2.0; qreg q[2]; gphase(0.3) q[0]; rxx(0.4) q[0],q[1]; gphase(-(1)) ;", 0.4 * np.kron(X, X)),
        ("OPENQASM 3.0; qubit[2] q; xy(0.6) q[0], q[1];", -0.3 * (np.kron(X, X) + np.kron(Y, Y))),
        ("OPENQASM 3.0; qubit[2] q; ms(0, pi/2, 0.6) q[0], q[1];", 0.6 * np.kron(Y, X)),
        (
            "OPENQASM 3.0; qubit[2] q;\n#pragma braket unitary"
            "([[0,0,0,-1.0im],[0,0,-1.0im,0],[0,1.0im,0,0],[1.0im,0,0,0]]) q[0], q[1]\n",
            math.pi * np.kron(X, Y),
        ),
    ],
)
def test_other_dialects(tmp_path, text, generator):
    assert_plays(read(tmp_path, text), expm(-0.5j * generator), ["q[0]", "q[1]"])


def test_what_qiskits_importer_read_rightly_keeps_its_identity_for_baselines():
    text = """OPENQASM 3; include "stdgates.inc"; qubit[3] q; gate mine(a, b) x, y { cx x, y; u3(a, b, 1) y; }
        h q; for int i in [0:1] { mine(0.3, 0.1) q[0], q[1]; } ctrl @ inv @ s q[1], q[2]; inv @ mine(1, 2) q[2], q[0];
        U(1, 2, 3) q[0]; pow(0.5) @ x q[1]; cswap q[0], q[1], q[2]; ctrl @ mine(1, 2) q[1], q[2], q[0]; id q[0];"""
    pytest.importorskip("qiskit_qasm3_import")
    assert fingerprint(read_circuit("c", text, Choices()).steps) == fingerprint(
        LogicalCircuit.of(qasm3.loads(text), Choices()).steps
    )
