"""Collect findings from any number of tests and workers."""

import threading
from collections.abc import Iterable

from pytest_qbench.circuits.topology import natural_order
from pytest_qbench.measuring.joint import judged_together
from pytest_qbench.storage.metrics import MeasurementRecord, MetricRecord
from pytest_qbench.storage.record import Figures, Findings


class FindingsCollector:
    """The order in which findings arrive does not matter."""

    def __init__(self) -> None:
        self._measured: dict[str, Findings] = {}
        self._judged: dict[tuple[object, ...], MetricRecord] = {}
        self._notes: set[str] = set()
        self.lock = threading.RLock()  # for whoever reads while tests are still running

    def add(self, found: Iterable[Findings]) -> None:
        """Of one measurement, the findings with the most looks are kept."""
        with self.lock:
            self._add(found)

    def _add(self, found: Iterable[Findings]) -> None:
        for findings in found:
            self._notes.update(findings.notes)
            if findings.measurement:
                known = self._measured.get(findings.measurement.key)
                if known is None or _looks(findings) > _looks(known):
                    self._measured[findings.measurement.key] = findings
            for metric in findings.metrics:
                key = metric.measurement, metric.name, metric.limit_place, metric.min, metric.max
                if metric.verdict != "unchecked":
                    known_metric = self._judged.get(key, metric)
                    self._judged[key] = max(metric, known_metric, key=lambda one: (one.troubled, one.test or ""))

    def measurements(self) -> list[MeasurementRecord]:
        """By benchmark, and then from single qubits to wide cases."""
        records = [findings.measurement for findings in self._measured.values() if findings.measurement]
        return sorted(records, key=_order)

    def metrics(self) -> list[MetricRecord]:
        """In the order of the measurements. A metric stands once for each limit that judged it, or once unchecked."""
        judged: dict[tuple[str, str], list[MetricRecord]] = {}
        for key in sorted(self._judged, key=str):
            found = self._judged[key]
            judged.setdefault((found.measurement, found.name), []).append(found)
        measurements = self.measurements()
        metrics = [
            entry
            for record in measurements
            for metric in self._measured[record.key].metrics
            for entry in judged.get((record.key, metric.name), [metric])
        ]
        return judged_together(metrics, measurements)

    def figures(self) -> Figures:
        """Each measurement's, from its last look."""
        return Figures(figures={record.key: self._measured[record.key].figures for record in self.measurements()})

    def notes(self) -> list[str]:
        """Each once."""
        return sorted(self._notes)


def _looks(findings: Findings) -> int:
    return len(findings.measurement.experiments) if findings.measurement else 0


def _order(record: MeasurementRecord) -> tuple[object, ...]:
    qubits = [natural_order(qubit) for qubit in record.qubits]
    return record.benchmark, record.kind, len(qubits), qubits, record.case, record.options, record.key
