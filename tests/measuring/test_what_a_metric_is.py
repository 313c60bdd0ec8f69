"""Units, losses and quantities, as benchmarks declare them and as the layers above go by them."""

import ast
import re
from pathlib import Path

import pytest

import pytest_qbench
from pytest_qbench import InputError, kit
from pytest_qbench.measuring.verdict import is_close_call
from pytest_qbench.protocols import builtin_names
from pytest_qbench.storage.metrics import MetricRecord
from tests.support.gates import PAIR
from tests.support.project import ROOT

PACKAGE = Path(pytest_qbench.__file__).parent
# These are also a family of errors or a kind of cause, a key of a datasheet, and a field of a device.
HOMONYMS = {"readout", "crosstalk", "quantum_volume", "mid_circuit"}
# The typed fixtures and their likes in a notebook are the public names of the benchmarks.
PUBLIC_NAMES = {"plugin/fixtures.py", "notebook/session.py", "notebook/stored_run.py"}


@pytest.mark.parametrize(
    ("benchmark", "name", "scale"), [("coherence", "t1_us", 1), ("own", "t1_us", 1), ("own", "t1_ms", 1e-3)]
)
@pytest.mark.parametrize(("numbers", "is_close"), [((11, 1, 21), False), ((19, 16, 22), True)])
def test_a_lifetime_is_a_close_call_by_its_rate(benchmark, name, scale, numbers, is_close):
    value, low, high = (scale * number for number in numbers)
    subject = {"benchmark": benchmark, "case": "QB1", "qubits": ["QB1"], "name": name, "better": "higher"}
    estimate = {"value": value, "low": low, "high": high, "stderr": (high - low) / 4}
    assert is_close_call(MetricRecord(**subject, **estimate, min=20 * scale, verdict="inconclusive")) == is_close


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ({"quantity": "t11", "unit": "ms"}, "t1"),
        ({"quantity": "t1"}, "takes a unit"),
        ({"quantity": "cz_infidelity"}, "better='lower'"),
        ({"loss": "value"}, "better='lower'"),
        ({"loss": "complement", "unit": "ms"}, "has no unit"),
    ],
)
def test_a_declaration_that_contradicts_itself_is_refused(declaration, message):
    with pytest.raises(InputError, match=message):
        kit.MetricSpec("t1_ms", "a lifetime", "higher", **declaration)


@pytest.mark.parametrize("declaration", [{}, {"unit": "%"}, {"unit": "%", "loss": "complement"}])
def test_a_fidelity_in_percent_is_not_taken_for_a_lifetime(declaration):
    assert kit.MetricSpec("fidelity", "in percent", "higher", (0, 100), **declaration).actual_loss.error_at(95) == 5


def test_a_labs_own_benchmark_feeds_the_sheet_and_the_datasheet(project):
    source = (ROOT / "tests/formats/project-2/lifetime.py").read_text()
    project.write("declared.py", source.replace('"higher"', '"higher", unit="ms", quantity="t1"').replace("[:1]", ""))
    project.write("suites/test_lifetime.py", (ROOT / "tests/formats/project-2/suites/test_lifetime.py").read_text())
    project.write("pyproject.toml", '[tool.qbench]\nformat = 1\nbenchmarks.lifetime = "declared:BENCHMARK"\n')
    project.write("pair.toml", PAIR)
    project.write("t.toml", 'format = 1\n[lifetime."*"]\nt1_ms = 0.02\n[datasheet]\nt1_us = 100\n')
    outcome = project.pytest("--device=pair.toml", "--qbench-thresholds=t.toml", "--qbench-seed=1")
    assert outcome.status == 1
    assert 50 < float(re.search(r"not met: worst T1 at least 100 µs; measured ([\d.]+)", outcome.text)[1]) < 70
    assert "T1" in (project.runs()[0] / "report.html").read_text().partition("</header>")[2].partition("lifetime")[0]


def test_nothing_above_the_benchmarks_knows_one_by_name():
    names, found = set(builtin_names()) - HOMONYMS, []
    for path in PACKAGE.glob("*/**/*.py"):
        file = path.relative_to(PACKAGE).as_posix()
        if file.startswith(("protocols/", "cli/starter/")) or file in PUBLIC_NAMES:
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            text = node.value if isinstance(node, ast.Constant) else getattr(node, "module", None)
            if isinstance(text, str) and text.removeprefix("pytest_qbench.protocols.").partition(".")[0] in names:
                found.append(f"{file}:{node.lineno}")
    assert found == []
