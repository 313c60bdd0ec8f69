"""Find each metric's counterpart in another run, and say why two cannot be compared."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator

from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.protocols.interface.quantities import unit_factor
from pytest_qbench.protocols.interface.qubit_names import renamed, renaming
from pytest_qbench.storage.comparison import Reason
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import preference
from pytest_qbench.tracking.rows import metric_key

# Metrics by what names them. Two circuits may share a name, so a key may hold several.
ByKey = dict[tuple[str, ...], list[MetricRecord]]
Pair = tuple[MetricRecord | None, MetricRecord | None]


def metrics_by_key(run: RunRecord, other: DeviceInfo) -> ByKey:
    """In the provider's qubit names if either run has them. A metric that two limits judged counts once."""
    names = renaming(run.device.topology, other.topology) or {}
    metrics: ByKey = {}
    distinct = {(metric.measurement, metric.settings, *metric_key(metric)): metric for metric in run.metrics}
    for metric in distinct.values():
        case, qubits = renamed(metric.case, metric.qubits, names)
        respelt = metric.model_copy(update={"case": case, "qubits": qubits})
        metrics.setdefault(metric_key(respelt), []).append(metric if run.device.aliases else respelt)
    return metrics


def paired(before: ByKey, after: ByKey) -> list[Pair]:
    """(old, new) for every metric of both runs, in the new one's unit.

    A physical quantity without a namesake is paired with whatever else measured it on the same qubits.
    """
    pairs = [pair for key in after | before for pair in _namesakes(before.get(key, []), after.get(key, []))]
    alone = defaultdict(list)
    for old in sorted((old for old, new in pairs if old and not new), key=_preference):
        alone[quantity_key(old)].append(old)
    taken = {
        id(new): alone[key].pop(0)
        for new in sorted((new for old, new in pairs if new and not old), key=_preference)
        if (key := quantity_key(new)) and alone[key]
    }
    gone = set(map(id, taken.values()))
    pairs = [(old or taken.get(id(new)), new) for old, new in pairs if id(old) not in gone]
    return [(old.like(new) if old and new else old, new) for old, new in pairs]


def quantity_key(metric: MetricRecord) -> tuple[str, frozenset[str]] | None:
    """What is the same whichever benchmark measures it; None if its circuits define it."""
    return (metric.quantity, frozenset(metric.qubits)) if metric.physical else None


def _preference(metric: MetricRecord) -> tuple[bool, ...]:
    return *preference(metric.benchmark, quoted=metric.quoted), bool(metric.options)


def _namesakes(before: Iterable[MetricRecord], after: Iterable[MetricRecord]) -> Iterator[Pair]:
    """Among several of one name, each finds the one of the same circuits."""
    olds, news = list(before), list(after)
    keys: list[Callable[[MetricRecord], Hashable]] = [
        lambda one: (one.settings, one.measurement),
        lambda one: one.settings,
    ]
    for key in keys:
        for new in list(news):
            if old := next((old for old in olds if key(old) == key(new)), None):
                olds.remove(old)
                news.remove(new)
                yield old, new
    if len(olds) == len(news) == 1:
        yield olds[0], news[0]
    else:
        yield from ((None, new) for new in news)
        yield from ((old, None) for old in olds)


def obstacle(old: MetricRecord | None, new: MetricRecord | None) -> Reason | None:
    """Why a pair cannot be compared, as far as that is known without its numbers."""
    if (either := new or old) is None or either.better is None:
        return Reason.NO_DIRECTION
    if old is None or new is None:
        return Reason.NEW if old is None else Reason.MISSING
    if old.unit and new.unit and unit_factor(old.unit, new.unit) is None:
        return Reason.OTHER_SETTINGS
    is_same = new.physical and old.quantity in ("", new.quantity)
    return None if is_same or len({old.settings, new.settings} - {""}) <= 1 else Reason.OTHER_SETTINGS
