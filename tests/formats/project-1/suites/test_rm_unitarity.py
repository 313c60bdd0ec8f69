"""How good is a random layer on each coupler and on the whole register, and is its noise Pauli-like?"""

import pytest

pytestmark = pytest.mark.rm_unitarity


def test_layer_fidelity(rm_unitarity, case, limits):
    result = rm_unitarity(case)
    limits.check(result.layer_fidelity, result.polarization, result.unitarity)


def test_noise_is_pauli_like(rm_unitarity, case, limits):
    result = rm_unitarity(case)
    limits.check(result.pauli_excess, result.coherent_share)
