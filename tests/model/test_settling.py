"""When the diagnosis's fit stops waiting for the places that still move."""

import numpy as np
import pytest

from pytest_qbench.model.fit import _only_swings_are_left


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
