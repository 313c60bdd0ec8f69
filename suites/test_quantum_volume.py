"""Up to which width do square random circuits give their likelier outcomes?"""

import pytest

pytestmark = pytest.mark.quantum_volume


def test_heavy_output(quantum_volume, case, limits):
    limits.check(quantum_volume(case))
