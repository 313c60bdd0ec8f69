"""What real sites' servers, files and tools do. Those that need a vendor's package are beside that vendor's tests."""

import json
import subprocess
import sys
import tomllib
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from pytest_qbench.cli import requirement
from pytest_qbench.devices.errors import RejectedError
from pytest_qbench.devices.iqm.observations import claims_of
from pytest_qbench.devices.refusals import classify

OLD_CSV = """\
"Qubit","T1 (us)","T2 (us)","Frequency (GHz)","Readout assignment error ","Prob meas0 prep1 ",\
"Prob meas1 prep0 ","√x (sx) error ","ECR error ","Gate time (ns)","Operational"
"0","200.5","150","4.9","0.01","0.012","0.008","0.0002","0_1:0.007","0_1:660","true"
"1","180","120","4.8","0.02","0.025","0.015","0.0003","1_2:1;1_3:0.008","1_2:660;1_3:660","true"
"2","190","100","4.7","0.015","0.02","0.01","0.00025","","","true"
"3","","","4.7","0.015","0.02","0.01","0.00025","","","false"
"""
NEW_CSV = """\
Qubit,T1 (us),T2 (us),Prob meas0 prep1,Prob meas1 prep0,Single-qubit gate length (ns),\
√x (sx) error,CZ error,Gate length (ns),Operational
0,200.5,150,0.012,0.008,32,0.0002,1:0.007,1:68,Yes
1,180,120,0.025,0.015,32,0.0003,0:0.007;2:1;3:0.008,0:68;2:68;3:68,Yes
2,190,100,0.02,0.01,32,0.00025,1:1,1:68,Yes
3,,,0.02,0.01,32,0.00025,1:0.008,1:68,No
"""
EXCEL = OLD_CSV.replace('","', '";"').replace(".", ",").replace("\n", "\r\n")


@pytest.mark.parametrize(
    "data",
    [
        OLD_CSV.encode(),
        NEW_CSV.encode("utf-8-sig"),
        NEW_CSV.upper().encode("utf-16"),
        EXCEL.encode("cp1252", "replace"),
    ],
)
def test_ibms_csv_makes_a_twin(project, data):
    project.write("ibm.csv", data)
    twin = tomllib.loads(project.qbench("twin", "ibm.csv").text)
    assert (twin["couplers"], twin["uncalibrated"]) == (["Q0-Q1", "Q1-Q2", "Q1-Q3"], ["Q3", "Q1-Q2"])
    figures = {"t1_us": 200.5, "t2_us": 150, "infidelity": 0.0002, "readout_0": 0.008, "readout_1": 0.012}
    assert (twin["qubit"]["Q0"], twin["coupler"]["Q0-Q1"]) == (figures, {"infidelity": 0.007})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("200.5", "soon", "ibm.csv:2: T1 (us): expected a number"),
        ("1:0.007", "0.007", "ibm.csv:2: CZ error: expected entries"),
        ("\n2,", "\n1,", "ibm.csv:4: Qubit: Q1 has a second row"),
        ("\n3,", "\n4,", "Q3 is in a pair, and has no row"),
        ("Qubit,", "Day,", "not one of IBM's calibration files"),
    ],
)
def test_a_wrong_csv_names_the_place(project, old, new, words):
    project.write("ibm.csv", NEW_CSV.replace(old, new, 1))
    outcome = project.qbench("twin", "ibm.csv")
    assert (outcome.status, words in outcome.text) == (4, True), outcome.text


@pytest.mark.parametrize(
    ("value", "unit", "infidelity", "words"),
    [
        ("0.95", "", 0.05, ""),
        (95, "%", 0.05, ""),
        (95, "", 0.01, 'is 95, which cannot be read; if that is in percent, give it the unit "%"'),
        (float("nan"), "", 0.01, "QB2__QB3.fidelity is nan, which cannot be read"),
        ("failed", "", 0.01, "is 'failed', which cannot be read"),
    ],
)
def test_an_odd_fidelity_never_drops_its_coupler_in_silence(project, value, unit, infidelity, words):
    figures = [("QB1__QB2", 0.99, ""), ("QB2__QB3", value, unit)]
    observations = [
        {"dut_field": f"metrics.irb.cz.tgss.{at}.fidelity", "value": size, "unit": own} for at, size, own in figures
    ]
    project.write("m.json", json.dumps({"observations": observations}))
    text = project.qbench("twin", "m.json").text
    assert (tomllib.loads(text)["coupler"]["QB2-QB3"]["infidelity"], words in text) == (infidelity, True)


def test_with_active_reset_the_final_readout_is_the_plain_one():
    errors = {"measure": 0.03, "measure_fidelity": 0.01}
    observations = [
        {"dut_field": f"metrics.ssro.{gate}.constant.QB1.error_0_to_1", "value": errors[gate]} for gate in errors
    ]
    claimed = [claims_of(observations, {}, active_reset=is_active)[-1].value for is_active in (False, True)]
    assert claimed == [0.01, 0.03]


@pytest.mark.parametrize("words", ["only 12 shots left today", "at most 5000 shots per day", "12 shots remaining"])
def test_a_days_allowance_is_no_limit_on_a_job(words):
    assert type(classify(words, words)) is RejectedError


@pytest.mark.parametrize(("days", "is_kept"), [(1, True), (8, False)])
def test_a_learned_limit_is_told_and_forgotten(project, one_qubit_chip, days, is_kept):
    learned = {"one": (datetime.now(UTC) - timedelta(days=days)).isoformat()}
    project.write(
        "reports/servers.json", json.dumps({"format": 1, "limits": {"one": {"max_circuits": 2}}, "learned": learned})
    )
    for more in (["--qbench-dry-run"], []):
        text = project.pytest("--device=one.toml", "-m", "readout", *more).text
        assert ("Jobs keep to max_circuits = 2" in text, ", 1 job," in text) == (is_kept, not is_kept)


@pytest.mark.slow
def test_the_pip_that_comes_with_python_takes_the_requirement_of_a_local_clone(monkeypatch, tmp_path):
    clone = tmp_path / "clone"
    subprocess.run(["git", "init", "-q", str(clone)], check=True)
    origin = {"url": clone.as_uri(), "vcs_info": {"vcs": "git", "commit_id": "0" * 40}}
    monkeypatch.setattr(
        requirement, "distribution", lambda name: SimpleNamespace(read_text=lambda file: json.dumps(origin))
    )
    line = requirement.own_requirement("iqm")
    script = f"""
import ensurepip, glob, os, sys
sys.path[:0] = glob.glob(os.path.join(os.path.dirname(ensurepip.__file__), "_bundled", "pip*.whl"))
from pip._internal.req.constructors import install_req_from_line
from pip._internal.vcs.git import Git
print(Git.get_url_rev_and_auth(install_req_from_line({line!r}).link.url)[0])
"""
    url = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout.strip()
    subprocess.run(["git", "clone", "-q", url, str(tmp_path / "again")], check=True, capture_output=True)
    assert (tmp_path / "again/.git").is_dir()
