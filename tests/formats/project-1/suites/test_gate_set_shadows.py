"""How good are random Cliffords on each coupler, and which rotation is off after its CZ?"""

import pytest

pytestmark = pytest.mark.gate_set_shadows


def test_average_fidelity(gate_set_shadows, case, limits):
    limits.check(gate_set_shadows(case))
