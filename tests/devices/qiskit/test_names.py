"""A project and its stored runs say Q0, Q1 …, and then the provider's names become known."""

import pytest

from pytest_qbench import Session
from pytest_qbench.inputs.names import matches, spelt_alike
from pytest_qbench.tracking.store import Store
from tests.devices.qiskit.stand_ins import PROFILE, use
from tests.support.project import verdicts

LAB = f"{PROFILE}emulated = false\n[jobs]\npoll_s = 0.01\n"
OWN_TESTS = """
from qiskit import QuantumCircuit

def test_each(readout, case, limits):
    limits.check(readout(case, shots=200).assignment_error, max={"Q0": 0.5, "Q2": 0.5}[case.name])

def test_others(pauli_noise, mcfe, crosstalk):
    idle = pauli_noise("idle-Q0", samples=4, shots=20, depths=[2, 4])
    assert (idle.case, idle.qubits) == ("idle-Q0", ("Q0",))
    bell = QuantumCircuit(2, name="bell")
    bell.cx(0, 1)
    assert list(mcfe(bell, layout=["Q2", "Q0"], samples=4, shots=20).layout.values()) == ["Q2", "Q0"]
    crosstalk("Q0-Q2", samples=4, shots=20).marginal(["Q2"])
"""


class Numbered:
    """An IQM backend, seen through Qiskit's own interface alone: no names, and `id` for idling."""

    def __init__(self, backend):
        self.name, self.run = backend.name, backend.run
        self.target = type(backend.target).__base__(num_qubits=backend.target.num_qubits)
        for name in ("r", "cz", "id", "measure"):
            self.target.add_instruction(backend.target.operation_from_name(name), dict(backend.target[name]))


@pytest.fixture
def connect(iqm, server, project):
    project.write("lab.toml", LAB)
    return lambda: iqm.IQMProvider(server.url).get_backend()


def measure(backend, qubit, **settings):
    use(backend)
    with Session("lab.toml", seed=1, **settings) as session:
        session.check(session.measure("readout", qubit), max=0.9)
        session.measure("native_urb", qubit, gate="idle", samples=4, shots=20, depths=[1, 2])


@pytest.mark.slow
def test_history_and_baselines_go_on(project, server, connect):
    measure(Numbered(connect()), "Q2")
    server.uncalibrated = {"QB1"}
    measure(Numbered(connect()), "Q2")  # this is QB4
    server.uncalibrated = set()
    server.become("iqm-spark-sim", ["readout:QB3:0.2"])
    measure(connect(), "QB3", baseline="latest")
    whole, renumbered, named = (folder.name for folder in project.runs())

    comparison = project.result()["comparison"]
    statuses = {(change["case"], change["name"]): change["status"] for change in comparison["changes"]}
    assert comparison["baseline"] == whole
    assert (statuses["QB3", "assignment_error"], statuses["idle-QB3", "unitarity"]) == ("worse", "other settings")
    assert "idle gate: id or the default delay → a delay of" in comparison["switched"][-1]

    history = Store(project.folder / "reports").history
    found = history.series(history.runs(), metric="assignment_error", qubits=["Q2"])
    assert {one.case: [point.run.run_id for point in one.points] for one in found} == {
        "QB3": [whole, named],
        "Q2": [renumbered],
    }
    assert project.qbench("compare", named, whole, "--only=readout").status == 0
    assert project.qbench("compare", named, whole).status == 1
    for pair in ((renumbered, named), (named, renumbered)):
        assert "cannot be matched qubit by qubit" in project.qbench("compare", *pair).text


def test_a_project_that_says_q0_keeps_working(project, connect):
    use(connect())
    project.write("test_own.py", OWN_TESTS)
    outcome = project.pytest("--device=lab.toml", "--qbench-qubits=Q0,Q2", "test_own.py")
    assert [test["verdict"] for test in project.result()["tests"]] == ["pass"] * 3, outcome.text
    assert project.result()["tests"][0]["id"] == "test_own.py::test_each[Q0]"

    limits = '[readout."Q?"]\nassignment_error = 0.5\n[readout.Q1]\nassignment_error = 0.0001\n'
    project.write("limits.toml", f'format = 1\n{limits}[pauli_noise."idle-Q0-Q2"]\nprocess_infidelity = 0.5\n')
    project.pytest("--device=lab.toml", "--qbench-thresholds=limits.toml", "-m", "readout", "-k", "Q0 or Q1")
    expected = {"QB1": "pass", "QB2": "fail"}
    assert verdicts(project.result(), "assignment_error") == expected
    project.qbench("analyse", "latest", "--thresholds=limits.toml")
    assert verdicts(project.result(), "assignment_error") == expected
    assert project.result()["metrics"][0]["settings"] == project.result(-2)["metrics"][0]["settings"]


@pytest.mark.parametrize(
    ("pattern", "case", "fits"),
    [
        ("q0", "QB1", True),
        ("Q1", "QB1", False),
        ("Q1?", "QB11", True),
        ("Q1?", "QB10", False),
        ("QB1?", "QB10", True),
        ("Q0-QB3", "QB1-QB3", True),
        ("idle-*", "idle-QB1", True),
    ],
)
def test_patterns_keep_their_meaning(pattern, case, fits):
    assert matches(*spelt_alike(pattern, case, {f"Q{n}": f"QB{n + 1}" for n in range(20)})) == fits
