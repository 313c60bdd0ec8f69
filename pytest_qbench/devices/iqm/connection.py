"""Requests to an IQM server through iqm-client 33 to 36, and what its failures mean.

Those versions send the same routes and JSON, and have renamed or moved most of their methods. All keep one that
signs and sends a request. It is used here for every route, which also lets us see the status code.
"""

import json
import re
from collections.abc import Callable
from importlib import metadata
from typing import Any, TypeVar

import requests
from iqm.iqm_server_client import iqm_server_client
from iqm.station_control.client.authentication import ClientAuthenticationError, ClientConfigurationError
from urllib3.exceptions import NewConnectionError

from pytest_qbench.devices.errors import RefusedError, RejectedError, TooLargeError, TransientError
from pytest_qbench.devices.refusals import RateLimitError, classify
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import DeviceError, QbenchError

T = TypeVar("T")

_MISMATCH = f"the server's version probably does not match iqm-client {metadata.version('iqm-client')}"
_ID = re.compile(r"[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")
_CLIENT: Any = getattr(iqm_server_client, "IQMServerClient", None) or iqm_server_client._IQMServerClient


class NotFoundError(RejectedError):
    """The server does not know a route, or what the route names."""


class _Refusal(Exception):
    """An answer that is an error, caught before the client maps it to a class and forgets its status."""

    def __init__(self, response: requests.Response) -> None:
        self.status, self.reason = response.status_code, scrub(_reason(response))
        wait = response.headers.get("Retry-After", "").strip()
        self.wait_s = float(wait) if wait.isdecimal() else 0.0


class _Client(_CLIENT):
    def send(self, method: Callable[..., requests.Response], route: str, **more: Any) -> requests.Response:
        def checked(*args: Any, **keywords: Any) -> requests.Response:
            response = method(*args, **keywords)
            if response.status_code >= 300:
                raise _Refusal(response)
            return response

        checked.__name__ = method.__name__  # the client reads the HTTP method from it
        return (getattr(_CLIENT, "send_request", None) or _CLIENT._send_request)(self, checked, route, **more)

    def _resolve_quantum_computer(self, chosen: str | None) -> Any:
        """The client knows computers by their aliases alone, and IQM's Slurm plugin names one by its id."""
        if chosen and _ID.fullmatch(chosen):
            listed = self.send(requests.get, "quantum-computers").json()["quantum_computers"]
            chosen = next((one["alias"] for one in listed if one["id"].lower() == chosen.lower()), chosen)
        return super()._resolve_quantum_computer(chosen)

    # The client's own first request goes the same way.
    send_request = _send_request = send


class Connection:
    """Connects at once. `timeout` is in seconds, for each request. Every failure is raised as a DeviceError."""

    def __init__(self, url: str, alias: str | None, timeout: float) -> None:
        self.server = f"the server at {scrub(url)}"
        self._client = self.guarded(lambda: _Client(url, quantum_computer=alias, timeout=timeout))
        self.alias: str = self._client.quantum_computer
        self.address = f"{self._client.root_url}/{self.alias}"

    def set_timeout(self, timeout: float) -> None:
        """Allow each later request `timeout` seconds."""
        self._client._timeout = timeout

    def get(self, route: str, read: Callable[[str], T]) -> T:
        """What `read` makes of the answer's text."""
        return self.guarded(lambda: read(self._client.send(requests.get, route).text))

    def get_protobuf(self, route: str, read: Callable[[bytes], T]) -> T:
        """What `read` makes of the answer's bytes."""
        headers = {"Accept": "application/protobuf"}
        return self.guarded(lambda: read(self._client.send(requests.get, route, headers=headers).content))

    def post(self, route: str, read: Callable[[str], T], body: str | None = None, **query: str) -> T:
        """Send the JSON `body` with the URL parameters `query`, and return what `read` makes of the answer's text."""
        return self.guarded(lambda: read(self._client.send(requests.post, route, json_data=body, params=query).text))

    def guarded(self, request: Callable[[], T]) -> T:
        """Call `request`, and raise any failure afresh outside the handler: the client's frames hold the token."""
        failure: BaseException
        try:
            return request()
        except QbenchError:
            raise
        except _Refusal as refusal:
            failure = self._refused(refusal)
        except Exception as error:
            failure = self._failed(error)
        except KeyboardInterrupt:
            failure = KeyboardInterrupt()
        raise failure

    def _refused(self, refusal: _Refusal) -> DeviceError:
        status, reason = refusal.status, refusal.reason
        answer = f"{self.server} answered {status}: {reason}"
        named = classify(answer, reason)
        if isinstance(named, RateLimitError) or (status == 429 and not named):
            return RateLimitError(answer, refusal.wait_s)
        if named:
            return named
        if status == 401:
            return RejectedError(
                f"{self.server} did not accept the token: {reason}; check IQM_TOKEN or IQM_TOKENS_FILE"
            )
        if status == 404:
            return NotFoundError(f"{answer}; {_MISMATCH}")
        if status == 413:
            return TooLargeError(answer)
        if status in (400, 422):
            return RefusedError(answer)
        if status < 500 and status != 408:
            return RejectedError(answer)
        return TransientError(answer, may_have_run=status != 503)

    def _failed(self, error: Exception) -> DeviceError:
        detail = scrub(error)
        if isinstance(error, ClientAuthenticationError):
            return RejectedError(f"no token could be sent to {self.server}: {detail}; renew IQM_TOKENS_FILE")
        if isinstance(error, ClientConfigurationError):
            return DeviceError(f"cannot use {self.server}: {detail}")
        cause = error.__cause__ if isinstance(error.__cause__, requests.Timeout) else error  # client 36 wraps it
        if isinstance(cause, requests.ConnectionError):
            reason = getattr(next(iter(cause.args), None), "reason", None)
            if isinstance(cause, requests.ConnectTimeout) or isinstance(reason, NewConnectionError):
                return TransientError(f"cannot reach {self.server}", may_have_run=False)
        if isinstance(cause, OSError):
            return TransientError(f"no proper answer from {self.server}: {detail}", may_have_run=True)
        return DeviceError(f"the answer of {self.server} cannot be read ({type(error).__name__}); {_MISMATCH}")


def _reason(response: requests.Response) -> str:
    """The server's own words, without the token that it was sent."""
    try:
        body = json.loads(response.text)
        text = str(body.get("message") or body["detail"])
    except (ValueError, RecursionError, LookupError, AttributeError):
        text = response.text or response.reason
    token = str(response.request.headers.get("Authorization", "")).removeprefix("Bearer ")
    return text.replace(token, "***") if token else text
