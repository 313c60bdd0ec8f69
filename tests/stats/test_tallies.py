import numpy as np
import pytest

from pytest_qbench.stats.tallies import Tallies


def test_events_that_come_together_in_a_shot_count_as_one():
    def stderr(events_a_hit):
        table = np.array([[events_a_hit, 0], [0, events_a_hit]])
        tallies = Tallies([(np.array([900, 100]), {"hits": table})] * 4)
        return tallies.estimate(tallies["hits"][:, 1] / tallies["hits"].sum(axis=1)).stderr

    assert [stderr(1), stderr(10)] == pytest.approx([(0.09 / 4000) ** 0.5] * 2, rel=0.01)


def test_no_event_is_no_proof():
    tallies = Tallies([(np.array([1000]), {"hits": np.array([[1, 0]])})])
    assert tallies.estimate(tallies["hits"][:, 1] / 1000).stderr == pytest.approx(0.001)
