"""How good is each CZ, by the method that vendors quote?"""

import pytest

pytestmark = pytest.mark.interleaved_rb


def test_cz_infidelity(interleaved_rb, case, limits):
    limits.check(interleaved_rb(case))
