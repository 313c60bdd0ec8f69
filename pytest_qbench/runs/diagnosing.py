"""Diagnose a run: as it ends, where that must lose nothing, or later from its folder."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from pytest_qbench.acceptance.thresholds import read_budget
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.diagnosis.diagnose import diagnosed, stored_chip
from pytest_qbench.diagnosis.evidence import of_unitary_circuits, read_evidence
from pytest_qbench.diagnosis.examination import examine
from pytest_qbench.errors import QbenchError
from pytest_qbench.execution.journal import Journal
from pytest_qbench.inputs import toml
from pytest_qbench.measuring.measurement import Shared
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.runs import signals
from pytest_qbench.storage.chip_file import in_brief
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import RESULT, THRESHOLDS
from pytest_qbench.tracking.store import Store


def with_diagnosis(
    record: RunRecord,
    journal: Journal,
    registry: Registry,
    budget: Budget,
    baseline: RunRecord | None,
    keep: Callable[[ChipFit], None],
    shared: Shared,
) -> RunRecord:
    """The record with its causes or, if finding them fails or is interrupted, with a note that says so.

    `keep` gets the fitted chip. `shared` is what the run's measurements have worked out already.
    """
    if not record.metrics:
        return record
    try:
        with signals.interruptible():
            return diagnosed(record, journal, registry, budget, baseline, keep, shared)
    except (Exception, KeyboardInterrupt) as error:
        reason = scrub(f"{type(error).__name__}: {error}").removesuffix(": ")
        note = f"No causes were found, because the diagnosis stopped ({reason}). The verdict does not depend on it."
        return record.model_copy(update={"notes": [*record.notes, note]})


def diagnose_stored(folder: Path, registry: Registry) -> RunRecord:
    """The record of the run in `folder`, with causes that are found afresh. Nothing is written."""
    record, budget = read_model(folder / RESULT, RunRecord), Budget()
    with contextlib.suppress(QbenchError):  # a threshold file need not have a budget
        budget = read_budget(toml.load(folder / THRESHOLDS))
    return diagnosed(record, Journal(folder), registry, budget, baseline_of(record, Store(folder.parent), registry))


def baseline_of(record: RunRecord, store: Store, registry: Registry) -> RunRecord | None:
    """The run that a stored one has regressed against, if that is still at hand."""
    if not (record.comparison and record.regressions):
        return None
    with contextlib.suppress(QbenchError):
        if record.history:
            return with_model(store.load(record.history.ordinary), store, registry) if record.history.ordinary else None
        named = (read_model(path, RunRecord) for path in store.baselines().values())
        found = next((one for one in named if one.run_id == record.comparison.baseline), None)
        return with_model(found or store.load(record.comparison.baseline), store, registry)
    return None


def with_model(run: RunRecord, store: Store, registry: Registry) -> RunRecord:
    """A run with its fitted model. One that was stored without is fitted now, if its folder is there."""
    with contextlib.suppress(QbenchError):
        if not run.model and (folder := store.find_folder(run.run_id)) and (chip := chip_of(run, folder, registry)):
            return run.model_copy(update={"model": in_brief(chip)})
    return run


def chip_of(run: RunRecord, folder: Path, registry: Registry) -> ChipFit | None:
    """The whole fit of the run in `folder`, as stored or from its counts. None if those do not suit the model."""
    journal = Journal(folder)
    if any(metric.unreliable for metric in run.metrics):
        return None
    return stored_chip(run, journal) or examine(of_unitary_circuits(read_evidence(journal, run, registry)), run).model
