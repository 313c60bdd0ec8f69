"""Two groups of stored runs, chosen by label, as the sides of a comparison."""

from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.storage.ages import is_in_future
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sides import Side, SidesResult
from pytest_qbench.tracking.comparison import require_comparable
from pytest_qbench.tracking.history import RunRow
from pytest_qbench.tracking.sides import judge_sides
from pytest_qbench.tracking.store import Store

MOST_RUNS = 100


def compare_groups(store: Store, before: str, after: str, device: str | None, tolerance: float) -> SidesResult:
    """Judge the runs with the label `after`, such as "firmware=B", against those with the label `before`."""
    runs = store.history.runs(device=device)
    runs = [run for run in runs if run.complete and not (run.empty or run.analysis_of or is_in_future(run.started))]
    first, second = _group(runs, before), _group(runs, after)
    if both := {run.run_id for run in first} & {run.run_id for run in second}:
        raise InputError(f"run {min(both)} has both labels, so it cannot stand for either side")
    if len(devices := {run.device for run in (*first, *second)}) > 1:
        raise InputError(
            f"these runs are from several devices ({', '.join(sorted(devices))}): choose one with --device"
        )
    a, b = ([store.load(run.folder) for run in group[-MOST_RUNS:]] for group in (first, second))
    for run in (*a, *b):
        require_comparable(run, b[-1].device)
    result = SidesResult(a=Side(name=before.strip()), b=Side(name=after.strip()), tolerance=tolerance, complete=True)
    if max(len(first), len(second)) > MOST_RUNS:
        result.notes.append(f"Only the newest {MOST_RUNS} runs of each group are used.")
    if first[-1].created < second[0].created or second[-1].created < first[0].created:
        result.notes.append(
            "One group was measured after the other, so whatever else changed in between counts as B's doing. "
            "`qbench ab` measures both in one sitting."
        )
    judge_sides(result, *_on_common_ground(a, b), require_whole=False)
    return result


def _group(runs: list[RunRow], label: str) -> list[RunRow]:
    key, _, value = (part.strip() for part in label.partition("="))
    found = [run for run in runs if run.labels.get(key) == value]
    if not found:
        known = sorted({f"{key}={value}" for run in runs for key, value in run.labels.items()})
        raise InputError(unknown("label", label.strip(), known) if known else "no stored run has a label")
    if len(found) < 2:
        raise InputError(
            f"only run {found[0].run_id} has the label {key}={value}, and one run shows no scatter: "
            "measure again, or compare two runs by their ids"
        )
    return found


def _on_common_ground(a: list[RunRecord], b: list[RunRecord]) -> tuple[list[RunRecord], list[RunRecord]]:
    """Runs of several levels are compared on the benchmarks that all of them have."""
    common = set.intersection(*({metric.benchmark for metric in run.metrics} for run in (*a, *b)))

    def cut(run: RunRecord) -> RunRecord:
        kept = [metric for metric in run.metrics if metric.benchmark in common]
        return run.model_copy(update={"metrics": kept, "partial": run.partial or len(kept) < len(run.metrics)})

    return list(map(cut, a)), list(map(cut, b))
