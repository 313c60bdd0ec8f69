"""Errors that are shown to users as a sentence, without a traceback."""


class QbenchError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(QbenchError, ValueError):
    """A file, option or argument is wrong. The message names the place and the cause."""


class LeftOutError(InputError):
    """A test asks for a qubit that the device has, but that this run leaves out. The test is skipped."""


class DeviceError(QbenchError):
    """The device or its server failed. This says nothing about the device's quality."""


class StorageError(QbenchError):
    """A stored run could not be written or read."""


class ShotLimitError(QbenchError):
    """Running more would exceed the cap on shots."""


class UncalibratedError(QbenchError):
    """A measurement needs a qubit or coupler that the device does not offer today. Counts as a failure."""


class WaitingError(QbenchError):
    """Someone has yet to bring a job's counts. That is no failure: the run goes on when it is resumed."""
