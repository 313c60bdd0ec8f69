"""How well does a repetition code keep a bit, distance by distance?"""

import pytest

pytestmark = pytest.mark.repetition_code


def test_memory(repetition_code, case, limits):
    limits.check(repetition_code(case))
