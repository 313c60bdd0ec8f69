"""Long statistical studies and all timings. `python -m benchmarks` rewrites the tables in docs/."""

import os

# Studies run one process per core, and timings are of one core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
