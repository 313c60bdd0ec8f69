"""What a recheck must measure: what a run did not pass, as later runs on its device have left that."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from pytest_qbench.circuits.parts import Place
from pytest_qbench.diagnosis.corrections import KNOBS
from pytest_qbench.storage.causes import Cause
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.rows import metric_key

# So many places that all miss alike may suffer from how their jobs were run.
_EVERYWHERE = 3


@dataclass(frozen=True)
class Miss:
    """A metric that did not pass. If it had regressed, it must come back to `halfway`.

    It must also pass the other limits that it has missed `since`.
    """

    metric: MetricRecord
    cause: Cause | None
    halfway: float | None = None
    since: tuple[MetricRecord, ...] = ()

    @property
    def only_suffers(self) -> bool:
        """Whether its cause is on another place than its own."""
        return bool(self.cause and self.cause.kind != "unexplained" and self.cause.qubits != self.metric.qubits)


def misses_of(run: RunRecord, rechecks: Sequence[RunRecord], others: Sequence[RunRecord]) -> list[Miss]:
    """Those that are still open, and any that rechecks have found. Causes' own places come first.

    Args:
        run: The one that did not pass.
        rechecks: Those of it whose repairs are taken over.
        others: All further runs on the device since `run`. What they have missed is open again.
    """
    found = every = _own_misses(run)
    trusted, since = {one.run_id for one in rechecks}, defaultdict(list)
    for later in sorted([*rechecks, *others], key=lambda one: (one.created, one.run_id)):
        own = _own_misses(later)
        if later.recheck and later.run_id in trusted:
            mended = {metric_key(row) for row in later.recheck.rows if row.outcome == "mended"}
            found = {key: miss for key, miss in found.items() if key not in mended}
        if later.recheck and later.recheck.of == run.run_id:
            every = own | every
        else:
            for key in (key for key, miss in own.items() if key in every and miss.metric.troubled):
                since[key].append(own[key].metric)
        found = {key: every[key] for key in own if key in every} | found
    misses = [replace(miss, since=_with_other_limits(since[key], miss.metric)) for key, miss in found.items()]
    return sorted(misses, key=lambda one: (one.metric.about != "run", one.only_suffers, one.metric.verdict != "fail"))


def _with_other_limits(metrics: list[MetricRecord], first: MetricRecord) -> tuple[MetricRecord, ...]:
    by_limit = {(one.min, one.max): one for one in metrics if (one.min, one.max) != (None, None)}
    return tuple(one for limit, one in by_limit.items() if not first.troubled or limit != (first.min, first.max))


def needs_a_whole_run(run: RunRecord) -> str:
    """Why a recheck would prove nothing, or else nothing. Its jobs are small, and a fault may spoil only large ones."""
    if any(cause.kind == "bad_job" for cause in run.diagnosis):
        return "the counts of one of its jobs were bad"
    misses, knobs = _own_misses(run), {rule.cause for rule in KNOBS.values()}
    is_vague: dict[tuple[str, str], dict[Place, bool]] = defaultdict(dict)
    for metric in (one for one in run.metrics if one.verdict != "unchecked" and one.about == "parts"):
        cause = miss.cause if (miss := misses.get(metric_key(metric))) else None
        is_placed = cause and cause.kind != "unexplained" and (cause.kind in knobs or len(cause.qubits) < _EVERYWHERE)
        is_vague[metric.benchmark, metric.quantity or metric.name][metric.qubits] = metric.troubled and not is_placed
    for (benchmark, name), places in is_vague.items():
        if len(places) >= _EVERYWHERE and all(places.values()):
            return f"{benchmark} missed {name} everywhere, and no single part or knob explains that"
    return ""


def _own_misses(run: RunRecord) -> dict[tuple[str, ...], Miss]:
    causes = {test: cause for cause in reversed(run.diagnosis) for test in cause.explains}
    return {
        metric_key(metric): Miss(metric, causes.get(metric.test_id), halfway)
        for metric in run.metrics
        if (halfway := _halfway(metric, run)) is not None or (metric.troubled and not run.is_known(metric))
    }


def _halfway(metric: MetricRecord, run: RunRecord) -> float | None:
    """Between its value and what it was in the baseline, or usually is; None unless it has regressed."""
    for change in run.regressions:
        is_own = (change.measurement, change.name) == (metric.measurement, metric.name)
        in_a_mean = not change.qubits and (change.benchmark, change.name) == (metric.benchmark, metric.name)
        if (is_own or (in_a_mean and change.quantity == metric.quantity)) and change.before:
            before, after = (
                abs(one.value) if one and one.value is not None else None for one in (change.before, change.after)
            )
            if before is not None and after is not None:
                return (before + after) / 2 if is_own else abs(metric.value or after) * (1 + before / after) / 2
            return 1.5 * (before or 0.0) if metric.better == "lower" else 0.75 * (before or 0.0)
    return None


def mended_places(misses: list[Miss]) -> tuple[Place, ...]:
    """Those whose knobs may have been turned, or are judged."""
    own = (
        miss
        for miss in misses
        if not miss.only_suffers or miss.metric.quantity in (*KNOBS, "cz_z", "cz_noise", "static_zz", "swap")
    )
    return tuple(dict.fromkeys(miss.metric.qubits for miss in own))


def beyond_metrics(run: RunRecord) -> Iterator[str]:
    """What else a run failed by."""
    for test in run.tests:
        if test.verdict == "fail" and not test.judged:
            yield f"Only pytest can run {test.id} again."
    wholes = [one.title for one in run.datasheet if one.verdict not in ("pass", "unchecked")]
    wholes += [one.name for one in run.chip_checks if one.verdict != "pass" and not one.name.startswith("usable")]
    yield from (f"Only a whole run can show {name}." for name in wholes)
    yield from (f"Only a new run can mend this: {shortfall}" for shortfall in run.shortfalls)
