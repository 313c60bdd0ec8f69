"""What the studies share."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent


def in_parallel(work: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, *arguments))


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))


def cpu_seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The best of a few, which leaves out imports and warm-up."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


@dataclass(frozen=True)
class Finished:
    status: int
    text: str
    seconds: float
    gigabytes: float
    cpu_seconds: float


def python(folder: Path | str, *args: str, environment: dict[str, str] | None = None) -> Finished:
    """Run Python in a process of its own, with its wall time and peak memory."""
    start = time.monotonic()
    with subprocess.Popen(
        [sys.executable, *args], cwd=folder, env=environment, stdout=-1, stderr=-2, text=True
    ) as process:
        text = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Finished(
        os.waitstatus_to_exitcode(status), text, time.monotonic() - start, peak / 1e9, usage.ru_utime + usage.ru_stime
    )


def pytest_run(folder: Path | str, *args: str) -> tuple[Finished, dict[str, Any]]:
    finished = python(folder, "-m", "pytest", "--qbench-json=result.json", *args)
    return finished, json.loads(Path(folder, "result.json").read_text())
