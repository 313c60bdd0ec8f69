"""How long to wait before another try, and when to give up."""

import time

from pytest_qbench.devices.errors import BusyError
from pytest_qbench.devices.profile import JobLimits
from pytest_qbench.devices.refusals import RateLimitError
from pytest_qbench.errors import DeviceError

_LONGEST_PAUSE_S = 60.0


class Retries:
    """Counts the failures in a row of one kind of request.

    A fault gets a number of tries. A rate limit gets a time instead, since it ends by the clock.
    """

    def __init__(self, limits: JobLimits) -> None:
        self._limits = limits
        self.succeeded()

    def succeeded(self) -> None:
        """Note that a request worked, so that the next failure counts as the first."""
        self._faults = self._blocks = 0
        self._blocked_since = 0.0

    def pause_after(self, error: DeviceError) -> float:
        """The seconds to wait. Raises DeviceError once it is time to give up."""
        if not isinstance(error, BusyError):
            self._faults += 1
            if self._faults > self._limits.retries:
                raise DeviceError(f"{error} (gave up after {self._faults} tries)") from None
            return self._doubled(self._faults)
        if not self._blocks:
            self._blocked_since = time.monotonic()
        self._blocks += 1
        left = self._limits.rate_limit_s - (time.monotonic() - self._blocked_since)
        if left <= 0:
            raise DeviceError(f"{error} (gave up after {self._limits.rate_limit_s:g} s, the rate_limit_s)") from None
        asked = error.wait_s if isinstance(error, RateLimitError) else 0.0
        return min(max(self._doubled(self._blocks), asked, 0.01), left)

    def _doubled(self, failures: int) -> float:
        return min(self._limits.backoff_s * 2 ** min(failures - 1, 30), _LONGEST_PAUSE_S)
