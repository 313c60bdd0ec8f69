"""Is every PRX, idle and CZ inside its own line of the budget?"""

import pytest

pytestmark = pytest.mark.gate_errors


def test_gate(gate_errors, case, limits):
    limits.check(gate_errors(case))
