"""How a device says that a request failed, and whether to try again."""

from pytest_qbench.errors import DeviceError


class TransientError(DeviceError):
    """Worth another try. If it interrupts a submit, `may_have_run` says whether the job could exist."""

    def __init__(self, message: str, *, may_have_run: bool) -> None:
        super().__init__(message)
        self.may_have_run = may_have_run


class BusyError(TransientError):
    """A rate limit, which ends by itself. Nothing has run."""

    def __init__(self, message: str) -> None:
        super().__init__(message, may_have_run=False)


class QueueFullError(BusyError):
    """The server holds no more jobs of ours until some have ended."""


class RejectedError(DeviceError):
    """The server turned the request away, as it will any other. Nothing has run."""


class RefusedError(DeviceError):
    """The device will not run this job, however often it is sent, though it may run others. Nothing has run."""


class TooLargeError(RefusedError):
    """A smaller job may be accepted. `limits` are those that the refusal names, by their keys in `[jobs]`."""

    def __init__(self, message: str, limits: dict[str, int] | None = None) -> None:
        super().__init__(message)
        self.limits = limits or {}
