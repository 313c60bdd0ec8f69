"""From whatever a provider raises to an error that says whether to try again, and whether a job may exist."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import pydantic

from pytest_qbench.devices.errors import BusyError, RefusedError, RejectedError, TooLargeError, TransientError
from pytest_qbench.devices.refusals import RateLimitError, classify
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import DeviceError, InputError, QbenchError

T = TypeVar("T")
# From a provider's exception, our message and the provider's words to the error to raise.
Reading = Callable[[Exception, str, str], QbenchError]

# Providers check circuits and options before they send anything, and raise these.
_LOCAL = {
    *("ValueError", "TypeError", "NotImplementedError", "CircuitError", "TranspilerError"),
    *("CircuitValidationError", "QiskitBraketException", "IonQGateError"),
}
# iqm-client's errors carry no status code, but stand for one.
_IQM_STATUS = {
    "InvalidOperationError": 400,
    "AuthenticationError": 401,
    "ClientAuthenticationError": 401,
    "ForbiddenError": 403,
    "DataSizeError": 413,
    "ValidationError": 422,
    "RateLimitError": 429,
    "InternalSystemError": 500,
    "BadGatewayError": 502,
    "SystemUnavailableError": 503,
    "OperationTimeoutError": 504,
}


def guarded(call: Callable[[], T], doing: str, reading: Reading, secrets: Sequence[str] = ()) -> T:
    """Call a provider, and raise any failure afresh outside the handler: the provider's frames may hold a token.

    Args:
        call: The request.
        doing: How the message starts, such as "the job could not be submitted".
        reading: Chooses the error to raise; one of the `of_` functions here.
        secrets: Texts to mask in the message, besides those of the environment.
    """
    try:
        return call()
    except QbenchError:
        raise
    except Exception as error:
        words = scrub(error, secrets)
        failure = reading(error, f"{doing}: {type(error).__name__}: {words}", words)
    raise failure


def is_passing(error: Exception) -> bool:
    """Whether a server was away or busy, so that the same request may work later."""
    status = _status(error)
    return _from_network(error) if status is None else status >= 500 or status in (408, 429)


def of_input(error: Exception, message: str, words: str) -> QbenchError:
    """For a call that checks what the user asked for."""
    return DeviceError(message) if is_passing(error) else InputError(message)


def of_connecting(error: Exception, message: str, words: str) -> QbenchError:
    """For a call that creates or reads the backend. No failure there is tried again."""
    return DeviceError(message)


def of_question(error: Exception, message: str, words: str) -> QbenchError:
    """For a call about a job that exists. That the question was refused says nothing of the job."""
    named = classify(message, words)
    if isinstance(named, BusyError):
        return named
    return RateLimitError(message) if _status(error) == 429 else TransientError(message, may_have_run=True)


def of_submit(error: Exception, message: str, words: str) -> QbenchError:
    """For a call that submits a job. A failure that nothing explains is tried again, and the job may have run."""
    status = _status(error)
    if status is None and _from_network(error):  # whose words, such as "max retries exceeded", are not the server's
        return TransientError(message, may_have_run=True)
    named = classify(message, words)
    if status is not None:
        return _of_status(status, message, named)
    if _is_local(error):
        return named if isinstance(named, TooLargeError | BusyError) else RefusedError(message)
    return named or TransientError(message, may_have_run=True)


def of_simulator_submit(error: Exception, message: str, words: str) -> QbenchError:
    """A simulator will not change its mind, unless it is behind a server."""
    failure = of_submit(error, message, words)
    unexplained = type(failure) is TransientError and _status(error) is None and not _from_network(error)
    return RefusedError(message) if unexplained else failure


def _of_status(status: int, message: str, named: DeviceError | None) -> DeviceError:
    if status >= 500 or status == 408:
        return named if isinstance(named, BusyError) else TransientError(message, may_have_run=status != 503)
    if named:
        return named
    if status == 429:
        return RateLimitError(message)
    if status == 413:
        return TooLargeError(message)
    return RefusedError(message) if status in (400, 422) else RejectedError(message)


def _is_local(error: Exception) -> bool:
    """Some ValueErrors come from reading the answer to a submit, when the job exists."""
    if isinstance(error, json.JSONDecodeError | UnicodeError):
        return False
    if isinstance(error, pydantic.ValidationError):
        return error.title.endswith(("Options", "Request", "Definition", "Circuit"))
    return any(kind.__name__ in _LOCAL for kind in type(error).__mro__)


def _from_network(error: Exception) -> bool:
    return any(isinstance(link, OSError) for link in _chain(error))


def _status(error: Exception) -> int | None:
    """The HTTP status behind an error, wherever its provider keeps it."""
    for link in _chain(error):
        response = getattr(link, "response", None)
        candidates = [getattr(link, "status_code", None), getattr(response, "status_code", None)]
        if isinstance(response, dict):  # from AWS
            candidates.append(response.get("ResponseMetadata", {}).get("HTTPStatusCode"))
        kinds = [kind.__name__ for kind in type(link).__mro__]
        if "IQMError" in kinds and not _from_network(error):
            candidates += [_IQM_STATUS.get(kind) for kind in kinds]
        for status in candidates:
            if isinstance(status, int) and status >= 400:
                return status
    return None


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and those that it wraps."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__
