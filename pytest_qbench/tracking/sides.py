"""Is side B worse than side A? Judged on several runs of each, place by place and for the chip as a whole."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pytest_qbench.acceptance.regression import Worsening, significant
from pytest_qbench.stats.differences import Sample, paired, unpaired
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.record import MetricRecord, Numbers, RunRecord
from pytest_qbench.storage.sides import Difference, SidesResult
from pytest_qbench.tracking.comparison import metrics_by_key
from pytest_qbench.tracking.knobs import moved_knobs

TOLERANCE, FALSE_ALARM = 0.2, 0.02
# The mean over the chip is known better than one place is, and may worsen by this part of their tolerance.
_CHIP_SHARE = 0.5
# A part that is having a bad day also wanders more, so its own error counts for this much more than its limit.
_OWN_WEIGHT = 1.5

# A metric in each run of a side; None where that run lacks it.
_Column = list[MetricRecord | None]
_Change = Callable[[Sample, Sample], list[Estimate]]


def judge_sides(result: SidesResult, a: Sequence[RunRecord], b: Sequence[RunRecord], *, require_whole: bool) -> None:
    """Fill in the result's findings and its verdict. If it has `rounds`, a[i] and b[i] were measured together."""
    change: _Change = paired if result.rounds else unpaired
    if result.rounds:
        a, b = a[: len(b)], b[: len(a)]
    for side, runs in ((result.a, a), (result.b, b)):
        side.runs, side.accepted = [run.run_id for run in runs], sum(run.accepted for run in runs)
    result.partial = not a or any(run.partial for run in (*a, *b))
    result.emulated = result.emulated or any(run.device.emulated for run in (*a, *b))
    if a and b:
        result.device = b[-1].device
        for family in _families(a, b):
            result.differences += _differences(family, len(a), change, result.tolerance)
        _find_worse(result.differences)
        result.knobs = moved_knobs(a, b, change, FALSE_ALARM)
    if not (result.differences or result.errors):
        result.errors.append("No metric with a limit was measured on both sides.")
    if require_whole and result.partial and result.complete:
        result.shortfalls.append("--require-whole: the runs are partial.")
    undecided = result.having("undecided") or result.errors or result.shortfalls or not result.complete
    result.answer = "worse" if result.having("worse") else "undecided" if undecided else "not worse"
    result.verdict = "fail" if result.answer == "worse" else "inconclusive" if undecided else "pass"
    result.verdict = "error" if result.errors or not result.complete else result.verdict
    result.accepted = result.verdict == "pass"


def _families(a: Sequence[RunRecord], b: Sequence[RunRecord]) -> Iterator[list[_Column]]:
    """The columns [place][run of A, then of B] of each kind of metric that has a limit."""
    named = next((run.device for run in (*a, *b) if run.device.aliases), a[0].device)
    columns: dict[tuple[str, ...], _Column] = defaultdict(lambda: [None] * (len(a) + len(b)))
    for index, run in enumerate((*a, *b)):
        for key, namesakes in metrics_by_key(run, named).items():
            for number, metric in enumerate(namesakes):
                columns[*key, str(number)][index] = metric
    families = defaultdict(list)
    for column in columns.values():
        first = next(filter(None, column))
        if first.better and any(metric and metric.verdict != "unchecked" for metric in column):
            families[first.benchmark, first.name, first.options, _kind(first), len(first.qubits)].append(column)
    yield from families.values()


def _kind(metric: MetricRecord) -> str:
    """What a case's name has before its qubits, such as "cz"."""
    return metric.case.removesuffix("-".join(metric.qubits)).removesuffix("-")


