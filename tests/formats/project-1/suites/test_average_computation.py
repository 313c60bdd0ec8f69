"""Do non-Clifford circuits on each chain of three qubits give the correlators that theory predicts?"""

import pytest

pytestmark = pytest.mark.average_computation


def test_correlators(average_computation, case, limits):
    limits.check(average_computation(case))
