import pytest

from pytest_qbench import InputError
from tests.support.lab import Lab

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
QASM2 = f"""{HEADER}// Größe: 3 qubits
qreg a[2];
qreg spare[9];
qreg b[1];
creg c[2];
gate mine(t) x, y {{ rzz(t) x, y; sx y; }}
h a;
mine(pi/5) a[0], b[0];
barrier a, b;
ccx a[0], a[1], b[0];
measure a -> c;
"""
QASM3 = """OPENQASM 3.0;
include "stdgates.inc";
/* a block
   comment */
qubit[3] q;
bit[3] c;
gate mine(t) x, y { cx x, y; rz(t) y; }
h q[0];
for int i in [0:1] { mine(0.3) q[0], q[1]; }
ctrl @ inv @ s q[1], q[2];
c = measure q;
"""
BOMB = "gate g0 a { x a; }\n" + "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(60))


def measure(tmp_path, text, device="iqm-spark-sim"):
    path = tmp_path / "mine.qasm"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return Lab(device).measure("mcfe", path, samples=8)


@pytest.mark.parametrize("text", [QASM2, QASM3], ids=["2", "3"])
def test_registers_custom_gates_barriers_and_final_measurements(tmp_path, text):
    result = measure(tmp_path, text, "ideal-sim")
    assert (result.case, len(result.layout)) == ("mine", 3)
    assert result.process_fidelity.value == pytest.approx(1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_gives_the_same_result(tmp_path, encoding):
    saved = QASM2.replace("\n", "\r\n").encode(encoding)
    assert measure(tmp_path, saved).process_fidelity == measure(tmp_path, QASM2).process_fidelity


def test_a_files_own_definition_wins_over_a_legacy_gate_of_that_name(tmp_path):
    own = HEADER + "gate rzz(t) a, b { cz a, b; }\nqreg q[2];\nrzz(1) q[0], q[1];"
    assert measure(tmp_path, own).gate_counts["cz"] == 1


def test_a_gate_that_is_defined_after_an_opaque_delay_is_itself(tmp_path):
    own = HEADER + "opaque delay(t) a;\ngate g a, b { cz a, b; }\ngate k a, b { x a; }\nqreg q[2];\nk q[0], q[1];"
    assert measure(tmp_path, own).gate_counts["cz"] == 0


def test_a_barrier_keeps_gates_apart(tmp_path):
    merged, apart = (measure(tmp_path, f"{HEADER}qreg q[1];\nx q;\n{between}\nx q;") for between in ("", "barrier q;"))
    assert (merged.gate_counts["prx"], apart.gate_counts["prx"]) == (0, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "qreg q[2];\nh q[0]\ncx q[0], q[1];", "mine.qasm:5: "),
        (HEADER + "qreg q[2];\nfoo q[0];", "mine.qasm:4: 'foo' is not defined"),
        (
            HEADER + "qreg q[2];\ncreg c[2];\nmeasure q[0] -> c[0];\nmeasure q[1] -> c[1];\nh q[1];",
            ":6: it has a mid-circuit measurement of q[1]",
        ),
        (HEADER + "qreg q[1];\nh q;\nreset q;", "mine.qasm:5: it resets q[0]"),
        (HEADER + "qreg q[1];\ncreg c[1];\nif (c==1) x q[0];", "mine.qasm:5: it has a condition"),
        (HEADER + "qreg q[6];\nh q;", "mine.qasm: it needs 6 qubits, and the device has 5"),
        (HEADER + "qreg q[1];", "mine.qasm: it has no gates"),
        ("// nothing\n", "mine.qasm: the file is empty"),
        (HEADER + "qreg q[99999999999];", "mine.qasm:3: more qubits and bits than the limit"),
        (HEADER + f"qreg q[1];\nx q[{'9' * 30}];", "mine.qasm:4: a whole number here is too large"),
        (HEADER + BOMB + "qreg q[1];\ng60 q;", "expands beyond the limits"),
        (HEADER + "gate g a { g a; }\nqreg q[1];\ng q;", "mine.qasm:3: "),
        (HEADER + "opaque magic a;\nqreg q[1];\nmagic q;", "'magic' has no definition"),
        (HEADER + "gate g(t) a { rx(1/t) a; }\nqreg q[1];\ng(0) q;", "mine.qasm: "),
        (HEADER + "qreg q[1];\nrx(1e999) q;", "not a finite number"),
        (HEADER + "qreg q[1];\nrx(" + "(" * 9999 + "1", "mine.qasm:4: brackets nest deeper"),
        (HEADER + 'include "/etc/hostname";', "mine.qasm:3: only qelib1.inc"),
        (HEADER + "qreg q[2];\n" + "cz q[0], q[1];\n" * 6000, "the limits are 5,000 layers"),
        ("OPENQASM 3;\nqubit q;\nU(1, 2 q;", "mine.qasm:3: "),
        ("OPENQASM 3;\nqubit q;\nfoo q;", "mine.qasm:3: "),
        ("OPENQASM 3;\nqubit q;\nfor int i in [0:999999999999] { U(1, 2, 3) q; }", "a loop runs more often"),
    ],
    ids=lambda value: value[-28:],
)
def test_refusals_name_the_file_the_line_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError) as error:
        measure(tmp_path, text)
    assert message in str(error.value)


def test_files_and_folders_become_cases_and_a_bad_one_stops_the_run(project):
    project.write("circuits/one.qasm", QASM2)
    project.write("circuits/GHZ.QASM", QASM3)
    project.write("pyproject.toml", '[tool.qbench]\ncircuit = "circuits"\n')
    assert project.pytest("--device=ideal-sim", "-m", "mcfe").status == 0
    assert {metric["case"] for metric in project.result()["metrics"]} == {"one", "GHZ", "qft", "qaoa"}
    project.write("bad.qasm", HEADER + "qreg q[1];\nh q; reset q;")
    outcome = project.pytest("--device=ideal-sim", "--qbench-circuit=bad.qasm")
    assert (outcome.status, len(project.runs())) == (4, 1)
    assert "bad.qasm:4: it resets" in outcome.text
