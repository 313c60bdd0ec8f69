import time

import pytest

from pytest_qbench import DeviceError
from pytest_qbench.devices.errors import BusyError, QueueFullError, RefusedError, RejectedError, TooLargeError
from pytest_qbench.devices.profile import JobLimits
from pytest_qbench.devices.refusals import RateLimitError, broken_rule, classify
from pytest_qbench.devices.retries import Retries


@pytest.mark.parametrize(
    ("reason", "limits"),
    [
        ("Too many circuits 100 in batch (max: 20)", {"max_circuits": 20}),
        ("Number of circuits (500) exceeds the maximum allowed (70).", {"max_circuits": 70}),
        ("100 circuits of 256 shots exceed the limit of 200 shots", {"max_shots_per_circuit": 200}),
        ("A job of 256 shots may have at most 70 circuits", {"max_circuits": 70}),
        ("The maximum number of shots per circuit is 1,024", {"max_shots_per_circuit": 1024}),
        ("Total shots exceed the maximum of 10000", {"max_shots": 10000}),
        ("Batch size is limited to 50", {"max_circuits": 50}),
        ("Too many circuits", {}),
        ("The batch exceeds the limit of 10 MB", {}),
    ],
)
def test_a_limit_is_read_from_the_servers_words(reason, limits):
    error = classify("text", reason)
    assert (type(error), error.limits) == (TooLargeError, limits)


@pytest.mark.parametrize(
    ("reason", "kind"),
    [
        ("Too Many Requests", RateLimitError),
        ("Rate limit exceeded: at most 100 requests per minute", RateLimitError),
        ("Too many jobs in the queue (max: 100)", QueueFullError),
        ("The job needs 25600 shots, more than your credit limit of 300", RejectedError),
        ("Reserved for a course", RejectedError),
        ("Circuit 3 exceeds 1.0 times T2", RefusedError),
        ("The load balancer has no healthy upstream", type(None)),
        ("Invalid response from upstream", type(None)),
    ],
)
def test_the_kind_of_refusal(reason, kind):
    assert type(classify("text", reason)) is kind


def test_a_job_that_failed_is_tried_again_unless_it_broke_a_rule():
    assert [broken_rule("text", reason) for reason in ("AWG 3 timed out", "Too many requests")] == [None, None]
    assert type(broken_rule("text", "circuit_validation_error")) is RefusedError


def test_the_default_patience_outlasts_a_minute_with_few_requests_and_then_ends(monkeypatch):
    clock, retries = [0.0], Retries(JobLimits())
    monkeypatch.setattr(time, "monotonic", lambda: clock[-1])
    while clock[-1] < 180:
        clock.append(clock[-1] + retries.pause_after(BusyError("blocked")))
    assert clock == [0, 1, 3, 7, 15, 31, 63, 123, 180]
    with pytest.raises(DeviceError, match="gave up after 180 s"):
        retries.pause_after(BusyError("blocked"))
    assert Retries(JobLimits()).pause_after(RateLimitError("blocked", wait_s=30)) == 30
