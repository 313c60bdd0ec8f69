"""A test's metrics as JUnit properties."""

from pytest_qbench.circuits.parts import parts_text
from pytest_qbench.report.digest import device_label
from pytest_qbench.runs.briefing import Briefing
from pytest_qbench.runs.record import MetricRecord, Outcome

_FIELDS = ("value", "stderr", "low", "high", "min", "max", "verdict")


def properties(briefing: Briefing, outcome: Outcome, metrics: list[MetricRecord]) -> list[tuple[str, object]]:
    device = briefing.device
    found: list[tuple[str, object]] = [
        ("qbench.device", device_label(device.name, device.emulated)),
        ("qbench.seed", briefing.seed),
        ("qbench.verdict", outcome.verdict),
    ]
    if briefing.excluded:
        found.append(("qbench.excluded", parts_text(briefing.excluded)))
    for metric in metrics:
        values = ((field, getattr(metric, field)) for field in _FIELDS)
        name = f"{metric.benchmark}[{metric.where}].{metric.name}"
        found += [(f"{name}.{field}", value) for field, value in values if value is not None]
    return found
