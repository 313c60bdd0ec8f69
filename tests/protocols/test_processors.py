"""A seed gives the same circuits on every processor. OpenBLAS and NumPy can each be told to act as on an older one."""

import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

from tests.support.designs import snapshot

# The instructions that each kernel needs, as NumPy names them.
KERNELS = {
    "Nehalem": ["SSE42"],
    "Sandybridge": ["AVX"],
    "Haswell": ["AVX2", "FMA3"],
    "SkylakeX": ["AVX512F", "AVX512CD", "AVX512BW", "AVX512DQ", "AVX512VL"],
}


@pytest.fixture(scope="module")
def here():
    return snapshot()


def numpy_loops_beyond(kernel):
    """NumPy's own vector loops that a processor of this kernel's age could not run."""
    if kernel == "SkylakeX":
        return []
    if kernel == "Haswell":
        return [name for name in __cpu_dispatch__ if name.startswith(("AVX512", "X86_V4"))]
    return __cpu_dispatch__


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.slow
def test_a_seed_gives_the_same_designs_under_each_kernel(kernel, here, tmp_path):
    if not all(__cpu_features__.get(feature) for feature in KERNELS[kernel]):
        pytest.skip(f"this processor cannot run the {kernel} kernel")
    settings = {
        "OPENBLAS_CORETYPE": kernel,
        "OPENBLAS_VERBOSE": "2",
        "NPY_DISABLE_CPU_FEATURES": " ".join(numpy_loops_beyond(kernel)),
    }
    path = tmp_path / "designs.pickle"
    done = subprocess.run(
        [sys.executable, "-m", "tests.support.designs", path],
        cwd=Path(__file__).parents[2],
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    loaded = set(re.findall(r"^Core: (\w+)", done.stderr, re.MULTILINE))
    if not loaded:
        pytest.skip("NumPy is not built on an OpenBLAS that chooses its kernel when it loads")
    assert loaded == {kernel}
    there = pickle.loads(path.read_bytes())
    assert there["names"] == here["names"]
    for label, pulses in here["pulses"].items():
        np.testing.assert_allclose(there["pulses"][label], pulses, rtol=0, atol=1e-9, err_msg=label)
    for label, points in here["maps"].items():
        np.testing.assert_allclose(there["maps"][label], points, rtol=0, atol=1e-6, err_msg=label)
