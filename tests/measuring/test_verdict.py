"""What it takes for a run to be accepted."""

import pytest

from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.inputs import toml
from pytest_qbench.measuring.verdict import conclude, is_acceptable, outcome_of
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.storage.comparison import Change, Comparison
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import Coverage, Outcome, RunRecord

SUBJECT = {"benchmark": "mirror_rb", "case": "QB1", "qubits": ("QB1",), "name": "layer_fidelity"}
VALUES = {"pass": 0.95, "inconclusive": 0.9001, "fail": 0.89, "error": 0.95, "unchecked": 0.95}
WHOLE = Coverage(cases={"mirror_rb": 1}, missing={}, built_in=["mirror_rb"])


def metric(verdict, **fields):
    """Against a minimum of 0.9, with a narrow interval. The inconclusive one is a close call."""
    value = VALUES[verdict]
    numbers = {"value": value, "stderr": 0.0005, "low": value - 0.001, "high": value + 0.001}
    limit = None if verdict == "unchecked" else 0.9
    return MetricRecord(**SUBJECT | numbers | fields, min=limit, better="higher", verdict=verdict)


def concluded(*metrics, allow=False, **fields):
    device = DeviceInfo(name="test", emulated=True)
    record = RunRecord(run_id="1", seed=0, verdict="unchecked", device=device, metrics=list(metrics), **fields)
    conclude(record, allow_inconclusive=allow)
    return record


def decision(*verdicts, **fields):
    record = concluded(*map(metric, verdicts), **fields)
    return record.verdict, record.accepted


def against_baseline(*statuses, **fields):
    changes = [Change(**SUBJECT, status=status) for status in statuses]
    return Comparison(baseline="monday", false_alarm=0.02, changes=changes, **fields)


@pytest.mark.parametrize("allow", [False, True])
def test_the_worst_checked_metric_decides_and_only_a_close_call_can_be_waived(allow):
    assert decision("pass", "unchecked", allow=allow) == ("pass", True)
    assert decision("pass", "inconclusive", allow=allow) == ("inconclusive", allow)
    assert decision("pass", "inconclusive", "error", allow=allow) == ("error", False)
    assert decision("pass", "error", "fail", allow=allow) == ("fail", False)


def test_a_metric_without_a_number_is_never_waived():
    dead = metric("inconclusive", value=None, stderr=None, low=None, high=None)
    assert not concluded(metric("inconclusive"), dead, allow=True).accepted


@pytest.mark.parametrize(
    ("limit", "furthest", "beyond"),
    [({"min": 0.875}, (0.625, 0.9), (0.624, 0.9)), ({"max": 0.125}, (0.1, 0.375), (0.1, 0.376))],
)
def test_a_close_call_ends_at_most_twice_the_allowed_error_beyond_its_limit(limit, furthest, beyond):
    def waivable(low, high):
        numbers = {"value": next(iter(limit.values())), "stderr": (high - low) / 4, "low": low, "high": high}
        return is_acceptable(MetricRecord(**SUBJECT, **limit, **numbers, verdict="inconclusive"), True)

    assert waivable(*furthest)
    assert not waivable(*beyond)


@pytest.mark.parametrize(
    ("fields", "furthest", "beyond"),
    [
        ({"min": 0.875, "low": 0.7, "high": 0.9}, 0.8125, 0.812),
        ({"max": 0.125, "low": 0.1, "high": 0.3}, 0.1875, 0.188),
    ],
)
def test_a_close_calls_value_is_at_most_half_the_allowed_error_beyond_its_limit(fields, furthest, beyond):
    def waivable(value):
        return is_acceptable(MetricRecord(**SUBJECT, **fields, value=value, stderr=0.05, verdict="inconclusive"), True)

    assert waivable(furthest)
    assert not waivable(beyond)


def test_an_inconclusive_test_is_not_accepted_unasked():
    assert decision("pass", tests=[Outcome(id="test", verdict="inconclusive")]) == ("inconclusive", False)


def test_the_record_says_what_was_waived_and_that_a_misfit_was_not():
    record = concluded(metric("pass"), metric("inconclusive"), metric("inconclusive", problem="misfit"), allow=True)
    assert [one.waived for one in record.metrics] == [False, True, False]
    assert not record.accepted
    assert record.notes == ["--qbench-allow-inconclusive waives only close calls, which 1 metric(s) are not."]
    assert concluded(metric("inconclusive")).notes == concluded(metric("fail"), allow=True).notes == []


def test_a_partial_run_is_turned_down_only_if_a_whole_one_is_required():
    lacking = [WHOLE.model_copy(update=one) for one in ({"missing": {"mirror_rb": ["QB2"]}}, {"unselected": ("QB2",)})]
    for fields in ({}, {"coverage": WHOLE, "excluded": [("QB2",)]}, *({"coverage": one} for one in lacking)):
        assert decision("pass", **fields) == ("pass", True)
        record = concluded(metric("pass"), require_whole=True, allow=True, **fields)
        assert (record.verdict, record.accepted) == ("inconclusive", False)
        assert record.shortfalls == ["--qbench-require-whole: the run is partial."]
    assert decision("pass", coverage=WHOLE, require_whole=True) == ("pass", True)


