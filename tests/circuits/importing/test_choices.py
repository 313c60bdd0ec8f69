"""What a file leaves open: its free parameters, the length of dt, and what an id gate means."""

import io
import json

import pytest
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import Operator

from pytest_qbench import InputError
from pytest_qbench.protocols.interface.case import Context
from tests.support.lab import Lab
from tests.support.scheduled import STAR, assert_plays, workload

THETA = ParameterVector("θ", 3)
WIRES = ["q[0]", "q[1]"]


def ansatz():
    circuit = QuantumCircuit(2, name="ansatz")
    circuit.ry(THETA[0], 0)
    circuit.rzz(2 * THETA[1], 0, 1)
    circuit.rx(THETA[2] - THETA[0], 1)
    return circuit


def saved(folder, text):
    (folder / "c").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "c"


def test_free_parameters_get_the_same_stated_values_in_every_format(tmp_path):
    qpy.dump(ansatz(), buffer := io.BytesIO())
    own = workload(ansatz())
    values = list(own.source.parameters.values())
    assert len(set(values)) == 3
    assert f"random values, the same in every run: θ[0] = {values[0]:g}" in own.notes[0]
    for found in (own, *(workload(saved(tmp_path, text)) for text in (qasm3.dumps(ansatz()), buffer.getvalue()))):
        assert_plays(found, Operator(ansatz().assign_parameters(values)).data, WIRES)


@pytest.mark.parametrize(
    "given", [[0.1, 0.2, 0.3], dict(zip(THETA, (0.1, 0.2, 0.3), strict=True)), "θ[2]=0.3, θ[0] = 0.1,θ[1]=0.2"]
)
def test_given_values_are_used(given):
    result = Lab().measure("mcfe", ansatz(), parameters=given, samples=4)
    bound = Lab().measure("mcfe", ansatz().assign_parameters([0.1, 0.2, 0.3], inplace=False), samples=4)
    assert result.parameters == {"θ[0]": 0.1, "θ[1]": 0.2, "θ[2]": 0.3}
    assert (result.gate_counts, bound.parameters) == (bound.gate_counts, {})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([0.1], r"1 value\(s\) are given for 3 free"),
        ({"θ[7]": 1}, r"free parameter 'θ\[7\]'"),
        ({"θ[0]": float("nan")}, "finite"),
        ("θ[0]=0,5", "write decimals with a point"),
    ],
)
def test_values_that_fit_no_parameter_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        Lab().measure("mcfe", ansatz(), parameters=given)


@pytest.mark.diagnosis
def test_the_commands_take_values_and_state_the_others(project):
    project.write("ansatz.qasm", qasm3.dumps(ansatz()))
    chosen = ("--qbench-circuit=ansatz.qasm", "--qbench-parameter=θ[0]=0.5")
    assert project.pytest("--device=iqm-spark-sim", "--qbench-level=health").status == 0
    best = project.qbench("best", "--circuit=ansatz.qasm", "--parameter=θ[0]=0.5", "--json=best.json")
    stated = json.loads((project.folder / "best.json").read_text())["parameters"]
    run = project.pytest("--device=iqm-spark-sim", "-k", "mcfe and ansatz", *chosen)
    assert (best.status, run.status, stated["_θ_0_"]) == (0, 0, 0.5)
    assert all(f"every run: _θ_1_ = {stated['_θ_1_']:g}, _θ_2_" in " ".join(one.text.split()) for one in (best, run))
    assert project.pytest("--device=iqm-spark-sim", chosen[0], "--qbench-parameter=phi=1").status == 4


def test_a_delay_in_dt_goes_with_an_unused_wire_or_takes_the_devices_dt(tmp_path):
    path = saved(tmp_path, "qubit[3] q; h q[0]; cx q[0], q[1]; delay[160dt] q[2];")
    assert (workload(path).layers.delays.any(), len(workload(path).layout)) == (False, 2)
    for text in ("qubit q; h q; delay[160dt] q; h q;", "opaque delay(t) a; qreg q[1]; h q; delay(160) q; h q;"):
        assert workload(saved(tmp_path, text), Context(STAR, dt_ns=0.5)).layers.delays.tolist() == [0.08, 0]


@pytest.mark.parametrize("header", ["qreg q[1];", "qubit[1] q;"])
def test_the_run_says_that_id_gates_are_dropped(tmp_path, header):
    assert "its 20 id gate(s) are dropped" in workload(saved(tmp_path, header + "h q;" + "id q[0];" * 20)).notes[0]
