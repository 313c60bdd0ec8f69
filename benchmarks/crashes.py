"""kill -9 at every request of a run against the loopback server, and at moments in between; then resume."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from benchmarks.common import in_parallel, pytest_run, table
from tests.support.server import IqmServer

RUN = "--device=lab.toml", "-m", "readout", "--qbench-batch-size=16"
JOB, JOBS = 16 * 256, 4


def trial(moment: int, delay: float) -> tuple[bool, int]:
    """Whether the resumed run passed, and how many jobs ran twice."""
    with IqmServer() as server, tempfile.TemporaryDirectory() as folder:
        os.environ["IQM_TOKEN"] = server.token
        Path(folder, "lab.toml").write_text(server.profile())
        seen: list[str] = []

        def count(method: str, route: str) -> None:
            if not route.startswith("jobs"):
                return
            seen.append(route)
            if len(seen) == moment:
                killer = threading.Timer(delay, process.send_signal, [signal.SIGKILL])
                killer.start()
                killer.join(None if delay == 0 else 0)

        server.on_request = count
        process = subprocess.Popen([sys.executable, "-m", "pytest", *RUN], cwd=folder, stdout=subprocess.DEVNULL)
        assert process.wait() == -signal.SIGKILL
        finished, result = pytest_run(folder, *RUN, "--qbench-resume")
        return finished.status == 0 and result["cost"]["shots"] >= server.shots, server.shots // JOB - JOBS


def run() -> str:
    trials = [(moment, 0.0) for moment in range(1, 3 * JOBS + 1)] + [(moment, 0.004) for moment in range(1, 9)]
    passed, repeated = zip(*in_parallel(trial, *zip(*trials, strict=True)), strict=True)
    row = len(trials), sum(passed), sum(map(bool, repeated)), max(repeated)
    return table(("Kills", "Resumed to a pass", "With a repeated job", "Most jobs repeated"), [row])
