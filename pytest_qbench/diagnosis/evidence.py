"""A run's stored circuits and counts, with the job that each circuit ran in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.execution.journal import Journal
from pytest_qbench.measuring.measurement import Shared
from pytest_qbench.protocols.interface.model_use import ModelUse
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.storage.experiment import Experiment
from pytest_qbench.storage.record import RunRecord


@dataclass(frozen=True, eq=False)
class Evidence:
    """One experiment and its counts.

    Attributes:
        experiment: Its circuits.
        counts: Theirs.
        job: The number [circuit] of the job that ran each. Of several that shared a circuit's shots, it is the last.
        jobs: All jobs that ran any part of it.
        use: What its benchmark says that it is good for.
        prepared: `prepared()` gives what its benchmark's `prepare` makes of it. That is worked out only once in a run.
    """

    experiment: Experiment
    counts: Counts
    job: np.ndarray
    jobs: frozenset[int]
    use: ModelUse
    prepared: Callable[[], Any]


def read_evidence(
    journal: Journal, record: RunRecord, registry: Registry, shared: Shared | None = None
) -> dict[str, Evidence]:
    """Every experiment that the run's measurements rest on, by its key. `shared` is what they have prepared."""
    found, uses = {}, {benchmark.name: benchmark.model_use for benchmark in registry}
    for key in dict.fromkeys(key for measured in record.measurements for key in measured.experiments):
        experiment = journal.load_plan(key)
        job, jobs = np.zeros(len(experiment.circuits), int), set()
        for entry in journal.having("done"):
            for part in (part for part in entry.slices if part.experiment == key):
                job[part.start : part.stop] = entry.number
                jobs.add(entry.number)
        counts = journal.counts(experiment).on(experiment.circuits.qubits)
        prepared = cache(partial(_prepared, registry, experiment, counts, shared or {}))
        found[key] = Evidence(
            experiment, counts, job, frozenset(jobs), uses.get(experiment.benchmark, ModelUse()), prepared
        )
    return found


def _prepared(registry: Registry, experiment: Experiment, counts: Counts, shared: Shared) -> Any:
    ((member, plan),), prepare = experiment.plans.items(), registry[experiment.benchmark].prepare
    assert prepare
    return shared.get((member, experiment.key)) or prepare(plan, counts)


def of_unitary_circuits(evidence: Mapping[str, Evidence]) -> list[Evidence]:
    """The experiments that the error model can follow: those that measure only at the end."""
    return [one for one in evidence.values() if not one.experiment.mid_circuit]
