"""Can each qubit be measured, reset and steered within a circuit? The budget's lines, if it has them, are limits."""

import pytest

pytestmark = pytest.mark.mid_circuit


def test_operations(mid_circuit, case, limits):
    limits.check(mid_circuit(case))
