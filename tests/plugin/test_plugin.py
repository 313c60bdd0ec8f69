import json
import re
from xml.etree import ElementTree

import pytest

from tests.support.project import numbers, verdicts

pytestmark = pytest.mark.diagnosis(rejected_only=True)

SIM = "--device=iqm-spark-sim", "--qbench-seed=1"
OWN = """
def test_my_pair(rm_unitarity, limits):
    result = rm_unitarity(["QB1", "QB3"], depths=[1, 4, 16])
    limits.check(result.layer_fidelity, min={})
"""


def test_the_default_run_passes_in_an_empty_folder_within_its_cost(project):
    outcome = project.pytest(*SIM, "--qbench-json=out.json", "--junitxml=out.xml")
    result, folder = project.result(), project.runs()[0]
    assert (outcome.status, result["verdict"], result["format"], result["seed"]) == (0, "pass", 1, 1)
    assert json.loads((project.folder / "out.json").read_text()) == result
    checked = {metric["benchmark"] for metric in result["metrics"] if metric["verdict"] == "pass"}
    assert checked == {
        "readout",
        "gate_errors",
        "control",
        "rm_unitarity",
        "mcfe",
        "average_computation",
        "pauli_noise",
    }
    assert result["cost"]["shots"] <= 1_000_000
    assert result["cost"]["circuits"] <= 6000
    assert result["cost"]["jobs"] <= 21
    assert f"Report: reports/{folder.name}/report.html" in outcome.text
    assert list(folder.glob("plans/*.npz"))
    assert list(folder.glob("counts/*.npz"))
    assert (folder / "report.html").stat().st_size < 2_000_000
    assert result["device"]["emulated"] is True
    assert outcome.text.count("EMULATED") == 2
    assert all("EMULATED" in path.read_text() for path in (folder / "report.html", project.folder / "out.xml"))
    first = ElementTree.parse(project.folder / "out.xml").find(".//testcase[@name='test_assignment_error[QB1]']")
    properties = {item.get("name"): item.get("value") for item in first.iter("property")}
    metric = next(metric for metric in result["metrics"] if metric["benchmark"] == "readout")
    for field in ("value", "low", "high", "max"):
        assert float(properties[f"readout[QB1].assignment_error.{field}"]) == metric[field]


@pytest.mark.slow
def test_the_full_level_passes_and_its_suites_check_every_metric(project):
    outcome = project.pytest(*SIM, "--qbench-level=full")
    result = project.result()
    assert outcome.status == 0
    assert result["cost"]["shots"] <= 11_000_000
    assert len({metric["benchmark"] for metric in result["metrics"] if metric["verdict"] == "pass"}) == 16
    assert "no test applied" not in outcome.text
    page = (project.runs()[0] / "report.html").read_text()
    assert re.search(r"mirror_rb .*rm_unitarity .*\n.*agree", page)
    figures = json.loads((project.runs()[0] / "figures.json").read_text())["figures"]
    assert {one["benchmark"] for one in result["measurements"] if not figures[one["key"]]} == {"readout", "control"}


def test_a_failure_says_what_where_and_what_to_do(project):
    outcome = project.pytest(*SIM, "-m", "rm_unitarity", "--qbench-fault=cz-zz:QB1-QB3:0.2")
    assert outcome.status == 1
    assert re.search(
        r"CAUSE CZ on QB1-QB3 has a conditional phase that is off by -0.\d+ rad .*\n  Recalibrate it.*\n"
        r"(.*\n)*  FAILED suites/test_rm_unitarity.py::test_noise_is_pauli_like\[QB1-QB3\]: "
        r"pauli_excess 0.0\d+ \[0.0\d+, 0.0\d+\] is above its limit 0.0046 \(\S*thresholds/iqm-spark.toml:\d+\)\n",
        outcome.text,
    )
    assert ".py:" not in outcome.text.replace(".py::", "")


@pytest.mark.slow
def test_a_noiseless_device_passes(project):
    assert project.pytest("--device=ideal-sim", "--qbench-seed=1").status == 0


@pytest.mark.parametrize("fault", ["prx-depolarizing:*:1", "cz-depolarizing:*:1", "cz-dead:*"])
@pytest.mark.slow
def test_a_dead_device_is_not_accepted_even_if_inconclusive_is_allowed(project, fault):
    outcome = project.pytest(
        *SIM,
        "--qbench-qubits=QB1,QB2,QB3",
        f"--qbench-fault={fault}",
        "--qbench-allow-inconclusive",
        "-W",
        "error::RuntimeWarning",
    )
    result = project.result()
    assert (outcome.status, result["accepted"]) == (1, False)
    assert {cause["kind"] for cause in result["diagnosis"]} == {"dead"}
    assert any("no signal left" in (metric["problem"] or "") for metric in result["metrics"])
    assert "Traceback" not in outcome.text
    assert "error" not in {test["verdict"] for test in result["tests"]}
    assert "pass" not in verdicts(result, "layer_fidelity").values()


