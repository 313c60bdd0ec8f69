"""When a fit stops waiting for the places that still move."""

from functools import partial

import numpy as np
import pytest

from pytest_qbench.model.fit import _only_swings_are_left
from pytest_qbench.runs.run import Run
from tests.support.whole_run import whole_run

STAR = """format = 1
qubits = ["QB1", "QB2", "QB3", "QB4", "QB5"]
couplers = ["QB1-QB3", "QB2-QB3", "QB3-QB4", "QB3-QB5"]
errors = ["prx-infidelity:*:0.1%", "cz-infidelity:*:0.8%", "readout-0:*:1.5%", "readout-1:*:3.5%"]
"""


@pytest.mark.parametrize(
    ("places", "moving", "shift", "damping", "ends"),
    [
        (1000, 40, 8.0, 1.0, True),
        (1000, 60, 8.0, 1.0, False),  # too many are on their way
        (1000, 1, 12.0, 1.0, False),  # as a real fault is, while the fit walks up to it
        (1000, 1, 12.0, 0.5, False),
        (1000, 1, 12.0, 0.25, True),  # it has turned round twice, and gets nowhere
        (9, 1, 2.0, 0.25, False),  # a Spark waits for every place
    ],
)
def test_only_a_few_harmless_or_stalled_swings_end_the_fit(places, moving, shift, damping, ends):
    moves = np.arange(places) < moving
    assert _only_swings_are_left(np.where(moves, shift, 0.1), np.where(moves, damping, 1.0), swing=9.0) == ends


def test_a_swing_of_a_qubit_that_only_its_coupler_feels_dies_down(tmp_path, monkeypatch):
    """In these counts QB1's thermal population swings against its readout, which moves only QB1-QB3's predictions."""
    monkeypatch.setattr("tests.support.whole_run.Run", partial(Run, share=0.5))
    day = ["wander:1", "wander-seed:11", "day:77.0052083"]
    record = whole_run(tmp_path, STAR, day, 265, benchmarks=("gate_errors",))
    assert [metric.problem for metric in record.metrics if metric.name == "infidelity"] == [None] * 14
