import math

import pytest

from pytest_qbench.acceptance.regression import Worsening, significant
from pytest_qbench.acceptance.rule import Limit, judge
from pytest_qbench.stats.estimate import Estimate
from tests.support.lab import Lab
from tests.support.project import ROOT


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (0.92, 0.94, "pass"),
        (0.89, 0.93, "inconclusive"),
        (0.94, 0.96, "inconclusive"),
        (0.80, 0.99, "inconclusive"),
        (0.80, 0.89, "fail"),
        (0.96, 0.99, "fail"),
        (math.nan, math.nan, "inconclusive"),
        (0.92, math.inf, "inconclusive"),
    ],
)
def test_the_whole_interval_decides(low, high, verdict):
    assert judge(Estimate((low + high) / 2, 0.01, low, high), Limit(0.9, 0.95, "here")) == verdict


def test_a_model_that_does_not_hold_cannot_pass():
    assert judge(Estimate(0.99, 0.001, 0.98, 1.0, problem="misfit"), Limit(0.9, None, "here")) == "inconclusive"


def test_holm_tightens_with_the_number_of_metrics_and_respects_the_tolerance():
    quiet, suspicious = Worsening(0, 1, 1e9, 0), Worsening(3, 1, 1e9, 0)
    assert significant([suspicious], 0.02) == {0}
    assert significant([suspicious, *[quiet] * 99], 0.02) == set()
    assert significant([Worsening(30, 1, 1e9, 29)], 0.02) == set()
    assert quiet.detectable(1, 0.025) == pytest.approx(1.960 + 1.645, abs=1e-3)


def limits_under(text, benchmark, case, name, **options):
    metric = Lab(thresholds=("t.toml", f"format = 1\n{text}")).judge(benchmark, case, samples=8, **options)[name]
    return metric.min or metric.max, metric.limit_place, metric.verdict


def test_the_most_specific_entry_wins():
    text = '[readout.QB3]\nassignment_error = 0.2\n[readout."*"]\nassignment_error = 0.1\n'
    text += (
        "[readout.QB4]\nassignment_error = { unchecked = true }\n[readout.QB5]\nassignment_error = { tolerance = 0.01 }"
    )
    found = [limits_under(text, "readout", f"QB{n}", "assignment_error")[:2] for n in (2, 3, 4, 5)]
    assert found == [(0.1, "t.toml:5"), (0.2, "t.toml:3"), (None, None), (0.1, "t.toml:5")]


def test_a_users_entry_is_not_shadowed_by_a_derived_one():
    derived = (ROOT / "thresholds/iqm-spark.toml").read_text().replace("format = 1\n", "")
    text = derived.replace("process_infidelity = { from_budget = true }", "process_infidelity = 0.005")
    assert limits_under(text, "pauli_noise", "QB1-QB3", "process_infidelity")[::2] == (0.005, "fail")


