"""Judge a stored run again, against other limits."""

import shlex
import shutil
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from pytest_qbench.acceptance.audit import audit
from pytest_qbench.acceptance.rule import Limit
from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.errors import StorageError
from pytest_qbench.execution.journal import Journal
from pytest_qbench.inputs.text import display_path
from pytest_qbench.measuring import judging
from pytest_qbench.measuring.coverage import coverage_notes, coverage_of
from pytest_qbench.measuring.findings import FindingsCollector
from pytest_qbench.measuring.measurement import Shared
from pytest_qbench.measuring.verdict import conclude, outcome_of
from pytest_qbench.protocols.interface.case import Context
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.runs import provenance
from pytest_qbench.runs.diagnosing import baseline_of, with_diagnosis
from pytest_qbench.runs.stored import replay
from pytest_qbench.storage.chip_file import write_chip
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.record import Cost, Findings, RunRecord
from pytest_qbench.storage.run_folder import RESULT, THRESHOLDS, new_run_id, write_result
from pytest_qbench.tracking.store import Store
from pytest_qbench.writing import write_atomically


def reanalyse(source: Path, registry: Registry, thresholds: Thresholds, out: Path, *, allow_inconclusive: bool) -> Path:
    """Judge the stored counts against every limit of a threshold file, as a new run. Returns its folder.

    The comparison with a baseline is kept as it was: a regression is not undone by judging again.
    """
    old, journal, collector = read_model(source / RESULT, RunRecord), Journal(source), FindingsCollector()
    audit(thresholds, registry, Context(old.device.topology, thresholds.budget))
    shared: Shared = {}
    for measured in old.measurements:
        earlier = [metric for metric in old.metrics if metric.measurement == measured.key]
        if not measured.experiments:  # uncalibrated that day, and so it stays
            collector.add([Findings(measurement=measured, metrics=earlier)])
            continue
        measurement = replay(journal, registry[measured.benchmark], measured, old.device, shared)
        file = judging.rulings(measurement, thresholds)
        collector.add([judging.unjudged(measurement, len(measured.experiments) - 1, file)])
        own = [metric for metric in earlier if metric.limit_in_test]
        for metric in own:
            limit = Limit(metric.min, metric.max, metric.limit_place or "", metric.limit_source or "")
            collector.add(judging.check(measurement, [metric.name], limit, file, metric.test))
        # Metrics that one test judged together took their looks together.
        tests = {metric.name: metric.test for metric in earlier if not metric.limit_in_test}
        names = [name for name in file if name in tests or not own]
        for test in dict.fromkeys(map(tests.get, names)):
            together = [name for name in names if tests.get(name) == test]
            collector.add(judging.check(measurement, together, None, file, test))
    run_id, _ = new_run_id()
    metrics = collector.metrics()
    record = old.model_copy(
        update={
            "run_id": run_id,
            "created": datetime.now(UTC),
            "analysis_of": old.analysis_of or old.run_id,
            "command": _judged_by(old.command, thresholds.document.name, allow_inconclusive=allow_inconclusive),
            "cost": Cost(),
            "metrics": metrics,
            "measurements": collector.measurements(),
            "tests": [
                outcome_of(test.id, [metric for metric in metrics if metric.test == test.id]) if test.judged else test
                for test in old.tests
            ],
            "errors": [] if old.complete else list(old.errors),
            "notes": [*collector.notes(), *journal.notes()],
            "thresholds": thresholds.document.name,
            "versions": provenance.versions(),
            **{name: [] for name in ("diagnosis", "close_calls", "improvements")},
        }
    )
    record.coverage = coverage_of(record, registry)
    record.notes += coverage_notes(record, thresholds, registry)
    conclude(record, allow_inconclusive=allow_inconclusive, thresholds=thresholds)
    folder, baseline = out / run_id, baseline_of(record, Store(out), registry)
    record = with_diagnosis(record, journal, registry, thresholds.budget, baseline, partial(write_chip, folder), shared)
    try:
        for part in ("plans", "jobs", "counts"):
            if (source / part).is_dir():
                shutil.copytree(source / part, folder / part)
    except OSError as error:
        raise StorageError(f"{display_path(folder)}: cannot be written: {error}") from None
    write_atomically(folder / THRESHOLDS, thresholds.document.text)
    write_result(folder, record, collector.figures())
    return folder


def _judged_by(command: str, thresholds: str, *, allow_inconclusive: bool) -> str:
    """The command that measures as this one did, and judges as the new analysis does."""
    if not command:
        return ""
    allowing = "--qbench-allow-inconclusive"
    words = [word for word in shlex.split(command) if word.partition("=")[0] not in ("--qbench-thresholds", allowing)]
    words.append(f"--qbench-thresholds={thresholds}")
    return shlex.join([*words, allowing] if allow_inconclusive else words)
