"""What two runs cannot be compared on, whatever their numbers turn out to be."""

from pytest_qbench.storage.comparison import Change, Reason
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.circumstances import Circumstances
from pytest_qbench.tracking.pairing import metrics_by_key, obstacle, paired


def foreseen(a: RunRecord, b: RunRecord, *, only_limited: bool = False) -> list[Change]:
    """A change without numbers for each metric, with a `reason` if it will not be compared.

    Either run may be an outline. With `only_limited`, a metric with no limit or stated tolerance on either side is
    left out. A part that only B does not offer is no obstacle: that is worse.
    """
    earlier, later = Circumstances(a), Circumstances(b)
    lost = {(metric.benchmark, metric.case) for metric in b.metrics if _is_uncalibrated(metric)}
    changes = []
    for old, new in paired(metrics_by_key(a, b.device), metrics_by_key(b, a.device)):
        both = [metric for metric in (new, old) if metric]
        if new and new.gates_nothing and not old:  # an outline lists it even at a level that does not measure it
            continue
        if only_limited and not any(
            metric.limit or metric.tolerance_stated or _is_uncalibrated(metric) for metric in both
        ):
            continue
        change = Change.about(both[0], obstacle(old, new))
        if old and _is_uncalibrated(old) and both[0].better:
            change.reason, change.problem = Reason.UNSOUND_A, old.problem
        elif change.unseen and (change.benchmark, change.case) in lost:
            change.reason = None
        elif old and new:
            change.changed = earlier.differences(old, later, new)
        changes.append(change)
    return changes


def _is_uncalibrated(metric: MetricRecord) -> bool:
    return bool(metric.problem) and not metric.settings
