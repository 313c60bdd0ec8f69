"""The decision rule and the regression rule, at their edges."""

import math

import pytest
from scipy import stats

from pytest_qbench.acceptance.regression import Worsening, significant
from pytest_qbench.acceptance.rule import Limit, explain, judge, limit_on, require_possible, worst
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.stats.estimate import Estimate


def between(low, high, problem=None):
    return Estimate((low + high) / 2, 0.01, low, high, problem=problem)


def test_an_interval_may_touch_its_limit_from_inside_and_fails_only_clear_of_it():
    intervals = [(2, 4), (1.99, 3), (3, 4.01), (1, 2), (4, 5), (1, 1.99), (4.01, 5)]
    verdicts = [judge(between(*ends), Limit(2, 4, "here")) for ends in intervals]
    assert verdicts == ["pass", *["inconclusive"] * 4, "fail", "fail"]


def test_a_limit_of_zero_is_a_limit_and_a_missing_side_is_none():
    limits = Limit(0, None, "here"), Limit(None, 0, "here"), None
    assert [judge(between(-9, -8), limit) for limit in limits] == ["fail", "pass", "unchecked"]
    assert [judge(between(8, 9), limit) for limit in limits] == ["pass", "fail", "unchecked"]


def test_a_problem_or_a_missing_number_is_never_judged():
    for estimate in (between(3, 4, "misfit"), Estimate(math.nan, 1, 3, 4), Estimate(3, 1, 3, math.inf)):
        assert judge(estimate, Limit(2, None, "here")) == "inconclusive"


def test_the_worst_verdict_stands():
    rising = ["pass", "inconclusive", "error", "fail"]
    assert [worst(rising[:count]) for count in range(5)] == ["unchecked", *rising]
    assert worst(["unchecked", "pass"]) == "pass"


def test_an_explanation_names_the_side_that_was_missed():
    both, most = Limit(2, 4, "here"), Limit(None, 4, "here")
    assert explain("f", between(0, 1), both) == "f 0.50 [0.00, 1.00] is below its limit 2 (here)"
    assert explain("f", between(5, 6), most) == "f 5.50 [5.00, 6.00] is above its limit 4 (here)"
    assert explain("f", between(2, 5), both) == "f 3.50 [2.00, 5.00] straddles its limit 4 (here)"
    assert explain("f", between(2, 3, "misfit"), both) == "f 2.50 [2.00, 3.00] cannot be judged: misfit (here)"
    assert explain("f", Estimate.missing("dead"), both) == "f cannot be judged: dead (here)"


def test_only_limits_that_an_interval_could_meet_are_possible():
    spec = MetricSpec("excess", "", None, (-1.0, 1.0))
    for sides in [(-1, 1), (None, -0.5), (0.5, None), (None, None)]:
        require_possible(spec, *sides)
    refused = {(0.5, 0.5): "not below", (-2, None): "outside", (None, 2): "outside"}
    for sides, cause in (refused | {(1, None): "very end", (None, -1): "very end"}).items():
        with pytest.raises(ValueError, match=cause):
            require_possible(spec, *sides)


@pytest.mark.parametrize(("higher_is_better", "sign"), [(True, 1), (False, -1)])
def test_a_worsening_is_welchs_test_against_the_tolerance(higher_is_better, sign):
    before, after = Estimate.symmetric(0.9, 0.02, 4), Estimate.symmetric(0.9 - sign * 0.1, 0.03, 8)
    change = Worsening.between(before, after, higher_is_better, 0.01)

    def welch(size):
        samples = size - 0.01, 0.02 * math.sqrt(5), 5, 0, 0.03 * math.sqrt(9), 9
        return stats.ttest_ind_from_stats(*samples, equal_var=False, alternative="greater").pvalue

    assert (change.chance, change.reversed().chance) == pytest.approx((welch(0.1), welch(-0.1)))


def test_estimates_with_known_errors_are_compared_on_the_normal_distribution():
    change = Worsening.between(Estimate.symmetric(10, 3), Estimate.symmetric(0, 4), True, 0)
    assert change.chance == pytest.approx(stats.norm.sf(2))
    assert Worsening.between(Estimate.symmetric(1, 0), Estimate.symmetric(0.999, 0), True, 0).chance == 0


def test_what_is_detectable_allows_for_few_samples_many_metrics_and_the_tolerance():
    expected = 0.01 + 0.03 * (stats.t.isf(0.02 / 10, 6) + stats.t.ppf(0.95, 6))
    assert Worsening(0, 0.03, 6, 0.01).detectable(10, 0.02) == pytest.approx(expected)


def test_holm_relaxes_after_each_find_and_stops_at_the_first_miss():
    def found(*chances):
        return significant([Worsening(stats.t.isf(chance, 9), 1, 9, 0) for chance in chances], 0.03)

    assert found(0.029, 0.009, 0.014) == {0, 1, 2}
    assert found(0.029, 0.009, 0.016) == {1}
    assert found(0.011, 0.011, 0.011) == set()


def test_a_signed_metrics_maximum_alone_holds_on_both_sides():
    signed, plain = MetricSpec("angle", "", "lower", signed=True), MetricSpec("error", "", "lower")
    assert limit_on(signed, None, 0.1, "here", "") == Limit(-0.1, 0.1, "here")
    assert limit_on(signed, -0.2, 0.1, "here", "") == Limit(-0.2, 0.1, "here")
    assert limit_on(plain, None, 0.1, "here", "") == Limit(None, 0.1, "here")
    require_possible(signed, -0.2, 0.1)
    with pytest.raises(ValueError, match=r"-0\.1"):
        require_possible(signed, None, -0.1)