@pytest.mark.slow
def test_adonis_is_not_accepted(project):
    assert project.pytest("--device=iqm-adonis-sim", "--qbench-seed=1", "-m", "readout or pauli_noise").status == 1
    assert verdicts(project.result(), "process_infidelity")["QB3-QB5"] == "fail"
    assert verdicts(project.result(), "assignment_error")["QB2"] == "pass"


@pytest.mark.unshared
def test_selection_and_packing_change_no_number(project):
    project.pytest(*SIM, "-m", "rm_unitarity or readout")
    project.pytest(*SIM, "-k", "pauli_like and QB2-QB3 and not QB1", "--qbench-batch-size=37")
    whole, part = ([row[:5] for row in numbers(project.result(index))] for index in (0, 1))
    assert len(part) == 5
    assert set(part) <= set(whole)


@pytest.mark.unshared
def test_the_printed_command_reproduces_the_run(project):
    project.pytest(
        "--device=iqm-spark-sim", "-m", "readout", "--qbench-qubits=qb3, qb1", "--qbench-fault=readout:QB1:0.01"
    )
    project.pytest(*project.result()["command"].split()[1:])
    assert numbers(project.result(0)) == numbers(project.result(1))
    assert {metric["case"] for metric in project.result()["metrics"]} == {"QB1", "QB3"}


def test_a_users_own_test_and_its_verdicts(project):
    def outcome(limit, *options):
        project.write("test_own.py", OWN.format(limit))
        return project.pytest(*SIM, "test_own.py", *options).status, project.result()["verdict"]

    assert outcome(0.98) == (0, "pass")
    close = project.result()["metrics"][0]["value"]
    assert outcome(close) == (1, "inconclusive")
    assert outcome(close, "--qbench-allow-inconclusive") == (0, "inconclusive")
    assert outcome(0.999, "--qbench-allow-inconclusive") == (1, "fail")
    assert "(test_own.py:3)" in project.result()["metrics"][0]["message"]
    assert outcome(98) == (3, "error")


@pytest.mark.parametrize(
    ("test", "status", "verdict"),
    [
        ("def test(readout): readout('QB1')", 3, "error"),
        ("def test(): pass", 3, "error"),
        ("def test(readout, limits): limits.check(readout('QB1').error_0)", 3, "error"),
        ("def test(readout, limits): limits.check(readout('QB1').error_0.value, max=0.1)", 3, "error"),
        ("def test(readout, limits): limits.check(readout('QB1')); 1 / 0", 3, "error"),
        ("def test(readout, limits): limits.check(readout('QB1')); assert False", 1, "fail"),
        ("@pytest.mark.xfail\ndef test(readout, limits): limits.check(readout('QB1'), max=0.001)", 1, "fail"),
        ("def test(readout, limits): limits.check(readout('QB1')); pytest.exit('bye', 0)", 3, "error"),
        ("import nothing_like_it", 2, "error"),
        ("", 5, "error"),
    ],
)
def test_the_gate_fails_closed(project, test, status, verdict):
    project.write("test_own.py", f"import pytest\n{test}\n")
    assert project.pytest(*SIM, "test_own.py").status == status
    assert (project.result()["verdict"], project.result()["accepted"]) == (verdict, False)


def test_a_projects_suites_replace_the_packaged_ones(project):
    project.write("suites/test_mine.py", OWN.format(0.9))
    project.write("tests/test_unit.py", "def test(): assert False")
    assert project.pytest(*SIM).status == 0
    assert [test["id"] for test in project.result()["tests"]] == ["suites/test_mine.py::test_my_pair"]


def test_a_users_tests_run_at_any_level_and_skip_qubits_that_are_left_out(project):
    text = "def test_urb(urb, case, limits):\n    limits.check(urb(case).unitarity, max=0.999)\n"
    project.write("suites/test_mine.py", text + OWN.format(0.9))
    outcome = project.pytest(*SIM, "--qbench-qubits=QB2")
    assert [test["verdict"] for test in project.result()["tests"]] == ["pass", "skipped"]
    assert "QB1 is left out by --qbench-qubits" in outcome.text
    assert "this limit passes a bad device" in outcome.text


def test_a_refused_run_leaves_no_earlier_pass_in_the_result_file(project):
    project.pytest(*SIM, "-m", "readout", "--qbench-json=out.json")
    assert project.pytest(*SIM, "--qbench-json=out.json", "--qbench-require-hardware").status == 4
    assert json.loads((project.folder / "out.json").read_text())["verdict"] == "error"


