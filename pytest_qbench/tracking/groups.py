"""Two groups of stored runs, chosen by label, as the sides of a comparison."""

import contextlib
from collections.abc import Iterator, Sequence

from pytest_qbench.errors import InputError, StorageError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.measuring.comparison_verdict import conclude_comparison
from pytest_qbench.storage.comparison import Comparison, Method, Side
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.manifest import Manifest
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import MANIFEST, RESULT
from pytest_qbench.tracking.comparison import narrowed, require_same_chip
from pytest_qbench.tracking.rows import RunRow
from pytest_qbench.tracking.sides import compare_sides
from pytest_qbench.tracking.store import Store
from pytest_qbench.tracking.throughput import THROUGHPUT_TOLERANCE

MOST_RUNS = 100


def compare_groups(
    store: Store,
    before: str,
    after: str,
    device: str | None,
    tolerance: float,
    only: Sequence[str] = (),
    throughput: float | None = THROUGHPUT_TOLERANCE,
) -> Comparison:
    """Judge the runs with the label `after`, such as "firmware=B", against those with the label `before`.

    Each metric is compared on the runs that measured it. A run counts whatever its date, and even if it stopped early:
    it may have been stopped because it went badly. `only` names the benchmarks to compare, if not all. That leaves out
    the `throughput`, which is of whole runs.
    """
    runs = [run for run in store.history.runs(device=device) if not (run.empty or run.analysis_of)]
    first, second = _group(runs, before), _group(runs, after)
    if both := {run.run_id for run in first} & {run.run_id for run in second}:
        raise InputError(f"run {min(both)} has both labels, so it cannot stand for either side")
    if len(devices := {run.device for run in (*first, *second)}) > 1:
        raise InputError(
            f"these runs are from several devices ({', '.join(sorted(devices))}): choose one with --device"
        )
    a, b = (_newest(store, group, label) for group, label in ((first, before), (second, after)))
    for run in (*a, *b):
        require_same_chip(run, b[-1].device, f"run {run.run_id}")
    result = Comparison(
        method=Method.GROUPS,
        a=Side(name=before.strip()),
        b=Side(name=after.strip()),
        tolerance=tolerance,
        created=b[-1].created,
        errors=list(_unreadable(store, after)),
    )
    if max(len(first), len(second)) > MOST_RUNS:
        result.notes.append(f"Only the newest {MOST_RUNS} runs of each group are used.")
    if first[-1].created < second[0].created or second[-1].created < first[0].created:
        result.notes.append(
            "One group was measured after the other, so whatever else changed in between counts as B's doing. "
            "`qbench ab` measures both in one sitting."
        )
    kept = narrowed([*a, *b], only)
    compare_sides(result, kept[: len(a)], kept[len(a) :], None if only else throughput)
    conclude_comparison(result)
    return result


def _newest(store: Store, group: list[RunRow], label: str) -> list[RunRecord]:
    """Of those that measured anything."""
    runs = [run for row in group[-MOST_RUNS:] if (run := store.load(row.folder)).metrics]
    if len(runs) < 2:
        which = f"only run {runs[0].run_id}" if runs else "no run that measured anything"
        raise InputError(
            f"{which} has the label {label.strip()}, "
            "and one run shows no scatter: measure again, or compare two runs by their ids"
        )
    return runs


def _unreadable(store: Store, label: str) -> Iterator[str]:
    """The damaged results that are, or may be, of runs with this label."""
    key, value = _split(label)
    for folder in (store.out / name for name in store.history.unindexed()):
        labels = {key: value}
        with contextlib.suppress(StorageError):
            labels = read_model(folder / MANIFEST, Manifest).labels
        if (folder / RESULT).is_file() and labels.get(key) == value:
            yield f"The result of run {folder.name} cannot be read, and may be one of B's. Restore it, or move it away."


def _split(label: str) -> tuple[str, str]:
    key, _, value = label.partition("=")
    return key.strip(), value.strip()


def _group(runs: list[RunRow], label: str) -> list[RunRow]:
    key, value = _split(label)
    found = [run for run in runs if run.labels.get(key) == value]
    if not found:
        known = sorted({f"{key}={value}" for run in runs for key, value in run.labels.items()})
        raise InputError(unknown("label", label.strip(), known) if known else "no stored run has a label")
    return found
