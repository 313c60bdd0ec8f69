"""Which of a run's metrics stand for a quantity."""

from collections import defaultdict
from collections.abc import Iterable

from pytest_qbench.circuits.parts import Place
from pytest_qbench.protocols import builtin_names
from pytest_qbench.protocols.interface.quantities import QUANTITIES
from pytest_qbench.storage.metrics import MetricRecord


def stands_for(quantity: str, qubits: Place, options: str) -> bool:
    """Whether a metric of this quantity, on these qubits and with these options, can be taken for the quantity."""
    known = QUANTITIES.get(quantity)
    return known is not None and known.width in (0, len(qubits)) and (known.physical or not options)


def preference(benchmark: str, *, quoted: bool, as_quoted: bool = False) -> tuple[bool, bool]:
    """Sorts a quantity's sources: the everyday ones first, or those `as_quoted` by vendors; then the built-in ones."""
    return quoted != as_quoted, benchmark not in builtin_names()


def sources_of(
    metrics: Iterable[MetricRecord], quantity: str, *, as_quoted: bool = False
) -> dict[str, dict[Place, MetricRecord]]:
    """By "benchmark.metric", the preferred first: its metric on each place, in the quantity's unit.

    Of several on one place, that with the usual options is taken, and then one that missed a limit.
    """
    own = [one for one in metrics if one.quantity == quantity and stands_for(quantity, one.qubits, one.options)]
    own.sort(key=lambda one: preference(one.benchmark, quoted=one.quoted, as_quoted=as_quoted))
    found: dict[str, dict[Place, MetricRecord]] = defaultdict(dict)
    for metric in own:
        places = found[f"{metric.benchmark}.{metric.name}"]
        known = places.get(metric.qubits)
        if known is None or (not metric.options, metric.troubled) > (not known.options, known.troubled):
            places[metric.qubits] = metric.in_unit(QUANTITIES[quantity].unit)
    return dict(found)


def by_place(metrics: Iterable[MetricRecord], quantity: str, *, as_quoted: bool = False) -> dict[Place, MetricRecord]:
    """The quantity on each place, from the preferred source that measured it there."""
    found: dict[Place, MetricRecord] = {}
    for places in sources_of(metrics, quantity, as_quoted=as_quoted).values():
        found |= {place: metric for place, metric in places.items() if place not in found}
    return found