def test_a_whole_run_needs_a_whole_baseline():
    comparison = against_baseline("unchanged", gaps=["readout QB1"])
    record = concluded(metric("pass"), coverage=WHOLE, require_whole=True, comparison=comparison)
    assert not record.accepted
    assert "the baseline monday lacks 1 case(s), such as readout QB1" in record.shortfalls[0]


def test_a_run_that_checked_nothing_is_an_error():
    record = concluded(metric("unchecked"), tests=[Outcome(id="test", verdict="pass")])
    assert (record.verdict, record.accepted) == ("error", False)
    assert record.errors == ["No limit was checked, so nothing can be accepted."]


def test_a_known_cause_is_not_followed_by_the_complaint_that_nothing_was_checked():
    assert concluded(errors=["offline"], comparison=against_baseline()).errors == ["offline"]
    assert concluded(tests=[Outcome(id="test", verdict="error")]).errors == []


def test_passing_metrics_do_not_save_a_broken_or_incomplete_run():
    assert decision("pass", complete=False, allow=True) == ("error", False)
    assert decision("pass", errors=["offline"], allow=True) == ("error", False)


def test_every_test_counts_unless_it_was_skipped():
    found = [decision("pass", tests=[Outcome(id="test", verdict=one)]) for one in ("skipped", "fail", "error")]
    assert found == [("pass", True), ("fail", False), ("error", False)]


def test_a_regression_fails_a_run_that_is_inside_its_limits():
    found = [decision("pass", comparison=against_baseline(one, "new")) for one in ("worse", "better", "unchanged")]
    assert found == [("fail", False), ("pass", True), ("pass", True)]
    assert concluded(metric("pass"), comparison=against_baseline("worse")).errors == []


def test_a_baseline_with_nothing_to_compare_is_an_error():
    record = concluded(metric("pass"), comparison=against_baseline("new", "missing", "other settings"))
    assert (record.verdict, record.accepted) == ("error", False)
    assert record.errors == ["No metric could be compared with the baseline monday."]


def test_benchmarks_that_disagree_add_a_note_and_leave_the_verdict():
    first = metric("pass", crosscheck="fidelity")
    alike = first.model_copy(update={"benchmark": "rm_unitarity"})
    apart = alike.model_copy(update={"value": 0.97, "low": 0.96, "high": 0.98})
    assert concluded(first, alike).notes == []
    record = concluded(first, apart, notes=["earlier"])
    assert record.accepted
    assert record.notes[0] == "earlier"
    assert "disagree on the fidelity of QB1" in record.notes[1]


def test_a_tests_outcome_is_that_of_its_worst_metric():
    assert outcome_of("test", [metric("pass"), metric("fail")]) == Outcome(id="test", verdict="fail", judged=True)
    assert outcome_of("test", [metric("unchecked")]).verdict == "pass"


def on_a_chip(limits, *metrics, tests=()):
    """Of four qubits, of which QB2 to QB4 pass."""
    qubits = "QB1", "QB2", "QB3", "QB4"
    good = [metric("pass", case=qubit, qubits=(qubit,)) for qubit in qubits[1:]]
    device = DeviceInfo(name="test", emulated=True, qubits=qubits)
    record = RunRecord(run_id="1", seed=0, verdict="unchecked", device=device, metrics=[*metrics, *good], tests=tests)
    thresholds = Thresholds(toml.parse(f"format = 1\n{limits}", "t.toml"), Registry())
    conclude(record, allow_inconclusive=True, thresholds=thresholds)
    return record.verdict, record.accepted


THREE_OF_FOUR = "[chip]\nusable_qubits = 0.75"


def test_limits_on_the_whole_chip_stand_in_for_a_parts_miss_and_for_its_test_alone():
    def with_test(**fields):
        return on_a_chip(THREE_OF_FOUR, metric("fail", test="own"), tests=[Outcome(verdict="fail", **fields)])

    assert with_test(id="own", judged=True) == ("pass", True)
    assert with_test(id="own", judged=False) == with_test(id="other", judged=True) == ("fail", False)
    assert on_a_chip("", metric("fail")) == on_a_chip("[chip]\nusable_qubits = 1", metric("fail")) == ("fail", False)


def test_they_excuse_no_error_no_limit_in_a_test_and_no_wider_miss_on_good_parts():
    assert on_a_chip(THREE_OF_FOUR, metric("inconclusive", problem="misfit")) == ("pass", True)
    assert on_a_chip(THREE_OF_FOUR, metric("error")) == ("error", False)
    assert on_a_chip(THREE_OF_FOUR, metric("fail", limit_in_test=True)) == ("fail", False)
    assert on_a_chip(THREE_OF_FOUR, metric("fail", qubits=("QB2", "QB3", "QB4"))) == ("fail", False)


def test_an_undecided_limit_on_the_whole_chip_is_never_waived():
    assert on_a_chip("[chip]\nusable_qubits = 1") == ("inconclusive", False)


def test_a_guarantee_that_is_not_met_fails_a_run_whose_parts_all_pass():
    readout = {"benchmark": "readout", "name": "assignment_error", "value": 0.03, "low": 0.029, "high": 0.031}
    found = [
        on_a_chip(f"[datasheet]\nreadout_fidelity = {fidelity}\nt1_us = 30", metric("unchecked", **readout))
        for fidelity in (0.96, 0.97, 0.98)
    ]
    assert found == [("pass", True), ("inconclusive", False), ("fail", False)]
