"""How much coherence do the Cliffords on each qubit and coupler keep?"""

import pytest

pytestmark = pytest.mark.urb


def test_clifford_unitarity(urb, case, limits):
    limits.check(urb(case))
