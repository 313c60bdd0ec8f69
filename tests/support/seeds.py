"""Try the tests on other seeds, by setting QBENCH_TEST_SEEDS to any text."""

import os
import random

_SEQUENCE = os.environ.get("QBENCH_TEST_SEEDS")


def varied(seed):
    """The seed itself, unless other seeds are being tried."""
    return random.Random(f"{_SEQUENCE}:{seed}").randrange(2**31) if _SEQUENCE else seed
