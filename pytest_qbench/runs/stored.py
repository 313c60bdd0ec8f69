"""Measurements whose data are read from a run's folder."""

from functools import lru_cache

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import ShotLimitError
from pytest_qbench.execution.journal import Journal
from pytest_qbench.measuring.looks import planned_looks
from pytest_qbench.measuring.measurement import Measurement, Shared
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.storage.experiment import Experiment
from pytest_qbench.storage.metrics import MeasurementRecord


def replay(
    journal: Journal, benchmark: Benchmark, record: MeasurementRecord, device: DeviceInfo, shared: Shared
) -> Measurement:
    """A measurement whose looks are read from the journal. All of one run's get the same `shared`."""

    def fetch(look: int) -> tuple[Experiment, Counts]:
        if look >= len(record.experiments):
            raise ShotLimitError("no more counts are stored")
        return _read(journal, record.experiments[look])

    looks = planned_looks(adaptive=record.adaptive, eager=record.eager)
    lent = _read(journal, record.borrowed[0]) if record.borrowed else None
    return Measurement(benchmark, record, looks, fetch, device, shared, lent)


@lru_cache(maxsize=8)  # cases that share an experiment for each of their looks are asked for in a row
def _read(journal: Journal, key: str) -> tuple[Experiment, Counts]:
    experiment = journal.load_plan(key)
    return experiment, journal.counts(experiment)
