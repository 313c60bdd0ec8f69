"""The usable part of a chip, and limits on the chip as a whole."""

import itertools

import pytest
from scipy.stats import norm

from pytest_qbench import InputError
from pytest_qbench.acceptance.rule import Limit, judge
from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.inputs import toml
from pytest_qbench.measuring.verdict import conclude
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import Coverage, RunRecord

QUBITS = [f"QB{n}" for n in range(1, 21)]
LINE = list(itertools.pairwise(QUBITS))
REGISTRY = Registry()


def metric(benchmark, qubits, value, name="infidelity", prefix="", **fields):
    estimate = Estimate.symmetric(value, 0.001, 1e9)
    numbers = {key: getattr(estimate, key) for key in ("value", "stderr", "low", "high", "dof")}
    verdict = judge(estimate, Limit(None, 0.02, ""))
    subject = {"benchmark": benchmark, "case": prefix + "-".join(qubits), "qubits": qubits, "name": name} | fields
    return MetricRecord(**subject, **numbers, max=0.02, better="lower", verdict=verdict)


def judged(limits, bad=(), more=(), czs=None, **fields):
    metrics = [metric("gate_errors", [one], 0.1 if one in bad else 0.0, prefix="prx-") for one in QUBITS]
    values = [0.1 if "-".join(pair) in bad else 0.01 for pair in LINE] if czs is None else czs
    metrics += [metric("gate_errors", pair, value, prefix="cz-") for pair, value in zip(LINE, values, strict=True)]
    device = DeviceInfo(name="line", emulated=True, qubits=QUBITS, couplers=LINE)
    record = RunRecord(run_id="r", seed=0, verdict="error", device=device, metrics=[*metrics, *more], **fields)
    conclude(
        record, allow_inconclusive=False, thresholds=Thresholds(toml.parse(f"format = 1\n{limits}", "t.toml"), REGISTRY)
    )
    return record


def test_without_limits_on_the_chip_all_must_pass_and_the_usable_part_is_still_told():
    record = judged("", ["QB1", "QB5-QB6"])
    assert (record.accepted, record.usable.qubits) == (False, QUBITS[1:])
    assert set(LINE) - set(record.usable.couplers) == {("QB1", "QB2"), ("QB5", "QB6")}
    assert [part.qubits for part in record.usable.out] == [("QB1",), ("QB5", "QB6")]


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [
        ('usable_qubits = "95%"', "pass"),
        ('usable_qubits = "96%"', "fail"),
        ("usable_couplers = 0.89", "pass"),
        ("usable_couplers = 0.9", "fail"),
        ("connected_qubits = 15", "pass"),
        ("connected_qubits = 16", "fail"),
        ('median.gate_errors."cz-*-*".infidelity = { from_budget = true }', "pass"),
        ('median.gate_errors."cz-*-*".infidelity = "1.1%"', "inconclusive"),
        ('median.gate_errors."cz-*-*".infidelity = "0.5%"', "fail"),
        ('median.readout."*".assignment_error = "5%"', "inconclusive"),
    ],
)
def test_each_limit(limits, verdict):
    record = judged(f"[chip]\n{limits}", ["QB1", "QB5-QB6"])
    assert (record.verdict, record.accepted) == (verdict, verdict == "pass")


def test_only_a_part_that_is_out_excuses_a_wider_failure():
    def accepted(benchmark, qubits, **fields):
        return judged("[chip]\nusable_qubits = 0.5", ["QB1"], [metric(benchmark, qubits, 0.5, **fields)])

    assert accepted("rm_unitarity", QUBITS[:3]).accepted
    assert accepted("rm_unitarity", QUBITS[:3]).usable.qubits == QUBITS[1:]
    unexplained = accepted("rm_unitarity", QUBITS[1:4])
    assert (unexplained.accepted, unexplained.usable.qubits) == (False, QUBITS[4:])
    assert not accepted("mcfe", QUBITS[:3], case="mine").accepted
    assert not accepted("readout", QUBITS[:1], limit_in_test=True).accepted


@pytest.mark.parametrize("limit", ["usable_qubits = 0.8", "connected_qubits = 1"])
def test_a_share_that_is_not_given_is_a_half(limit):
    assert [judged(f"[chip]\n{limit}", czs=[0.01] * good + [0.7] * (19 - good)).verdict for good in (0, 9, 10)] == [
        "fail",
        "fail",
        "pass",
    ]


def test_a_median_is_not_met_by_the_few_cases_that_a_selection_measured():
    missing = Coverage(cases={"readout": 20}, missing={"readout": QUBITS[3:]}, built_in=[])
    readouts = [metric("readout", [one], 0.01, "assignment_error") for one in QUBITS[:3]]
    assert not judged('[chip]\nmedian.readout."*".assignment_error = "5%"', more=readouts, coverage=missing).accepted


def test_excluding_parts_does_not_raise_the_usable_share():
    assert not judged('[chip]\nusable_qubits = "100%"', excluded=[("QB1",)]).accepted


@pytest.mark.parametrize("limits", ['median.gate_errors."cz-*-*".infidelity = 0.02', 'usable_couplers = "50%"'])
def test_the_risk_of_a_wrong_pass_is_shared_among_the_parts_that_could_pass_by_luck(limits):
    """Ten of 19 must be good, and nine surely are. Each of the other ten may then have a tenth of the risk of 2.5%."""
    edge = 0.02 - 0.001 * norm.isf(0.025 / 10)
    inside, outside = (
        judged(f"[chip]\n{limits}", czs=[0.005] * 9 + [0.02] * 9 + [edge + off]) for off in (-1e-6, 1e-6)
    )
    assert (inside.verdict, outside.verdict, len(outside.usable.couplers)) == ("pass", "inconclusive", 10)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ("usable_qubits = 80", "t.toml:3"),
        ("usable_qbits = 0.8", "usable_qubits"),
        ('median.gate_errors."*".infidelity = { unchecked = true }', "a median needs"),
        ('median.gate_eror."*".infidelity = 0.1', "gate_errors"),
    ],
)
def test_bad_limits_are_refused(limits, message):
    with pytest.raises(InputError, match=message):
        judged(f"[chip]\n{limits}")


def test_a_run_that_is_not_accepted_as_a_whole_fails_in_junit(project):
    project.write("t.toml", 'format = 1\n[readout."*"]\nassignment_error = 0.05\n[chip]\nusable_qubits = 0.8')
    run = "--device=iqm-spark-sim", "-m", "readout", "--qbench-thresholds=t.toml", "--junitxml=j.xml", "--qbench-seed=1"
    assert project.pytest(*run, "--qbench-fault=readout:QB1:20%").status == 0
    assert "<failure" not in (project.folder / "j.xml").read_text()
    assert project.pytest(*run, "--qbench-fault=readout:QB1:20%", "--qbench-fault=readout:QB2:20%").status == 1
    assert "3 of 5 qubits are usable; at least 4 must be (t.toml:5)" in (project.folder / "j.xml").read_text()
    assert project.qbench("analyse", "latest", "--thresholds=t.toml").status == 1