def test_limits_may_name_cases_that_only_a_users_test_measures(project):
    tables = ('rm_unitarity."QB1-*-*"', "average_computation.QB1-QB5-QB3", "pauli_noise.idle-QB1-QB2", 'mcfe."vqe*"')
    metrics = "unitarity", "signal_ratio", "process_infidelity", "process_fidelity"
    project.write(
        "t.toml", "format = 1\n" + "".join(f"[{a}]\n{b} = 0.5\n" for a, b in zip(tables, metrics, strict=True))
    )
    project.write("vqe-2q.qasm", 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncx q[0], q[1];\n')
    run = "--device=ideal-sim", "--qbench-thresholds=t.toml"
    assert "t.toml:9: no mcfe case named 'vqe*'" in project.pytest(*run, "-k", "ghz").text
    project.pytest(*run, "-k", "vqe", "--qbench-circuit=vqe-2q.qasm")
    assert project.result()["metrics"][0]["min"] == 0.5
    assert "none of the selected tests" in project.pytest(*run, "-k", "readout", "--qbench-circuit=vqe-2q.qasm").text


def test_of_two_equally_specific_entries_the_stricter_wins():
    text = '[rm_unitarity."QB1-*"]\nunitarity = 0.9\n[rm_unitarity."QB3-*"]\nunitarity = 0.8\n'
    assert limits_under(text, "rm_unitarity", "QB1-QB3", "unitarity")[0] == 0.9


def test_a_limit_for_another_target_is_never_applied():
    stale = '[rm_unitarity."*-*"]\nlayer_fidelity = { min = 0.5, target = "density 0.5" }\n'
    assert limits_under(stale, "rm_unitarity", "QB1-QB3", "layer_fidelity")[0] == 0.5
    assert limits_under(stale, "rm_unitarity", "QB1-QB3", "layer_fidelity", density=1) == (None, None, "error")
    fallback = stale + '[rm_unitarity."*"]\nlayer_fidelity = { from_budget = true }\n'
    limit, place, _ = limits_under(fallback, "rm_unitarity", "QB1-QB3", "layer_fidelity", density=1)
    assert (limit, place) == (pytest.approx((4 * 0.9955**2 * 0.975 + 1) / 5, abs=1e-4), "t.toml:5")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[rm_unitarty."*"]\nunitarity = 0.9', "t.toml:2: rm_unitarty: unknown benchmark 'rm_unitarty'"),
        ('[readout."*"]\nassignmnt_error = 0.1', "t.toml:3: readout.*.assignmnt_error: unknown metric"),
        ('[readout."*"]\nassignment_error = { mx = 0.1 }', "t.toml:3: readout.*.assignment_error.mx: unknown key"),
        ("[readout.QB7]\nassignment_error = 0.1", "t.toml:2: readout.QB7: unknown qubit 'QB7'"),
        ('[rm_unitarity."QB9-*"]\nunitarity = 0.9', "unknown qubit 'QB9'"),
        ('[rm_unitarity."Q7*"]\nunitarity = 0.9', "matches no qubit"),
        ("[rm_unitarity.QB1-QB2]\nunitarity = 0.9", "t.toml:2: rm_unitarity.QB1-QB2: QB1-QB2 are not connected"),
        ("[native_urb.QB1-QB3]\nunitarity = 0.9", "matches no case; did you mean 'cz-QB1-QB3'?"),
        ("[pauli_noise.QB1]\nprocess_infidelity = 0.1", "did you mean 'idle-QB1'?"),
        ("[native_urb.cz-QB1-QB2]\nunitarity = 0.9", "not connected"),
        ('[readout."QB1-*"]\nassignment_error = 0.1', "takes one qubit at a time"),
        (
            "derived_from = { readout_error = 0.05 }\n[budget]\nreadout_error = 0.01",
            "t.toml:4: budget.readout_error: the limits below",
        ),
        ("[readout]\nassignment_error = 0.1", "a case is missing"),
        ('[readout."*"]\nassignment_error = { min = 0.2, max = 0.1 }', "min 0.2 is not below max 0.1"),
        ('[readout."*"]\nassignment_error = { min = 0.05 }', "so its limit is a max"),
        ('[readout."*"]\nassignment_error = -0.1', "outside 0 to 1"),
        ('[rm_unitarity."*"]\nunitarity = 1.0', "no interval can lie wholly inside"),
        ('[readout."*"]\nassignment_error = {}', "give one of"),
        ('[readout."*"]\nerror_0 = { from_budget = true }', "the budget gives no limit"),
        ("[readout.QB1]\nerror_0 = 0.1\n[readout.qb1]\nerror_0 = 0.2", "given twice"),
        ("[budget]\ncz_infidelity = 0.98", "t.toml:3: budget.cz_infidelity: 0.98 is outside"),
        (
            '[average_computation."*"]\nsignal_ratio = { min = 0.8, target = "heisenberg 0", source = "budget: old" }',
            "t.toml:3: average_computation.*.signal_ratio: stale",
        ),
    ],
)
def test_a_bad_file_stops_the_run_before_any_circuit(project, text, message):
    project.write("t.toml", f"format = 1\n{text}\n")
    outcome = project.pytest("--device=iqm-spark-sim", "--qbench-thresholds=t.toml")
    assert outcome.status == pytest.ExitCode.USAGE_ERROR
    assert message in outcome.text
    assert not (project.folder / "reports").exists()


@pytest.mark.parametrize(
    ("name", "options"),
    [("iqm-spark", "--device=iqm-spark"), ("default", "--generic"), ("iqm-star", "--generic --budget=star.toml")],
)
def test_the_shipped_files_are_exactly_what_derive_writes(project, name, options):
    project.write("star.toml", (ROOT / "thresholds" / "iqm-star.toml").read_text())
    assert (
        project.qbench("thresholds", "derive", *options.split()).text
        == (ROOT / "thresholds" / f"{name}.toml").read_text()
    )
    assert sorted(path.stem for path in (ROOT / "thresholds").iterdir()) == ["default", "iqm-spark", "iqm-star"]


def test_derive_follows_the_budget_and_keeps_existing_files(project):
    project.write("budget.toml", 'format = 1\n[budget]\nreadout_error = "2%"\n')
    derive = "thresholds", "derive", "--device=iqm-spark", "-o", "thresholds/iqm-spark.toml"
    assert project.qbench(*derive, "--budget=budget.toml").status == 0
    assert "add --force" in project.qbench(*derive).text
    assert project.qbench(*derive, "--force").status == 0
    listed = project.qbench("thresholds", "check").text
    assert "thresholds/iqm-spark.toml is valid" in listed
    assert ["readout", "QB1", "assignment_error", "0.02"] in [line.split()[:4] for line in listed.splitlines()]
    assert project.pytest("--device=iqm-spark-sim", "-k", "readout and QB3").status == 1
