"""Parts that are not usable only because a check was too close to call. They have not been shown to be bad."""

from pytest_qbench.circuits.parts import Place
from pytest_qbench.measuring.usable import Parts
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord


def undecided_parts(record: RunRecord) -> set[Place]:
    """Those among the run's unusable parts. One without a signal is inconclusive too, but that is no open question."""
    if not any(metric.verdict == "inconclusive" for metric in record.metrics):
        return set()
    parts = Parts(record)
    out, wider = (record.usable or parts.usable()).out, parts.unexcused()
    surely = {*record.device.uncalibrated, *record.known_parts, *record.excluded}
    surely |= {cause.qubits for cause in record.diagnosis if cause.kind == "dead"}

    def misses(place: Place) -> list[MetricRecord]:
        own = [metric for metric in parts.own.get(place, ()) if metric.troubled]
        return own or [metric for metric in wider if set(place) <= {*metric.qubits, metric.bystander}]

    return {
        part.qubits
        for part in out
        if part.qubits not in surely
        and (missed := misses(part.qubits))
        and all(metric.verdict == "inconclusive" and not metric.lost for metric in missed)
    }
