import pytest

from pytest_qbench.measuring.looks import planned_looks
from tests.support.lab import Lab

NEAR = ["cz-infidelity:QB1-QB3:0.0125"]


def test_all_looks_together_spend_five_percent():
    assert sum(1 - look.confidence for look in planned_looks(adaptive=True)) == pytest.approx(0.05)


@pytest.mark.parametrize(("faults", "verdict", "runs"), [([], "pass", 1), (["cz-depolarizing:*:0.3"], "fail", 3)])
@pytest.mark.slow
def test_a_clear_verdict_takes_a_third_of_the_shots(faults, verdict, runs):
    """A failing run takes 27% ± 3.5%, so it needs the mean of three to be three standard errors below a third."""
    fixed, adaptive = Lab(faults=faults), [Lab(faults=faults, seed=seed, adaptive=True) for seed in range(runs)]
    assert {lab.suite().verdict for lab in (fixed, *adaptive)} == {verdict}
    assert sum(lab.shots for lab in adaptive) / runs <= fixed.shots / 3


def test_a_close_call_gets_more_data_and_history_gets_the_first_look():
    lab = Lab(faults=NEAR, adaptive=True)
    first = lab.measure("pauli_noise", "QB1-QB3").process_infidelity
    spent = lab.shots
    metric = lab.judge("pauli_noise", "QB1-QB3")["process_infidelity"]
    assert lab.shots >= 2 * spent
    assert metric.confidence >= 0.987
    assert metric.tracked.value == first.value != metric.value
    assert metric.tracked.high < first.high  # a single look needs only 95%


def test_the_cap_ends_the_sampling_after_every_test_has_had_its_first_look(project):
    project.write(
        "t.toml",
        'format = 1\n[pauli_noise.QB1-QB3]\nprocess_infidelity = 0.0154\n[readout."*"]\nassignment_error = 0.05',
    )
    options = "--qbench-adaptive", "--qbench-max-shots=40000", "--qbench-thresholds=t.toml", "--qbench-seed=1"
    outcome = project.pytest("--device=iqm-spark-sim", "-m", "pauli_noise or readout", *options)
    result = project.result()
    assert (outcome.status, result["verdict"]) == (1, "inconclusive")
    assert 30_000 < result["cost"]["shots"] <= 40_000
    assert "no more shots are allowed" in outcome.text
