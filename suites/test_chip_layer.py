"""How good is a layer with a CZ on every coupler, and is its error coherent?"""

import pytest

pytestmark = pytest.mark.chip_layer


def test_whole_layer(chip_layer, case, limits):
    limits.check(chip_layer(case))
