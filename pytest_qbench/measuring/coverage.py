"""How much of the machine a run covered, and which of the user's limits it never applied."""

from collections import Counter
from collections.abc import Iterable
from typing import cast, get_args

from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.circuits.parts import without
from pytest_qbench.config.setup import context_on
from pytest_qbench.protocols import FIRST_BENCHMARKS, builtin_names
from pytest_qbench.protocols.interface.case import Level
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.storage.record import Coverage, RunRecord


def coverage_of(record: RunRecord, registry: Registry, qubits: tuple[str, ...] | None = None) -> Coverage:
    """Hold what a run measured against the built-in benchmarks of its level.

    A case is covered if it was measured, and each limit that the threshold file has for it was applied.
    `qubits` are those under test; without them the run is a stored one, and is held against its own release.
    """
    chip = record.device.topology
    names = builtin_names()
    if qubits is None:
        names = built_in_when(record)
        left_out = record.coverage.unselected if record.coverage else ()
        qubits = tuple(qubit for qubit in chip.qubits if qubit not in left_out)
    level = cast(Level, record.level if record.level in get_args(Level) else "quick")
    context = context_on(record.device, without(chip.restricted(qubits), record.excluded), level=level)
    unapplied = {metric.measurement for metric in record.metrics if metric.unapplied}
    covered = {(one.benchmark, one.case) for one in record.measurements if one.key not in unapplied}
    expected = {
        name: [case.name for case in registry[name].cases(context)]
        for name in names
        if name not in registry.replaced and registry[name].runs_at(level) and context.topology.qubits
    }
    missing = {name: [case for case in cases if (name, case) not in covered] for name, cases in expected.items()}
    return Coverage(
        cases={name: len(cases) for name, cases in expected.items() if cases},
        missing={name: cases for name, cases in missing.items() if cases},
        unselected=tuple(qubit for qubit in chip.qubits if qubit not in qubits and (qubit,) not in record.excluded),
        built_in=names,
    )


def built_in_when(record: RunRecord) -> list[str]:
    """The built-in benchmarks of the release that stored the run, as far as this one has them too."""
    listed = record.coverage.built_in if record.coverage else FIRST_BENCHMARKS
    return [name for name in builtin_names() if name in listed]


def newer_benchmarks(runs: Iterable[RunRecord]) -> set[str]:
    """The built-in benchmarks that the releases of some of these runs had, and those of others lacked."""
    had = [set(built_in_when(run)) for run in runs]
    return set.union(*had) - set.intersection(*had)


def coverage_notes(record: RunRecord, thresholds: Thresholds, registry: Registry) -> list[str]:
    """Where the run judged less than its threshold file or its report may suggest."""
    return [*_limits_without_a_case(record, thresholds, registry), *_without_limits(record), *_namesakes(record)]


def _limits_without_a_case(record: RunRecord, thresholds: Thresholds, registry: Registry) -> list[str]:
    """Derived limits are left out: they are written for the cases of every level."""
    notes = []
    for entry in thresholds.entries:
        if entry.fields.derived or not (entry.fields.has_numbers or entry.fields.from_budget):
            continue
        cases = [measured.case for measured in record.measurements if measured.benchmark == entry.benchmark]
        if cases and not any(entry.fits(registry[entry.benchmark], case) for case in cases):
            notes.append(
                f"{thresholds.document.location(entry.keys)}: no {entry.benchmark} case named {entry.pattern!r} "
                f"was measured in this run, so its limit on {entry.metric} was not applied."
            )
    return notes


def _without_limits(record: RunRecord) -> list[str]:
    limited = {metric.benchmark for metric in record.metrics if metric.verdict != "unchecked" or metric.unapplied}
    bare = sorted({metric.benchmark for metric in record.metrics if not metric.shown} - limited)
    return [f"Measured, but without any limit in {record.thresholds}: {', '.join(bare)}."] if bare else []


def _namesakes(record: RunRecord) -> list[str]:
    names = Counter((measured.benchmark, measured.where) for measured in record.measurements)
    return [
        f"{count} different {benchmark} cases are named {name!r}; give each its own name to tell them apart here."
        for (benchmark, name), count in names.items()
        if count > 1
    ]
