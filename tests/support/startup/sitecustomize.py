"""Gives runs without a seed a fixed sequence of seeds, which is the same for each test and goes on across processes.

Each interpreter that a test starts loads this file, because conftest.py puts its folder on PYTHONPATH.
"""

import gc
import os
import random
import secrets

DRAWS = "QBENCH_TEST_DRAWS"  # a file that grows by one byte with each seed
SEQUENCE = "QBENCH_TEST_SEEDS"  # any text; set it to try the tests on other seeds


def next_seed(bound):
    if DRAWS not in os.environ:
        raise RuntimeError("a run that several tests share needs a seed of its own")
    with open(os.environ[DRAWS], "ab") as draws:
        draws.write(b".")
        return random.Random(f"{os.environ.get(SEQUENCE, '')}/{draws.tell()}").randrange(bound)


secrets.randbelow = next_seed
# With Qiskit and SciPy loaded, collecting garbage as often as Python likes takes a tenth of the tests' time.
gc.set_threshold(100_000, 5, 10)
