"""Metrics that have an entry for their tolerance alone, on copies of one stored run."""

import numpy as np
import pytest

from pytest_qbench.storage.comparison import Method
from tests.support.gates import health
from tests.support.job_times import judged

RUN = health().model_copy(update={"model": {}})
STATED = {"tolerance": 0.02, "tolerance_stated": True}
BOTH = pytest.mark.parametrize("method", [Method.ROUNDS, Method.GROUPS])


def side(name, values, stderr=0.001, **fields):
    """A run for each value. It holds only this metric of `gate_errors` or `readout`, on each place that has it."""
    own = [one for one in RUN.metrics if one.name == name and not one.case.startswith(("prx", "idle"))]
    numbers = ({"value": one, "stderr": stderr, "low": one - 2 * stderr, "high": one + 2 * stderr} for one in values)
    return [
        RUN.model_copy(update={"metrics": [metric.model_copy(update=one | fields) for metric in own]})
        for one in numbers
    ]


@BOTH
@pytest.mark.parametrize(
    ("a", "b", "worsening", "answer"),
    [
        (0.0, 0.03, 0.03, "worse"),
        (0.0, -0.03, 0.03, "worse"),
        (-0.1, -0.13, 0.03, "worse"),
        (0.1, 0.115, 0.015, "not worse"),
        (0.015, -0.015, 0.03, "worse"),
        (-0.01, 0.05, 0.06, "worse"),
        (0.005, -0.005, 0.01, "not worse"),
        (0.1, 0.07, -0.03, "not worse"),
        (0.1, -0.005, 0.01, "not worse"),
        (0.1, -0.05, 0.1, "worse"),
    ],
)
def test_a_knob_may_come_back_to_zero_and_may_not_move_away_or_far_across_it(method, a, b, worsening, answer):
    [row] = judged(*(side("conditional_phase", [one] * 8, **STATED) for one in (a, b)), method).changes
    assert (row.answer, row.tolerance) == (answer, 0.02)
    assert (row.a, row.b, row.change, row.worsening.value) == pytest.approx((a, b, b - a, worsening))


@pytest.mark.parametrize("truth", [0.0, 0.005, 0.1])
def test_a_knob_that_has_not_moved_is_rarely_called_worse_even_with_no_tolerance(truth):
    rng, fields = np.random.default_rng(1), STATED | {"tolerance": 0.0}
    trials = (
        [side("conditional_phase", one, 0.01, **fields) for one in two] for two in rng.normal(truth, 0.01, (200, 2, 8))
    )
    assert sum(judged(a, b).answer == "worse" for a, b in trials) <= 8  # at most 4 are expected, give or take 2


@BOTH
def test_a_tolerance_below_the_usual_share_holds_only_with_an_entry_of_its_own(method):
    def tolerances(**fields):
        result = judged(*(side("assignment_error", [one] * 8, 1e-4, **fields) for one in (0.02, 0.023)), method)
        return result.answer, {one.case: one.tolerance for one in result.changes}

    assert tolerances(tolerance=0.002) == ("not worse", pytest.approx({"QB1": 0.01, "QB2": 0.01, "chip": 0.005}))
    assert tolerances(tolerance=0.002, tolerance_stated=True) == ("worse", {"QB1": 0.002, "QB2": 0.002})


def test_each_sides_newest_run_says_whether_a_tolerance_is_stated():
    free, stated = (side("conditional_phase", [0.0] * 2, **fields) for fields in ({}, STATED))
    assert [one.tolerance for one in judged(free, free + stated, Method.GROUPS).changes] == [0.02]
    assert judged(free, stated + free, Method.GROUPS).changes == []
