"""Where a circuit runs, and its delays."""

import math

import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import ApplyLayout, EnlargeWithAncilla, FullAncillaAllocation, SetLayout

from pytest_qbench import InputError
from pytest_qbench.circuits.parts import without
from pytest_qbench.protocols.interface.case import Context
from pytest_qbench.protocols.mcfe.cases import cases
from tests.support.lab import Lab, agrees
from tests.support.scheduled import STAR, workload

BELL = "OPENQASM 2.0; qreg q[2]; h q[0]; cx q[0], q[1];"


@pytest.fixture
def place(tmp_path):
    def placed(text, leave_out=(), **context):
        (tmp_path / "c").write_bytes(text if isinstance(text, bytes) else text.encode())
        return workload(tmp_path / "c", Context(without(STAR, leave_out), chip=STAR, **context))

    return placed


def test_physical_qubits_are_the_chips_whatever_is_selected(place):
    found = place("OPENQASM 3; h $2; cz $2, $3;", [("QB1",)])
    assert (found.layout, found.notes) == ({"$2": "QB3", "$3": "QB4"}, ())
    bell = QuantumCircuit(2)
    bell.cz(0, 1)
    transpiled = PassManager(
        [SetLayout([3, 2]), FullAncillaAllocation(CouplingMap.from_line(5)), EnlargeWithAncilla(), ApplyLayout()]
    ).run(bell)
    assert workload(transpiled, Context(without(STAR, [("QB1",)]), chip=STAR)).layers.qubits == ("QB3", "QB4")
    verbatim = place("OPENQASM 3;\n#pragma braket verbatim\nbox { prx(1, 0) $1; rz(1) $1; prx(1, 0) $1; cz $1, $3; }")
    assert (verbatim.layers.qubits, verbatim.layers.pulse_count, "$1 is QB1" in verbatim.notes[0]) == (
        ("QB1", "QB3"),
        2,
        True,
    )


@pytest.mark.parametrize(
    ("gate", "context"),
    [
        ("cz $3, $4;", {}),
        ("cz $2, $7;", {}),
        ("cz $2, $3;", {"leave_out": [("QB3", "QB4")]}),
        ("cz $2, $3;", {"uncalibrated": (("QB4",),)}),
    ],
)
def test_a_move_of_physical_qubits_is_told(place, gate, context):
    found = place(f"OPENQASM 3; {gate}", **context)
    assert ("qbench moved" in found.notes[0], "QB4" in found.layers.qubits) == (True, False)


def test_no_circuit_is_placed_on_what_is_not_calibrated(place):
    assert place(BELL).layers.couplers == {("QB1", "QB3")}
    out = (("QB1", "QB3"),)
    assert place(BELL, uncalibrated=out).layers.couplers == {("QB2", "QB3")}
    assert {case.name: "QB1" in case.qubits for case in cases(Context(STAR, uncalibrated=out))} == {
        "ghz": True,  # it needs the whole star, and so fails for the part that is out
        "qft": False,
        "qaoa": False,
    }


def test_a_delay_is_waited_for(tmp_path):
    path = tmp_path / "wait.qasm"
    path.write_text("OPENQASM 3; qubit q; const duration d = 2us; h q; delay[d] q; delay[1000ns] q; h q;")
    result = Lab('format = 1\nqubits = ["QB1"]\n[timing]\nprx_ns = 0\n[qubit.QB1]\nt1_us = 20\nt2_us = 10').measure(
        "mcfe", path
    )
    exact = (1 + 2 * math.exp(-3 / 10) + math.exp(-3 / 20)) / 4
    assert (agrees(result.process_fidelity, exact), agrees(result.twirled_fidelity, exact)) == (True, True)
    assert result.process_fidelity.stderr < 0.02


def test_delays_keep_their_place_between_gates_also_when_routed(place):
    found = place(
        "OPENQASM 3; qubit[3] q; x q[0]; delay[1us] q[0]; cz q[0], q[1]; delay[2us] q; cz q[1], q[2]; cz q[0], q[2];"
    )
    assert (found.swaps, found.layers.delays[:2].tolist(), found.layers.delays.sum()) == (1, [1, 2], 3)
    assert (found.layers.partners[0] < 0).all()
    with pytest.raises(InputError, match="this device cannot wait"):
        place("OPENQASM 3; qubit q; x q; delay[1us] q;", delays=False)
