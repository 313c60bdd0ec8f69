"""A test's metrics, and the run's verdict, as JUnit properties."""

from pytest_qbench.circuits.parts import parts_text
from pytest_qbench.config.setup import RunSetup
from pytest_qbench.inputs.text import printable
from pytest_qbench.report.overview import device_label, parts_out
from pytest_qbench.report.scope import coverage_lines, scope
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import Outcome, RunRecord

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
        name = printable(f"{metric.benchmark}[{metric.where}].{metric.name}")  # pytest escapes only the values
        found += [(f"{name}.{field}", value) for field, value in values if value is not None]
    return found


def run_properties(record: RunRecord) -> list[tuple[str, str]]:
    """(name, value) pairs for the test suite as a whole."""
    found = {
        "qbench.run.verdict": record.verdict,
        "qbench.run.accepted": str(record.accepted).lower(),
        "qbench.run.partial": str(record.partial).lower(),
        "qbench.run.scope": scope(record),
        "qbench.run.coverage": " ".join(coverage_lines(record)),
    }
    found["qbench.run.out"] = parts_text(part.qubits for part in parts_out(record))
    found["qbench.run.history"] = " ".join(alarm.message for alarm in (record.history.alarms if record.history else []))
    found["qbench.run.known"] = parts_text(record.known_parts)
    for number, cause in enumerate(record.diagnosis, 1):
        parts = {
            "kind": cause.kind,
            "qubits": ",".join(cause.qubits),
            "message": str(cause),
            "explains": " ".join(cause.explains),
        }
        found |= {f"qbench.run.cause.{number}.{name}": text for name, text in parts.items()}
    return [(name, value) for name, value in found.items() if value]
