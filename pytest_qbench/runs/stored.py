"""Ask a stored run new questions, with no device."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

from pytest_qbench.acceptance.audit import audit
from pytest_qbench.acceptance.rule import Limit
from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.errors import InputError, ShotLimitError, StorageError
from pytest_qbench.inputs.names import matches, unknown
from pytest_qbench.inputs.text import display_path
from pytest_qbench.protocols.core.benchmark import Context
from pytest_qbench.protocols.core.registry import Registry
from pytest_qbench.runs import judging, provenance
from pytest_qbench.runs.experiment import Experiment
from pytest_qbench.runs.files import read_model, write_atomically
from pytest_qbench.runs.journal import Journal
from pytest_qbench.runs.ledger import Ledger, conclude, outcome_of
from pytest_qbench.runs.looks import schedule
from pytest_qbench.runs.measurement import Measurement, Result
from pytest_qbench.runs.record import Cost, Findings, MeasurementRecord, RunRecord
from pytest_qbench.runs.store import RESULT, THRESHOLDS, new_run_id, write_result


class StoredRun:
    """A run's folder, opened for reading."""

    def __init__(self, folder: Path, registry: Registry) -> None:
        self.folder, self._registry = folder, registry
        self._record = read_model(folder / RESULT, RunRecord)
        self._journal = Journal(folder)
        self._last: tuple[Experiment, Counts] | None = None

    def cases(self, benchmark: str) -> list[str]:
        return [record.where for record in self._measured(benchmark)]

    def result(self, benchmark: str, case: str) -> Result:
        """The result of one of `cases(benchmark)`, analysed afresh from all of its stored counts."""
        records = self._measured(benchmark)
        found = [record for record in records if record.where == case]
        found = found or [record for record in records if matches(case, record.case)]
        if len(found) != 1:
            raise InputError(unknown(f"{benchmark} case", case, self.cases(benchmark)))
        return Result(self._measurement(found[0]), len(found[0].experiments) - 1)

    def _measured(self, benchmark: str) -> list[MeasurementRecord]:
        name = self._registry[benchmark].name
        return [record for record in self._record.measurements if record.benchmark == name and record.experiments]

    def _measurement(self, record: MeasurementRecord) -> Measurement:
        def fetch(look: int) -> tuple[Experiment, Counts]:
            if look >= len(record.experiments):
                raise ShotLimitError("no more counts are stored")
            if self._last is None or self._last[0].key != record.experiments[look]:
                experiment = self._journal.load_plan(record.experiments[look])
                self._last = experiment, self._journal.counts(experiment)
            return self._last

        return Measurement(self._registry[record.benchmark], record, schedule(adaptive=record.adaptive), fetch)


def reanalyse(stored: StoredRun, thresholds: Thresholds, out: Path, *, allow_inconclusive: bool) -> Path:
    """Judge the stored counts against every limit of a threshold file, as a new run. Returns its folder.

    The comparison with a baseline is kept as it was: a regression is not undone by judging again.
    """
    old, ledger = stored._record, Ledger()
    audit(thresholds, stored._registry, Context(old.device.topology, thresholds.budget))
    for measured in old.measurements:
        earlier = [metric for metric in old.metrics if metric.measurement == measured.key]
        if not measured.experiments:  # uncalibrated that day, and so it stays
            ledger.add([Findings(measurement=measured, metrics=earlier)])
            continue
        measurement = stored._measurement(measured)
        file = judging.rulings(measurement, thresholds)
        ledger.add([judging.unjudged(measurement, len(measured.experiments) - 1, file)])
        own = [metric for metric in earlier if metric.limit_in_test]
        for metric in own:
            limit = Limit(metric.min, metric.max, metric.limit_place or "", metric.limit_source or "")
            ledger.add(judging.check(measurement, [metric.name], limit, file, metric.test))
        # Metrics that one test judged together took their looks together.
        tests = {metric.name: metric.test for metric in earlier if not metric.limit_in_test}
        names = [name for name in file if name in tests or not own]
        for test in dict.fromkeys(map(tests.get, names)):
            together = [name for name in names if tests.get(name) == test]
            ledger.add(judging.check(measurement, together, None, file, test))
    run_id, _ = new_run_id()
    metrics = ledger.metrics()
    record = old.model_copy(
        update={
            "run_id": run_id,
            "created": datetime.now(UTC),
            "analysis_of": old.analysis_of or old.run_id,
            "cost": Cost(),
            "metrics": metrics,
            "measurements": ledger.measurements(),
            "tests": [
                outcome_of(test.id, [metric for metric in metrics if metric.test == test.id]) if test.judged else test
                for test in old.tests
            ],
            "errors": [] if old.complete else list(old.errors),
            "notes": [*ledger.notes(), *dict.fromkeys(note for job in stored._journal.entries for note in job.notes)],
            "thresholds": thresholds.document.name,
            "versions": provenance.versions(),
        }
    )
    conclude(record, allow_inconclusive=allow_inconclusive)
    folder = out / run_id
    try:
        for part in ("plans", "jobs", "counts"):
            if (stored.folder / part).is_dir():
                shutil.copytree(stored.folder / part, folder / part)
    except OSError as error:
        raise StorageError(f"{display_path(folder)}: cannot be written: {error}") from None
    write_atomically(folder / THRESHOLDS, thresholds.document.text)
    write_result(folder, record, ledger.figures())
    return folder
