"""Does each qubit read back what was prepared on it?"""

import pytest

pytestmark = pytest.mark.readout


def test_assignment_error(readout, case, limits):
    limits.check(readout(case))
