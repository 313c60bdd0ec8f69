"""How well can the best qubits be entangled, width by width?"""

import pytest

pytestmark = pytest.mark.ghz


def test_state_fidelity(ghz, case, limits):
    limits.check(ghz(case))
