"""Can the device run these circuits? The built-in workloads, and any given with --qbench-circuit."""

import pytest

pytestmark = pytest.mark.mcfe


def test_circuit_fidelity(mcfe, case, limits):
    limits.check(mcfe(case))