def _differences(family: list[_Column], in_a: int, change: _Change, share: float) -> Iterator[Difference]:
    metrics = [next(filter(None, column)) for column in family]
    first, sign = metrics[0], -1 if metrics[0].better == "higher" else 1
    values, stderrs = np.array([[_numbers(metric) for metric in column] for column in family]).T
    whole = Sample(sign * values, stderrs)
    whole = whole.with_mean() if len(family) > 1 else whole
    a, b = (Sample(whole.values[runs], whole.stderrs[runs]) for runs in (slice(in_a), slice(in_a, None)))
    means = [sign * np.ma.masked_invalid(side.values).mean(axis=0).filled(np.nan) for side in (a, b)]
    tolerances = [_tolerance(column, level, share) for column, level in zip(family, means[0], strict=False)]
    subjects = [metric.subject() for metric in metrics]
    if len(family) > 1:
        tolerances.append(_CHIP_SHARE * float(np.mean(tolerances)))
        subjects.append(first.subject() | {"case": " ".join(filter(None, (_kind(first), "chip"))), "qubits": ()})
    for place, estimate in enumerate(change(a, b)):
        problem, lost = _trouble(family[place], in_a) if place < len(family) else (None, False)
        if problem is None and np.isnan(whole.values[:, place]).any():
            problem = "some of its places have no number"
        usable = not (estimate.problem or (problem or "").startswith("it was measured with other"))
        passes = usable and not problem and estimate.high <= tolerances[place]
        yield Difference(
            **subjects[place],
            name=first.name,
            a=means[0][place],
            b=means[1][place],
            worsening=Numbers(**{name: getattr(estimate, name) for name in Numbers.model_fields})
            if usable
            else Numbers(),
            tolerance=tolerances[place],
            answer="worse" if lost else "not worse" if passes else "undecided",
            problem=problem or estimate.problem,
        )


def _numbers(metric: MetricRecord | None) -> tuple[float, float]:
    estimate = metric.tracked.estimate() if metric and not metric.problem else None
    if not (metric and estimate):
        return np.nan, np.nan
    return abs(estimate.value) if metric.signed else estimate.value, estimate.stderr


def _tolerance(column: _Column, level: float, share: float) -> float:
    """The share of the error that the limit allows, or of A's if that is larger; or the threshold file's tolerance."""
    metric = next(metric for metric in column if metric and metric.verdict != "unchecked")
    limit = metric.min if metric.better == "higher" else metric.max
    is_fidelity = metric.better == "higher" and not metric.name.endswith("_us")
    sizes = [
        (weight, size) for weight, size in ((1, limit), (_OWN_WEIGHT, level)) if size is not None and np.isfinite(size)
    ]
    error = max((weight * abs(1 - size if is_fidelity else size) for weight, size in sizes), default=0.0)
    # The default for two runs is a quarter of the default here, and must not undo a smaller share.
    return max(share * error, metric.tolerance if metric.tolerance > TOLERANCE * error else 0.0)


def _trouble(column: _Column, in_a: int) -> tuple[str | None, bool]:
    """Why a metric cannot pass, if it cannot; and whether B has lost a number that A has, in every run."""
    if len({metric.settings for metric in column if metric} - {""}) > 1:
        return "it was measured with other settings in some runs", False
    known = [not np.isnan(_numbers(metric)[0]) for metric in column]
    if all(known):
        return None, False
    index = known.index(False)
    metric, side = column[index], "A" if index < in_a else "B"
    lost = all(known[:in_a]) and all(one and one.estimate() is None for one in column[in_a:])
    reason = (metric.problem or "it has no number") if metric else "it was not measured"
    return f"in {known.count(False)} run(s), first on {side}: {reason}", lost


def _find_worse(differences: list[Difference]) -> None:
    """Worse means a change that is clearly there, and whose best estimate is beyond the tolerance."""
    tested = [(one, estimate) for one in differences if (estimate := one.worsening.estimate())]
    changes = [Worsening(estimate.value, estimate.stderr, estimate.dof, 0.0) for _, estimate in tested]
    for index in significant(changes, FALSE_ALARM):
        difference, estimate = tested[index]
        if estimate.value > difference.tolerance:
            difference.answer = "worse"
