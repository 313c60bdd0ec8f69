"""A test's metrics as JUnit properties."""

from pytest_qbench.circuits.parts import parts_text
from pytest_qbench.config.setup import RunSetup
from pytest_qbench.report.overview import device_label
from pytest_qbench.storage.record import MetricRecord, Outcome

_FIELDS = ("value", "stderr", "low", "high", "min", "max", "verdict")


def properties(setup: RunSetup, outcome: Outcome, metrics: list[MetricRecord]) -> list[tuple[str, object]]:
    """(name, value) pairs for one test, which had this `outcome` and measured these `metrics`."""
    device = setup.device
    found: list[tuple[str, object]] = [
        ("qbench.device", device_label(device.name, device.emulated)),
        ("qbench.seed", setup.seed),
        ("qbench.verdict", outcome.verdict),
    ]
    if setup.excluded:
        found.append(("qbench.excluded", parts_text(setup.excluded)))
    for metric in metrics:
        values = ((field, getattr(metric, field)) for field in _FIELDS)
        name = f"{metric.benchmark}[{metric.where}].{metric.name}"
        found += [(f"{name}.{field}", value) for field, value in values if value is not None]
    return found
