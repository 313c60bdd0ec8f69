"""Circuit files that are refused, and folders of them."""

import io
import json

import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Instruction

from pytest_qbench import InputError
from pytest_qbench.circuits.importing.files import circuit_files
from tests.support.scheduled import workload


def as_qpy(*circuits):
    qpy.dump(circuits, buffer := io.BytesIO())
    return buffer.getvalue()


def waiting(unit):
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.delay(200 if unit == "ns" else 0.2, 0, unit)
    return as_qpy(circuit)


def measuring_midway():
    circuit = QuantumCircuit(1, 1)
    circuit.append(Instruction("measure_2", 1, 1, []), [0], [0])
    circuit.h(0)
    return as_qpy(circuit)


def iqm(**instruction):
    return json.dumps(
        {"instructions": [{"name": "prx", "locus": ["QB1"], "args": {"angle": 1, "phase": 0}} | instruction]}
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"PK\x03\x04", "this is a ZIP archive; qbench reads OpenQASM 2 and 3, QPY"),
        (b"\x80\x04N.", "a Python pickle"),
        (b"\x01\x00\x02\x00\x00\x00" * 9, "a binary file of an unknown format"),
        ('{"cirq_type": "Circuit"}', "Cirq's JSON; export it"),
        ("[1, 2]", "JSON of an unknown format"),
        ("Dear colleague,", "text of an unknown format"),
        ("import os\nqubit = 1", "Python, which is never run"),
        (b"QISKIT\x0a" + bytes(30), "QPY version 10 is too old"),
        (as_qpy(QuantumCircuit(1))[:40] + b"\xff" * 60, "QPY file is damaged"),
        (as_qpy(QuantumCircuit(20_000)), "more qubits and bits than the limit"),
        (iqm(name="move"), "instruction 1: the operation 'move' needs a resonator"),
        (iqm(args={"angle": "pi"}), "prx needs a finite number for 'angle'"),
        (iqm(locus=[]), "instructions.0.locus"),
        ('{"instructions": [\n,]}', "c:2: not valid JSON"),
        ("OPENQASM 3;\nqubit q;\nrx(1/2*pi) q;", "c:3: 1/2 divides integers, which gives 0 in OpenQASM 3; write 1.0/2"),
        ("OPENQASM 3;\nqubit q;\nrx(pi^2) q;", "c:3: the operator ^ cannot be used here; a power is written **"),
        ("OPENQASM 3;\nqubit q;\nx q;\ndelay[9dt] q;", "c:4: a delay in dt needs a device that states its dt"),
        ("OPENQASM 2.0;\nopaque delay(t) a;\nqreg q[1];\nx q;\ndelay(9) q;", "c:5: a delay in dt"),
        ("OPENQASM 3;\nqubit[2] q;\nfor int i in [0:2] {\nx q[i]; }", "c:4: the index 2 is outside"),
        ("OPENQASM 3;\nqubit q;\ncz q, $1;", "c:3: it has both physical qubits"),
        ("OPENQASM 3;\nqubit q;\ngate a p { b p; }\ngate b p { a p; }\na q;", "c"),
        (
            "OPENQASM 3;\nqubit q;\nx q;\n#pragma braket noise bit_flip(0.1) q\n",
            "c:4: the pragma braket noise cannot be run",
        ),
        ("OPENQASM 3;\nqubit q;\nstretch s_0;\nx q;\ndelay[s_0] q;", "c:5: the stretch s_0 of line 3 has no length"),
        ("gate g a { x a; }\ng q[0];", "c:2: 'q' is not declared"),
        ("OPENQASM 3;\ninput int n;\nqubit q;\nrx(n) q;", "c:4: 'n' has no value"),
        (waiting("ns"), "QPY does not keep a delay's unit; export the circuit as OpenQASM 3"),
        (waiting("us"), "QPY does not keep a delay's unit; export the circuit as OpenQASM 3"),
        (measuring_midway(), "it has a mid-circuit measurement of q[0]"),
        ("OPENQASM 3;\nqubit[2**40] q;", "c:2: a register's size"),
        ("OPENQASM 3;\nqubit q;\ndef f(qubit a) { x a; }", "c:3: a subroutine definition cannot be imported"),
    ],
    ids=lambda value: ascii(value[-20:]),
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "c").write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(InputError) as error:
        workload(tmp_path / "c")
    assert message in str(error.value)


def test_a_folder_gives_each_circuit_once(tmp_path):
    for name, text in {"a.qasm": "", "a.qpy": "", "b.QPY": "", "c.json": iqm(), "results.json": "{}"}.items():
        (tmp_path / name).write_text(text)
    assert [file.name for file in circuit_files(tmp_path)] == ["a.qasm", "b.QPY", "c.json"]
