"""Do the electronics and the firmware play what they were sent, and return what they measured?"""

import pytest

pytestmark = pytest.mark.control


def test_stack(control, case, limits):
    limits.check(control(case))
