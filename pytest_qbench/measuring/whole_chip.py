"""Hold a run against limits on the chip as a whole.

"At least m of n parts are good" has n − m + 1 chances to come true by one lucky interval. So for these limits each
interval is widened to share the risk among that many (Benjamini and Heller's partial conjunction).
"""

import math
from collections.abc import Callable, Iterator

from pytest_qbench.acceptance.rule import Limit, Verdict, judge
from pytest_qbench.acceptance.thresholds import MedianEntry, Thresholds
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.measuring.usable import Parts, places_of
from pytest_qbench.stats.estimate import Estimate, coverage_factor, format_interval
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.usable import ChipCheck

_SIZES: dict[str, Callable[[Topology], int]] = {
    "usable_qubits": lambda part: len(part.qubits),
    "usable_couplers": lambda part: len(part.couplers),
    "connected_qubits": lambda part: max(map(len, part.components()), default=0),
}


def chip_checks(record: RunRecord, thresholds: Thresholds) -> Iterator[ChipCheck]:
    """One for each limit of the `[chip]` table. Parts that are excluded or not calibrated count as bad ones."""
    parts, unselected = Parts(record), set(record.coverage.unselected if record.coverage else ())
    chip = parts.chip.restricted(set(parts.chip.qubits) - unselected)
    for name, limit in thresholds.chip.sizes.items():
        judged = _checked(parts, chip, name) if thresholds.chip.is_implied(name) else chip
        if judged.couplers if name == "usable_couplers" else judged.qubits:
            keys = ["chip", name] if getattr(thresholds.chip, name) else ["chip"]
            yield _size_check(parts, judged, name, limit, thresholds.document.location(keys))
    for median in thresholds.medians:
        yield _median_check(record, median, thresholds.document.location(median.entry.keys))


def _checked(parts: Parts, chip: Topology, name: str) -> Topology:
    """A share that nobody typed is of the parts that were checked, so that a look at the readout alone can pass."""
    width = 2 if name == "usable_couplers" else 1
    kept = {place for place in places_of(chip) if len(place) == width and parts.own.get(place)}
    kept |= set(parts.out()) if kept else set()
    if width == 1:
        return chip.restricted([qubit for qubit in chip.qubits if (qubit,) in kept])
    return Topology(chip.qubits, tuple(pair for pair in chip.couplers if pair in kept))


def _size_check(parts: Parts, chip: Topology, name: str, limit: float, location: str) -> ChipCheck:
    def size(passes: Callable[[MetricRecord], bool], *, unchecked: bool = False) -> int:
        return _SIZES[name](parts.passing(passes, unchecked=unchecked).restricted(chip.qubits))

    total = len(chip.couplers if name == "usable_couplers" else chip.qubits)
    needed = round(limit) if name == "connected_qubits" else math.ceil(limit * total - 1e-9)
    chances = len(chip.qubits) + len(chip.couplers) if name == "connected_qubits" else max(total - needed + 1, 1)
    surely = size(lambda metric: metric.waived or _passes_surely(metric, chances))
    found = size(lambda metric: metric.waived or not metric.troubled)
    at_most = size(lambda metric: metric.verdict != "fail", unchecked=True)
    verdict: Verdict = "pass" if surely >= needed else "fail" if at_most < needed else "inconclusive"
    what = (
        "usable qubits are connected"
        if name == "connected_qubits"
        else f"of {total} {name.partition('_')[2]} are usable"
    )
    doubt = f", {surely} of them beyond doubt" if surely < needed <= found else ""
    message = f"{found} {what}{doubt}; at least {needed} must be ({location})"
    return ChipCheck(name=name, value=found, low=surely, high=at_most, min=needed, verdict=verdict, message=message)


def _passes_surely(metric: MetricRecord, chances: int) -> bool:
    estimate = _widened(metric, chances)
    return metric.verdict == "pass" and judge(estimate, Limit(metric.min, metric.max, "")) == "pass"


