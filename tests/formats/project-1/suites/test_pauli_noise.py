"""Which Pauli errors does each CZ make, and each qubit while it idles?"""

import pytest

pytestmark = pytest.mark.pauli_noise


def test_pauli_errors(pauli_noise, case, limits):
    limits.check(pauli_noise(case))
