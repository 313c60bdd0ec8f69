"""How far a run has come, and how long the rest will take."""

import time

from pytest_qbench.devices.profile import Timing


class Pace:
    """`expected` is the run's shots, as far as they are known before any is asked for."""

    def __init__(self, timing: Timing | None) -> None:
        """Until two jobs have ended, `timing` gives the pace. An emulator has none."""
        self._timing, self.expected = timing, 0
        self._first: tuple[float, int] | None = None

    def line(self, done: int, promised: int, jobs: int) -> str:
        """With so many shots `done`, and so many more in so many `jobs` that are `promised` for now."""
        total, now = max(self.expected, done + promised), time.monotonic()
        # The first job's wait in the queue says nothing of the pace, since the others have waited with it.
        self._first = self._first or ((now, done) if done else None)
        seconds = None
        if self._first and done > self._first[1]:
            seconds = (total - done) * (now - self._first[0]) / (done - self._first[1])
        elif self._timing:
            seconds = (total - done) * self._timing.shot_us / 1e6 + jobs * self._timing.job_s
        left = (
            ""
            if seconds is None
            else f", about {seconds:.0f} s left"
            if seconds < 90
            else f", about {seconds / 60:.0f} min left"
        )
        return f"{done:,} of {total:,} shots{left}"
