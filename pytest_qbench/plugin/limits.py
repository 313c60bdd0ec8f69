"""The `limits` fixture's object, which turns a missed limit into a failed test."""

from pytest_qbench.acceptance.rule import SEVERITY
from pytest_qbench.measuring.measurer import Measurer, caller
from pytest_qbench.measuring.verdict import is_acceptable
from pytest_qbench.protocols.interface.result import Metric, Result
from pytest_qbench.storage.metrics import MetricRecord


class LimitNotMet(AssertionError):
    """A metric's interval is not wholly inside its limit."""


class Limits:
    """The type of the `limits` fixture."""

    def __init__(self, measurer: Measurer) -> None:
        self._measurer = measurer

    def check(self, *subjects: Metric | Result, min: float | None = None, max: float | None = None) -> None:
        """Fail the test unless each metric's whole interval is inside its limit.

        Args:
            subjects: Metrics, or results, which stand for all of their metrics.
            min: The least that passes, in the metric's own unit: 0.98, not 98.
            max: The most that passes. With neither `min` nor `max`, the threshold file's limit applies.
        """
        allowed = self._measurer.project.setup.allow_inconclusive
        metrics = self._measurer.check(*subjects, min=min, max=max, location=caller())
        if troubled := [metric for metric in metrics if not is_acceptable(metric, allowed)]:
            raise LimitNotMet(_message(troubled))


def _message(troubled: list[MetricRecord]) -> str:
    hint = max(troubled, key=lambda metric: SEVERITY.index(metric.verdict)).hint
    return "\n".join(filter(None, [*(metric.message for metric in troubled), hint]))
