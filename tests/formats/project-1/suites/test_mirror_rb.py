"""How good is a random layer on the whole register, by a method that shares nothing with rm_unitarity?"""

import pytest

pytestmark = pytest.mark.mirror_rb


def test_layer_fidelity(mirror_rb, case, limits):
    limits.check(mirror_rb(case))
