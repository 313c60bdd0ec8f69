"""Are the errors of each pair of qubits independent?"""

import pytest

pytestmark = pytest.mark.crosstalk


def test_errors_are_independent(crosstalk, case, limits):
    limits.check(crosstalk(case))
