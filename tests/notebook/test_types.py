"""What editors and type checkers know of the API, and that it is true."""

import re
import subprocess
import sys
from typing import get_type_hints

import pytest

import pytest_qbench
from pytest_qbench import Metric, Result
from pytest_qbench.config.settings import Settings
from pytest_qbench.notebook.keywords import SessionKeywords
from pytest_qbench.protocols import builtin_names
from pytest_qbench.protocols.interface.registry import Registry
from tests.support.lab import Lab, star
from tests.support.project import ROOT
from tools import fronts

pytestmark = pytest.mark.diagnosis(rejected_only=True)

# A line that ends in a comment must get that from mypy, and no other line may get anything.
USER = """\
import pytest_qbench
from pytest_qbench import Case, Limits, Mcfe, Result, RmUnitarity, Session, kit

def in_a_script(own: kit.Benchmark) -> Result:
    with Session("iqm-spark-sim", seed=7, labels={"a": "b"}, fault=["t1:QB1:5"]) as session:
        result = session.measure("rm_unitarity", ["QB1", "QB3"], depths=[1, 4], samples=8)
        reveal_type(result.layer_fidelity.value)  # float
        session.check(result, result.unitarity, min=0.9)
        result.layer_fidelty  # has no attribute
        session.measure("rm_unitarity", "QB1-QB3", depht=[1, 4])  # No overload
        session.measure("readout", "QB1", density=0.5)  # No overload
        reveal_type(session.measure("pauli_noise", "QB1-QB3").error_rates["ZZ"].high)  # float
        reveal_type(session.measure("gate_set_shadows", "QB1").learn_rotations()["Z"].low)  # float
        session.measure("relaxation", "QB1", shots=100).loss.value
        session.measure(own, "QB1", lengths=[1, 2]).loss.value
    Session("iqm-spark-sim", sed=7)  # sed
    reveal_type(pytest_qbench.load_run().result("mcfe", "ghz").gate_counts["cz"])  # int
    pytest_qbench.load_run().result("mcfe", "ghz").fidelity  # has no attribute
    return result

def test_mine(rm_unitarity: RmUnitarity, mcfe: Mcfe, case: Case, limits: Limits) -> None:
    reveal_type(rm_unitarity(case, density=0.25).layer_fidelity.value)  # float
    rm_unitarity(case).layer_fidelty  # has no attribute
    rm_unitarity(case, depht=[1, 4])  # depht
    rm_unitarity(case, estimator="papr")  # estimator
    limits.check(mcfe("bell.qasm", layout=["QB3", "QB1"]).process_fidelity, min=0.9)
    limits.check(mcfe("ghz").process_fidelity.value)  # incompatible type
"""


@pytest.mark.slow
def test_mypy_knows_the_metrics_and_options_in_a_users_file(project):
    project.write("user.py", USER)
    # With the project's own cache and settings, so that after `make lint` only the user's file is new.
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(project.folder / "user.py")]
    text = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    said = {}
    for line, message in re.findall(r"user.py:(\d+): (.*)", text):
        said[int(line)] = said.get(int(line), "") + message
    expected = {number: line.split("  # ")[1] for number, line in enumerate(USER.splitlines(), 1) if "  # " in line}
    assert set(said) == set(expected), text
    assert [number for number, words in expected.items() if words not in said[number]] == [], text


@pytest.mark.parametrize("name", builtin_names())
def test_the_declared_fields_and_options_are_the_real_ones(name):
    benchmark, lab = Registry()[name], Lab()
    call = getattr(pytest_qbench, name.title().replace("_", ""))
    hints = get_type_hints(call.__call__, localns={"QuantumCircuit": object})
    assert set(hints["options"].__args__[0].__annotations__) == set(benchmark.options.model_fields)
    result = lab.measure(name, lab.measurer.cases(name)[0], samples=24)
    assert type(result) is hints["return"] is getattr(pytest_qbench, f"{call.__name__}Result")
    declared = get_type_hints(type(result))
    assert {field for field, kind in declared.items() if kind is Metric} == {spec.name for spec in benchmark.metrics}
    results = (
        [lab.measure(name, case, samples=24) for case in lab.measurer.cases(name)]
        if name in ("gate_errors", "control")
        else [result]
    )
    if name == "gate_errors":
        results.append(Lab(star(3)).measure(name, "move-QB1", samples=24))
        results.append(Lab(level="full", qubits=("QB1", "QB3")).measure(name, "cz-QB1-QB3", samples=8, shots=64))
    assert [field for field in declared if not any(hasattr(one, field) for one in results)] == []
    assert isinstance(result, Result)


def test_the_fixtures_overloads_and_exports_are_those_of_the_registry():
    stale = [path.name for path, text in fronts.rewritten().items() if text != path.read_text(encoding="utf-8")]
    assert stale == [], "run `make fronts`"


def test_a_sessions_keywords_are_the_settings():
    settings = {*Settings.model_fields, *Settings.synonyms} - {
        "device",
        "format",
        "dry_run",
        "builtin_suites",
        "switch",
    }
    assert set(SessionKeywords.__annotations__) == settings


def test_every_exported_name_loads():
    assert [name for name in pytest_qbench.__all__ if getattr(pytest_qbench, name).__name__ != name] == []


def test_pytest_explains_each_fixture_with_its_metrics_and_options(project):
    text = project.pytest("--fixtures").text
    for benchmark in Registry():
        shown = re.search(rf"^{benchmark.name} \[session scope\].*\n((?:    .*\n)+)", text, re.MULTILINE)[1]
        words = [*benchmark.options.model_fields, *(spec.name for spec in benchmark.metrics)]
        assert [word for word in words if word not in shown] == []
    assert "limits.check(result)" in text