def test_a_full_level_benchmark_runs_when_it_is_asked_for_by_name(project):
    assert project.pytest(*SIM, "-m", "mirror_rb").status == 0
    assert "test_mirror_rb" not in project.pytest(*SIM, "--collect-only", "-q").text
    assert len(project.runs()) == 1


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--device=iqm-spark"], "--device=iqm-spark-sim"),
        (["--device=iqm-sprk"], "unknown device 'iqm-sprk'"),
        (["--device="], "--qbench-device"),
        (["--qbench-require-hardware"], "needs a device"),
        ([*SIM, "--qbench-require-hardware"], "iqm-spark-sim is an emulator"),
        ([*SIM, "--qbench-level=fast"], "--qbench-level: expected 'health', 'quick' or 'full'"),
        ([*SIM, "--qbench-qubits=QB1,QB9"], "--qbench-qubits: unknown qubit 'QB9'"),
        ([*SIM, "--qbench-label=firmware"], "expected KEY=VALUE"),
        ([*SIM, "--qbench-baseline="], "--qbench-baseline"),
        ([*SIM, "--qbench-baseline=release"], "unknown run 'release'"),
        ([*SIM, "--qbench-thresholds=none.toml"], "none.toml: cannot be read"),
        ([*SIM, "--qbench-resume"], "no run to resume"),
    ],
)
def test_usage_errors(project, args, message):
    outcome = project.pytest(*args)
    assert (outcome.status, project.runs()) == (4, [])
    assert message in outcome.text


def test_settings_and_the_offline_fallback(project):
    project.write("pyproject.toml", '[tool.qbench]\nemulate_when_offline = true\nseed = 5\nlabels = { site = "lab" }\n')
    outcome = project.pytest("--device", "iqm-spark", "-m", "readout", "--qbench-label", "fw=1")
    result = project.result()
    assert "stands in for iqm-spark" in outcome.text
    assert (result["device"]["name"], result["seed"], result["labels"]) == (
        "iqm-spark-sim",
        5,
        {"site": "lab", "fw": "1"},
    )
    assert "no IQM_SERVER_URL is set" in project.pytest("--device=iqm-spark", "--qbench-require-hardware").text
    project.write("pyproject.toml", '[tool.qbench]\n\ndevcie = "ideal-sim"\n')
    assert "pyproject.toml:3: tool.qbench.devcie: unknown key" in project.pytest().text


def test_a_dry_run_prints_the_true_cost_and_stores_nothing(project):
    outcome = project.pytest(*SIM, "-m", "readout or pauli_noise", "--qbench-dry-run")
    assert outcome.status == 0
    assert not (project.folder / "reports").exists()
    assert re.search(r"test_assignment_error\[QB1\] +64 +16,384 +1 +12 s", outcome.text)
    assert re.search(r"test_assignment_error\[QB2\] +0 +0 +0 +shares data", outcome.text)
    project.pytest(*SIM, "-m", "readout or pauli_noise")
    assert "{shots:,} shots, {circuits:,} circuits, {jobs} jobs".format(**project.result()["cost"]) in outcome.text
    project.write("pyproject.toml", "[tool.qbench]\ndry_run = true\n")
    assert project.pytest(*SIM, "-m", "readout").status != 0


UNRELATED = """
import sys

def test_nothing_heavy_is_loaded(request):
    assert not {"scipy", "qiskit", "matplotlib", "iqm", "numpy", "pydantic"} & set(sys.modules)
    assert request.config.getoption("--device", "phone") == "phone"

def test_needs_a_device(rm_unitarity, case, limits):
    raise AssertionError
"""


@pytest.mark.parametrize("owner", [None, "conftest.py", "deep/er/conftest.py"])
def test_an_unrelated_project_notices_nothing(project, owner):
    project.write("deep/er/test_it.py", UNRELATED)
    if owner:
        project.write(owner, "def pytest_addoption(parser):\n    parser.addoption('--device', default='phone')\n")
    outcome = project.run("-rs", *["--device=phone"] * (owner == "conftest.py"))
    assert outcome.status == 0
    assert "1 passed, 1 skipped" in outcome.text
    assert "needs a quantum device" in outcome.text
    assert "EMULATED" not in outcome.text
    assert not (project.folder / "reports").exists()


@pytest.mark.slow
def test_the_prefixed_option_works_beside_another_owner_of_device(project):
    project.write("conftest.py", "def pytest_addoption(parser):\n    parser.addoption('--device')\n")
    project.write("test_own.py", OWN.format(0.9))
    outcome = project.run("--device=ideal-sim")
    assert (outcome.status, "use --qbench-device" in outcome.text) == (5, True)
    assert project.run("--device=phone", "--qbench-device=ideal-sim", "-m", "readout").status == 0
    assert project.result()["device"]["name"] == "ideal-sim"
