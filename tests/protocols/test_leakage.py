"""The benchmarks that have no model of leakage, on CZs that leak. benchmarks/leakage.py has the long version."""

import pytest

from tests.support import leaky
from tests.support.lab import Lab, agrees

LEAKAGE = 0.03


@pytest.mark.parametrize("benchmark_name", ["rm_unitarity", "mirror_rb", "native_urb", "urb", "gate_set_shadows"])
def test_a_fidelity_counts_what_has_leaked(benchmark_name):
    (_, width, metric), truth = next(item for item in leaky.truths(LEAKAGE).items() if item[0][0] == benchmark_name)
    result = Lab(leaky.profile(LEAKAGE)).measure(benchmark_name, leaky.target(benchmark_name, width))
    assert agrees(result.metrics[metric], truth)
    assert result.metrics[metric].value < truth + 2.5 * result.metrics[metric].stderr
    assert benchmark_name != "rm_unitarity" or agrees(result.pauli_excess, 0)


def test_the_twirled_benchmarks_widen_their_intervals_towards_the_worse_side():
    lab = Lab(leaky.profile(LEAKAGE))
    error, fidelity = (
        lab.measure("pauli_noise", leaky.PAIR).process_infidelity,
        lab.measure("mcfe", leaky.target("mcfe", 2)).process_fidelity,
    )
    # A leaked shot looks right one time in 16. The circuit has four CZs.
    assert 1 < (error.high + error.low - 2 * error.value) / (LEAKAGE / 16) < 2
    assert 0.8 < (2 * fidelity.value - fidelity.high - fidelity.low) / (4 * LEAKAGE / 16 * fidelity.value) < 2