def _widened(metric: MetricRecord, chances: int) -> Estimate:
    """Its interval with the risk shared among so many. What it allows for bias stays as it is."""
    estimate = metric.estimate()
    if estimate is None or metric.problem:
        return Estimate.missing("no number")
    stricter = 1 - (1 - metric.confidence) / chances
    more = estimate.stderr * (
        coverage_factor(estimate.dof, stricter) - coverage_factor(estimate.dof, metric.confidence)
    )
    return Estimate(estimate.value, estimate.stderr, estimate.low - more, estimate.high + more, estimate.dof)


def _median_check(record: RunRecord, median: MedianEntry, location: str) -> ChipCheck:
    """Of an even number of cases, the worse of the middle two is taken. A case without a number is the worst.

    So may be one that the run's selection of tests left out.
    """
    entry = median.entry
    name = f"median {entry.benchmark} {entry.pattern} {entry.metric}"
    metrics = {
        metric.case: metric
        for metric in record.metrics
        if (metric.benchmark, metric.name, metric.options) == (entry.benchmark, entry.metric, "")
        and entry.fits(median.benchmark, metric.case)
    }
    sign, limit = (-1, entry.fields.min) if median.spec.better == "higher" else (1, entry.fields.max)
    if entry.fields.from_budget:  # the strictest of the cases' own
        own = [one.min if sign < 0 else one.max for one in metrics.values()]
        limit = min((one for one in own if one is not None), key=lambda one: sign * one, default=None)
    bounds = {"min" if sign < 0 else "max": limit}
    if not metrics or limit is None:
        message = f"{name} was not measured against a limit ({location})"
        return ChipCheck(name=name, value=None, low=None, high=None, verdict="inconclusive", message=message, **bounds)
    missing = record.coverage.missing.get(entry.benchmark, []) if record.coverage else []
    unknown = sum(entry.fits(median.benchmark, case) and case not in metrics for case in missing)
    value, best, worst = ranked(list(metrics.values()), (len(metrics) + unknown) // 2, sign, unknown)
    verdict: Verdict = "pass" if worst <= sign * limit else "fail" if best > sign * limit else "inconclusive"
    numbers = [sign * value, *sorted((sign * best, sign * worst))]
    shown = format_interval(*numbers) if all(map(math.isfinite, numbers)) else "has no number, and"
    relation = {"pass": "is inside", "fail": "is outside"}.get(verdict, "may be outside")
    stored = dict(zip(("value", "low", "high"), (one if math.isfinite(one) else None for one in numbers), strict=True))
    message = f"{name} {shown} {relation} its limit {limit:g} ({location})"
    return ChipCheck(name=name, verdict=verdict, message=message, **stored, **bounds)


def ranked(metrics: list[MetricRecord], rank: int, sign: int, unknown: int = 0) -> tuple[float, float, float]:
    """(value, best, worst) of the metric at this rank, from 0 for the best, times a `sign` that makes them losses.

    So many further ones are `unknown`: they may be the best or the worst.
    """
    losses = [_losses(metric, _widened(metric, max(len(metrics) - rank, 1)), sign) for metric in metrics]
    losses += [(math.inf, -math.inf, math.inf)] * unknown
    value, best, worst = (sorted(column)[rank] for column in zip(*losses, strict=True))
    return value, best, worst


def _losses(metric: MetricRecord, estimate: Estimate, sign: int) -> tuple[float, float, float]:
    """(value, best, worst), turned so that larger is worse."""
    if estimate.problem:
        return math.inf, math.inf if metric.verdict == "fail" else -math.inf, math.inf
    if metric.signed:
        ends = abs(estimate.low), abs(estimate.high)
        return abs(estimate.value), 0.0 if estimate.covers(0) else min(ends), max(ends)
    best, worst = sorted((sign * estimate.low, sign * estimate.high))
    return sign * estimate.value, best, worst
