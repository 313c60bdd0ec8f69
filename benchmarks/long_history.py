"""What do the history gate, the index and the status add to a run, once there are 10,000 stored ones?"""

import json
import shutil
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.common import pytest_run, python, table
from pytest_qbench.tracking.history import History

RUNS, REPEATS = 10_000, 3
RUN = "--device=iqm-spark-sim", "--qbench-level=health", "--qbench-seed=1"
GATED = *RUN, "--qbench-baseline=history", "--qbench-alarms=new"


def fill(folder: Path) -> None:
    """Hourly copies of one run, whose figures scatter by a tenth. Only its main metrics are kept, to spare the disk."""
    _, result = pytest_run(folder, *RUN, "--qbench-out=one")
    result |= {"tests": [], "measurements": [], "model": {}, "improvements": []}
    metrics = [one for one in result["metrics"] if one["verdict"] != "unchecked" or one["shown"]]
    rng, now = np.random.default_rng(0), datetime.now(UTC)
    for number in range(RUNS):
        factors = np.exp(rng.normal(0, 0.1, len(metrics))).tolist()
        own = [one | {"value": one["value"] * factor} for one, factor in zip(metrics, factors, strict=True)]
        changes = {"run_id": str(number), "created": (now - timedelta(hours=RUNS - number)).isoformat(), "metrics": own}
        (folder / "many" / str(number)).mkdir(parents=True)
        (folder / "many" / str(number) / "result.json").write_text(json.dumps(result | changes))


def run() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        fill(folder := Path(scratch))
        start = time.process_time()
        History(folder / "many").runs()
        building, bare, gated = time.process_time() - start, [], []
        for _ in range(REPEATS + 1):  # the first writes the months' pages
            shutil.rmtree(folder / "none", ignore_errors=True)
            bare.append(pytest_run(folder, *RUN, "--qbench-out=none")[0].cpu_seconds)
            finished, result = pytest_run(folder, *GATED, "--qbench-out=many")
            assert result["history"]["families"] == ["cz", "prx", "readout"]
            gated.append(finished.cpu_seconds)
        export, alarms = (
            python(folder, "-m", "pytest_qbench", *words, "--out=many").cpu_seconds
            for words in (("export", "--format=prometheus"), ("alarms",))
        )
    rows = [
        ("A `health` run on Spark into an empty folder", min(bare[1:])),
        (f"The same against the history of {RUNS:,} runs, with its index and status", min(gated[1:])),
        ("**What that adds**", min(gated[1:]) - min(bare[1:])),
        ("`qbench export --format=prometheus`", export),
        ("`qbench alarms`", alarms),
        ("Building the index of all runs from nothing", building),
    ]
    return table(("Task", "CPU time"), [(task, f"{seconds:.1f} s") for task, seconds in rows])
