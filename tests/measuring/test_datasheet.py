"""A vendor's guarantees: from the file to the certificate."""

import shutil

import pytest

from pytest_qbench import load_run
from pytest_qbench.acceptance.datasheet import Datasheet
from pytest_qbench.measuring.datasheet import sold_figures
from pytest_qbench.storage.datasheet import Rate
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from tests.support.project import ROOT

pytestmark = [pytest.mark.diagnosis(rejected_only=True), pytest.mark.usefixtures("one_qubit_chip")]

SHEET = """
format = 1
[datasheet]
name = "<b>Spark</b>, contract 7"
median_cz_fidelity = "98.5%"
readout_fidelity = 0.96
ghz_qubits = 5
quantum_volume = 8
"""
DERIVE = "thresholds", "derive", "--device=iqm-spark-sim", "-o", "limits.toml"
RUN = "--device=iqm-spark-sim", "--qbench-thresholds=limits.toml", "--qbench-seed=1", "-m"


def statuses(project):
    return {figure["name"]: figure["verdict"] for figure in project.result()["datasheet"]}


@pytest.mark.slow
def test_each_guarantee_is_met_or_not_in_every_output(project):
    project.write("sheet.toml", SHEET)
    assert project.qbench(*DERIVE, "--datasheet=sheet.toml").status == 0
    assert "readout_error = 0.04" in (project.folder / "limits.toml").read_text()
    outcome = project.pytest(*RUN, "readout or interleaved_rb or ghz", "--qbench-markdown=summary.md")
    assert outcome.status == 0, outcome.text
    met = dict.fromkeys(["median_cz_fidelity", "readout_fidelity", "ghz_qubits"], "pass")
    assert statuses(project) == met | {"quantum_volume": "unchecked"}
    for text in (outcome.text, (project.folder / "summary.md").read_text()):
        assert "met: widest GHZ state above ½ at least 5 qubits; measured 5 qubits" in text
        assert "not measured: quantum volume at least 8" in text
    assert "&lt;b&gt;Spark&lt;/b&gt;, contract 7" in (project.runs()[-1] / "report.html").read_text()
    # Every coupler is inside its own limit, and only their median is not.
    outcome = project.pytest(*RUN, "interleaved_rb", "--qbench-fault=cz-infidelity:*:1.1%")
    assert (outcome.status, statuses(project)["median_cz_fidelity"]) == (1, "fail")
    assert [test for test in project.result()["tests"] if test["verdict"] != "pass"] == []
    assert "not met: median CZ fidelity at least 98.5%" in outcome.text


@pytest.mark.parametrize("left_out", [["--qbench-exclude=QB1-QB3"], ["--qbench-qubits=QB2,QB3"], ["-k", "not QB1-QB3"]])
def test_the_worst_part_is_not_met_while_a_part_is_left_out(project, left_out):
    project.write("limits.toml", 'format = 1\n[gate_errors."*"]\ninfidelity = 0.1\n[datasheet]\ncz_fidelity = "97%"\n')
    outcome = project.pytest(*RUN, "gate_errors", "--qbench-fault=cz-depolarizing:QB1-QB3:1", *left_out)
    assert (outcome.status, statuses(project)) == (0, {"cz_fidelity": "unchecked"}), outcome.text
    assert "Datasheet: not fully measured: worst CZ fidelity at least 97%; measured 9" in outcome.text
    assert "% without QB1-QB3" in outcome.text


