"""Work on independent pieces with several cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

# Threads wait for each other between NumPy's calls, so more of them gain little.
_MOST_THREADS = 3
_FEWEST_PIECES = 4

Piece = TypeVar("Piece")
Done = TypeVar("Done")


def each(work: Callable[[Piece], Done], pieces: Sequence[Piece]) -> list[Done]:
    """The results in the pieces' order. They do not depend on how many cores there are."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores == 1 or len(pieces) < _FEWEST_PIECES:
        return list(map(work, pieces))
    pool = ThreadPoolExecutor(min(cores, _MOST_THREADS))
    try:
        return list(pool.map(work, pieces))
    finally:
        pool.shutdown(cancel_futures=True)  # after Ctrl-C


def without_blas_threads() -> AbstractContextManager[Any]:
    """The model's matrices are tiny, and BLAS's own threads would only spin on the other cores."""
    limited: AbstractContextManager[Any] = _libraries().limit(limits=1, user_api="blas")
    return limited


@cache
def _libraries() -> Any:
    return ThreadpoolController()
