"""How long does each qubit keep its state? The budget's `t1_us` and `t2_echo_us`, if it has them, are floors."""

import pytest

pytestmark = pytest.mark.coherence


def test_lifetimes(coherence, case, limits):
    limits.check(coherence(case))
