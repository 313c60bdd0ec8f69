"""Ask a stored run new questions, with no device."""

from functools import lru_cache
from pathlib import Path

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.errors import InputError, ShotLimitError
from pytest_qbench.inputs.names import matches, respelt, spelt_alike, unknown
from pytest_qbench.protocols.core.benchmark import Benchmark
from pytest_qbench.protocols.core.registry import Registry
from pytest_qbench.runs.experiment import Experiment
from pytest_qbench.runs.files import read_model
from pytest_qbench.runs.journal import Journal
from pytest_qbench.runs.looks import schedule
from pytest_qbench.runs.measurement import Measurement, Result
from pytest_qbench.runs.record import MeasurementRecord, RunRecord
from pytest_qbench.runs.store import RESULT


class StoredRun:
    """A run's folder, opened for reading."""

    def __init__(self, folder: Path, registry: Registry) -> None:
        self.folder, self._registry = folder, registry
        self._record = read_model(folder / RESULT, RunRecord)
        self._journal = Journal(folder)

    def cases(self, benchmark: str) -> list[str]:
        return [record.where for record in self._measured(benchmark)]

    def result(self, benchmark: str, case: str) -> Result:
        """The result of one of `cases(benchmark)`, analysed afresh from all of its stored counts."""
        records = self._measured(benchmark)
        found = [record for record in records if record.where == case]
        device = self._record.device
        found = found or [record for record in records if record.where == respelt(case, device.aliases)]
        found = found or [record for record in records if matches(*spelt_alike(case, record.case, device.aliases))]
        if len(found) != 1:
            raise InputError(unknown(f"{benchmark} case", case, self.cases(benchmark)))
        return Result(replay(self._journal, self._registry[benchmark], found[0], device), len(found[0].experiments) - 1)

    def _measured(self, benchmark: str) -> list[MeasurementRecord]:
        name = self._registry[benchmark].name
        return [record for record in self._record.measurements if record.benchmark == name and record.experiments]


def replay(journal: Journal, benchmark: Benchmark, record: MeasurementRecord, device: DeviceInfo) -> Measurement:
    """A measurement whose looks are read from the journal."""

    def fetch(look: int) -> tuple[Experiment, Counts]:
        if look >= len(record.experiments):
            raise ShotLimitError("no more counts are stored")
        return _read(journal, record.experiments[look])

    return Measurement(benchmark, record, schedule(adaptive=record.adaptive), fetch, device)


@lru_cache(maxsize=1)  # cases that ran side by side share an experiment, and are asked for in a row
def _read(journal: Journal, key: str) -> tuple[Experiment, Counts]:
    experiment = journal.load_plan(key)
    return experiment, journal.counts(experiment)
