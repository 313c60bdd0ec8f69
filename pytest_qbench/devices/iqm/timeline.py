"""What a job's timeline says."""

from collections.abc import Iterable
from typing import Any


def seconds_running(timeline: Iterable[Any]) -> float | None:
    """From the start of execution to its end; None unless the timeline has both."""
    times = {entry.status: entry.timestamp for entry in timeline}
    start, end = times.get("execution_started"), times.get("execution_ended")
    return None if start is None or end is None else end.timestamp() - start.timestamp()
