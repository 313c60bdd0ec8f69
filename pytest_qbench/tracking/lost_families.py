"""The families that a device's history used to judge, and no longer can."""

from collections import Counter
from collections.abc import Sequence

from pytest_qbench.stats.usual import LEAST_RUNS
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place
from pytest_qbench.storage.usual import AcceptedLevels
from pytest_qbench.tracking.families import Family
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.rows import RunRow


def awaits_acceptance(runs: list[RunRow], family: Family, accepted: Sequence[AcceptedLevels]) -> bool:
    """Whether one of the `runs` was turned down for having lost the family, and the lab has not answered that.

    Otherwise a few retries would become the new history, and pass.
    """
    restarts = [one.since for one in accepted if family.name in one.restarted]
    refused = [run.started for run in runs if set(run.lost) & set(family.quantities)]
    return bool(refused) and not any(since >= min(refused) for since in restarts)


def was_judged(
    history: History, runs: list[RunRow], record: RunRecord, family: Family, accepted: Sequence[AcceptedLevels]
) -> bool:
    """Whether the record measured a place of the family that the chip's other `runs` had enough history for.

    Runs from before the lab last let the family start anew do not count.
    """
    places = {place for quantity in family.quantities for place in by_place(record.metrics, quantity)}
    if restarts := [one.since for one in accepted if family.name in one.restarted]:
        runs = [run for run in runs if run.started > max(restarts) and run.run_options == record.device.unusual_options]
    for series in history.series(runs, quantities=family.quantities, chip=record.device.topology):
        if series.qubits in places:
            counts = Counter(point.run.run_options for point in series.points if not point.problem)
            judged = any(family.name in point.run.families for point in series.points)
            if judged or max(counts.values(), default=0) >= LEAST_RUNS:
                return True
    return False
