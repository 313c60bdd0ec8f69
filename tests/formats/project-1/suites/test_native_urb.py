"""How much coherence does each native gate keep, alone and with its neighbours driven?"""

import pytest

pytestmark = pytest.mark.native_urb


def test_gate_unitarity(native_urb, case, limits):
    limits.check(native_urb(case))
