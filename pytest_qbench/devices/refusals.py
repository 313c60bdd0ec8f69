"""Read a server's reason: a rule that will refuse again, or a block that ends by itself?

Sites do not agree on status codes. One refuses a large job as an authentication error. So the words come first.
"""

import re

from pytest_qbench.devices.errors import BusyError, QueueFullError, RefusedError, RejectedError, TooLargeError
from pytest_qbench.errors import DeviceError

_RATE = re.compile(r"rate.?limit|too many (\w+ )?requests|requests per|throttl|slow down|temporarily (blocked|banned)")
_QUEUE = re.compile(
    r"too many (\w+ )?jobs|queue (is full|full|limit)|(queued|pending|concurrent|active) jobs|jobs in (the )?queue"
)
_ACCOUNT = re.compile(
    r"credit|quota|\bbalance\b|payment|\bbook(ed|ing)|\breserv(ed|ation)|time.?slot"
    r"|\bleft\b|remain|\btoday|\b(daily|weekly|monthly)|\b(per|a|this) (hour|day|week|month)"
)
_DURATION = re.compile(r"\bt_?2\b|over_t2|circuit.{0,40}duration|duration.{0,40}circuit")
_SIZE = re.compile(r"too (many|large|big|long)|exceed|\bmax|at most|\blimit|more than|up to|\bonly \d")
_INVALID = re.compile(r"validation|invalid|not (supported|allowed|permitted)|unsupported")
_NUMBER = r"(\d{1,3}(?:,\d{3})+|\d{1,12})(?![\w-]|\.\d)"
# The number that follows such a word, and the noun that follows the number.
_NAMED = re.compile(rf"(?:\bmax|at most|\blimit|more than|up to|\bonly|allowed)\D{{0,60}}?(?<![\w.-]){_NUMBER} ?(\w*)")
_KEYS = {"shot": "max_shots_per_circuit", "circuit": "max_circuits", "batch": "max_circuits", "gate": "max_gates"}
_T2_ADVICE = "benchmarks run deep circuits on purpose, so keep max_circuit_duration_over_t2 at 0 in [run_options]"


class RateLimitError(BusyError):
    """`wait_s` is how long the server asked us to stay away, or 0."""

    def __init__(self, message: str, wait_s: float = 0.0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


def classify(message: str, reason: str) -> DeviceError | None:
    """The error, with the text `message`, that the server's words `reason` call for; None if they do not tell."""
    words = reason.lower()
    if _RATE.search(words):
        return RateLimitError(message)
    if _QUEUE.search(words):
        return QueueFullError(message)
    if _ACCOUNT.search(words):
        return RejectedError(message)
    if _DURATION.search(words):
        return RefusedError(f"{message}; {_T2_ADVICE}")
    if _SIZE.search(words) and _key_of(words):
        return TooLargeError(message, _named_limit(words))
    return None


def broken_rule(message: str, reason: str) -> DeviceError | None:
    """The same for a job that was taken, and failed before it ran. None means that it is worth another try."""
    error = classify(message, reason)
    if isinstance(error, RefusedError | RejectedError):
        return error
    return RefusedError(message) if error is None and _INVALID.search(reason.lower()) else None


def _key_of(words: str) -> str | None:
    """The limit of the first thing that is counted: "shots per circuit" are shots."""
    noun = re.search("|".join(_KEYS), words)
    return _KEYS[noun[0]] if noun else None


def _named_limit(words: str) -> dict[str, int]:
    found = _NAMED.search(words)
    if not found:
        return {}
    counted = found[2]
    if re.fullmatch(r"[kmg]?i?b|bytes", counted):
        return {}
    # As in "at most 200 shots", "max shots per circuit: 200" and "too many shots (max: 200)".
    key = _key_of(counted) or _key_of(found[0]) or _key_of(words)
    if key == "max_shots_per_circuit" and re.search(r"total|shots (per|in a|in one) (job|batch)", words):
        key = "max_shots"
    limit = int(found[1].replace(",", ""))
    return {key: limit} if key and limit else {}
