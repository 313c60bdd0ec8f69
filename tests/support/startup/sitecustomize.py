"""Sets up each interpreter of the tests: conftest.py imports this file, and puts its folder on PYTHONPATH.

Runs without a seed get a fixed sequence of seeds, which is the same for each test and goes on across processes.
"""

import ctypes
import gc
import os
import random
import secrets
import sys

DRAWS = "QBENCH_TEST_DRAWS"  # a file that grows by one byte with each seed
SEQUENCE = "QBENCH_TEST_SEEDS"  # any text; set it to try the tests on other seeds


def next_seed(bound):
    if DRAWS not in os.environ:
        raise RuntimeError("a run that several tests share needs a seed of its own")
    with open(os.environ[DRAWS], "ab") as draws:
        draws.write(b".")
        return random.Random(f"{os.environ.get(SEQUENCE, '')}/{draws.tell()}").randrange(bound)


# pytest loads conftest.py for `pytest --device=…` in the checkout too, and such a run must draw its own seed.
if DRAWS in os.environ:
    secrets.randbelow = next_seed
# With Qiskit and SciPy loaded, collecting garbage as often as Python likes takes a tenth of the tests' time.
gc.set_threshold(1_000_000)
# So does giving the memory of large arrays back to the system, only to fault it in again.
if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
    M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
    mallopt(M_TRIM_THRESHOLD, 2**30)
    mallopt(M_MMAP_THRESHOLD, 2**25)