def test_deriving_again_keeps_the_datasheet(project):
    project.write("sheet.toml", SHEET)
    project.qbench(*DERIVE, "--datasheet=sheet.toml")
    before = (project.folder / "limits.toml").read_text()
    assert project.qbench(*DERIVE, "--force").status == 0
    assert (project.folder / "limits.toml").read_text() == before


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "[datasheet]\ncz_fidelity = 0.01",
            "sheet.toml:3: datasheet.cz_fidelity: 0.01 is outside 0.75 to 0.999999; give the fidelity",
        ),
        ("[datasheet]\ncz_fidelity = 99", 'write 0.99 or "99%"'),
        ("[datasheet]\nquantum_volume = 5", "a power of two"),
        ("[datasheet]\nquantum_volum = 8", "did you mean 'quantum_volume'"),
        ("cz_fidelity = 0.99", "belongs below the line [datasheet]"),
        ("[datasheet]", "no [datasheet] table with a figure"),
    ],
)
def test_a_bad_datasheet_is_refused_with_its_place_and_cause(project, text, cause):
    project.write("sheet.toml", f"format = 1\n{text}")
    outcome = project.qbench(*DERIVE, "--datasheet=sheet.toml")
    assert (outcome.status, cause in outcome.text) == (4, True), outcome.text


def judged(lows, *, emulated=False, **guarantees):
    """Of a whole run on five qubits, whose heavy outputs have intervals 0.1 wide with these lower ends."""
    device = {"name": "chip", "emulated": emulated, "qubits": list("ABCDE")}
    record = RunRecord(run_id="0", seed=0, verdict="pass", device=device, level="full", partial=False)
    for width, low in enumerate(lows, 2):
        subject = {"benchmark": "quantum_volume", "case": f"width-{width}", "qubits": list("ABCDE"[:width])}
        numbers = {"value": low + 0.05, "stderr": 0.025, "low": low, "high": low + 0.1}
        record.metrics.append(MetricRecord(**subject, **numbers, name="heavy_output"))
    record.rate = Rate(jobs=2, shots=20_000, seconds=10) if lows else None
    return {figure.name: (figure.value, figure.verdict) for figure in sold_figures(record, Datasheet(**guarantees))}


def test_the_guaranteed_width_itself_decides():
    lows = [0.7, 0.7, 0.6, 0.5]
    verdicts = [judged(lows, quantum_volume=volume)["quantum_volume"] for volume in (8, 16, 32, 64)]
    assert verdicts == [(8, "pass"), (8, "inconclusive"), (8, "fail"), (8, "fail")]


def test_a_whole_run_leaves_no_guarantee_open_but_an_emulators_rate():
    assert judged([], quantum_volume=8, shots_per_second=10) == dict.fromkeys(
        ["quantum_volume", "shots_per_second"], (None, "inconclusive")
    )
    assert judged([], emulated=True, shots_per_second=10) == {"shots_per_second": (None, "unchecked")}
    assert [judged([0.7], shots_per_second=least)["shots_per_second"] for least in (2000, 2001)] == [
        (2000, "pass"),
        (2000, "fail"),
    ]


def test_the_rate_comes_from_the_servers_times(project, server):
    assert "shots a second" not in project.pytest("--device=lab.toml", "-m", "readout").text
    server.timed = True
    assert (
        "Measured rate: 2,048 shots a second, 450 jobs an hour"
        in project.pytest("--device=lab.toml", "-m", "readout").text
    )


def test_a_stored_datasheet_its_limits_and_its_run_open_whole(project):
    shutil.copytree(ROOT / "tests/formats/datasheet-1", project.folder, dirs_exist_ok=True)
    stored, run = project.result(), load_run()
    again = RunRecord.model_validate(stored).model_dump(mode="json")
    for key in ("datasheet", "diagnosis", "usable", "chip_checks"):
        assert stored[key]
        assert again[key] == stored[key]
    for metric in stored["metrics"]:
        found = run.result(metric["benchmark"], metric["case"]).metrics[metric["name"]]
        assert found.value == pytest.approx(metric["value"], abs=metric["stderr"] / 2)
    assert project.qbench("report").status == 0
    assert "not met" in (project.runs()[0] / "report.html").read_text()
    assert project.qbench("thresholds", "check", "limits.toml", "--device=pair.toml").status == 0
    assert project.qbench("thresholds", "derive", "--device=pair.toml", "--datasheet=datasheet.toml").status == 0
