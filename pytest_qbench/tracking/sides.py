"""Is side B worse than side A? Judged on several runs of each, place by place and for the chip as a whole."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pytest_qbench.acceptance.regression import Worsening, significant
from pytest_qbench.measuring.coverage import newer_benchmarks
from pytest_qbench.protocols.interface.quantities import Loss
from pytest_qbench.stats.differences import Sample, paired, unpaired
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.comparison import Change, Comparison, Method, Reason
from pytest_qbench.storage.metrics import MetricRecord, Numbers, kind_of
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.checks import checks_not_made, compare_check, is_check
from pytest_qbench.tracking.circumstances import Circumstances
from pytest_qbench.tracking.knobs import moved_knobs
from pytest_qbench.tracking.pairing import metrics_by_key, obstacle, quantity_key
from pytest_qbench.tracking.signed_moves import signed_worsenings
from pytest_qbench.tracking.throughput import THROUGHPUT_TOLERANCE, compare_throughput

TOLERANCE, FALSE_ALARM = 0.2, 0.02
# The mean over the chip is known better than one place is, and may worsen by this part of their tolerance.
_CHIP_SHARE = 0.5
# A part that is having a bad day also wanders more, so its own error counts for this much more than its limit.
_OWN_WEIGHT = 1.5
# The throughput has this part of the false alarms to itself, so that a wide chip's many metrics do not drown it.
_THROUGHPUT_SHARE = 0.1

_Difference = Callable[[Sample, Sample], list[Estimate]]


@dataclass
class _Column:
    """One metric on one place, by the number of each run of `a` and of `b` that measured it."""

    a: dict[int, MetricRecord]
    b: dict[int, MetricRecord]

    @property
    def metrics(self) -> list[MetricRecord]:
        """B's newest first."""
        return [*self.a.values(), *self.b.values()][::-1]

    @property
    def stated(self) -> float | None:
        """The tolerance that has an entry of its own for a side's newest run; the stricter if both have one."""
        newest = (side[max(side)] for side in (self.a, self.b) if side)
        return min((metric.tolerance for metric in newest if metric.tolerance_stated), default=None)

    @property
    def either_way(self) -> bool:
        """Under a limit alone, a signed metric is compared on its size, which is what the limit judges."""
        return self.metrics[0].signed and self.stated is not None


def compare_sides(
    comparison: Comparison,
    a: Sequence[RunRecord],
    b: Sequence[RunRecord],
    throughput: float | None = THROUGHPUT_TOLERANCE,
) -> None:
    """Fill in the comparison's findings. If it is of rounds, a[i] and b[i] were measured together.

    `throughput` is the share of A's that B may lose; None leaves it out.
    """
    in_pairs = comparison.method is Method.ROUNDS
    if in_pairs:
        a, b = a[: len(b)], b[: len(a)]
    for side, runs in ((comparison.a, a), (comparison.b, b)):
        side.runs, side.accepted = [run.run_id for run in runs], sum(run.accepted for run in runs)
    comparison.partial = not a or any(run.partial for run in (*a, *b))
    comparison.emulated = comparison.emulated or any(run.device.emulated for run in (*a, *b))
    comparison.false_alarm = FALSE_ALARM
    if not (a and b):
        return
    difference: _Difference = paired if in_pairs else unpaired
    earlier, later = list(map(Circumstances, a)), list(map(Circumstances, b))
    comparison.device, comparison.switched = b[-1].device, earlier[-1].switched(later[-1])
    columns, newer = _columns(a, b), newer_benchmarks([*a, *b])
    checks = [
        compare_check(list(column.a.values()), list(column.b.values()))
        for column in columns
        if is_check(column.metrics[0]) and (column.b or column.metrics[0].benchmark not in newer)
    ]
    if skipped := sorted(newer & {column.metrics[0].benchmark for column in columns}):
        comparison.notes.append(f"Of {', '.join(skipped)}, only checks count: some runs' release lacked it.")
    columns = [column for column in columns if column.metrics[0].benchmark not in newer]
    for family in _families(columns):
        changes = [_untested(column, earlier, later, in_pairs=in_pairs) for column in family]
        comparison.changes += _tested(family, changes, (len(a), len(b)), difference, comparison.tolerance)
    speed, notes = compare_throughput(a, b, throughput, in_pairs=in_pairs)
    _find_worse(comparison.changes, FALSE_ALARM * (1 - _THROUGHPUT_SHARE) if speed else FALSE_ALARM)
    comparison.knobs = moved_knobs(a, b, difference, FALSE_ALARM)
    unmade, left_out = checks_not_made(a, b)
    comparison.changes += [*checks, *unmade]
    comparison.notes += left_out
    limited = {change.benchmark for change in comparison.changes}
    if free := sorted({column.metrics[0].benchmark for column in columns} - limited):
        comparison.notes.append(
            f"Only metrics with a limit or a tolerance of their own are compared, and {', '.join(free)} had none."
        )
    # Speed alone is no evidence about the chip: without any other row, the comparison stays an error.
    if any(not change.reason for change in comparison.changes):
        comparison.notes += notes
        if speed:
            _find_worse([speed], FALSE_ALARM * _THROUGHPUT_SHARE)
            comparison.changes.append(speed)


def _columns(a: Sequence[RunRecord], b: Sequence[RunRecord]) -> list[_Column]:
    named = next((run.device for run in (*a, *b) if run.device.aliases), a[0].device)
    columns: dict[tuple[str, ...], _Column] = defaultdict(lambda: _Column({}, {}))
    for side, runs in (("a", a), ("b", b)):
        for index, run in enumerate(runs):
            for key, namesakes in metrics_by_key(run, named).items():
                for number, metric in enumerate(namesakes):
                    getattr(columns[*key, str(number)], side)[index] = metric
    # A physical quantity may have been measured by one benchmark on one side, and by another on the other.
    alone = {quantity_key(column.metrics[0]): column for column in columns.values() if not column.b}
    for column in columns.values():
        if not column.a and (quantity := quantity_key(column.metrics[0])) in alone and quantity:
            other = alone.pop(quantity)
            column.a, other.a = other.a, {}
    return [_alike(column) for column in columns.values() if column.a or column.b]


def _alike(column: _Column) -> _Column:
    """In one unit, and without A's runs whose circuits define another figure. None of B's may be left out."""
    newest = column.metrics[0]
    a, b = ({index: one.like(newest) for index, one in side.items()} for side in (column.a, column.b))
    counts = Counter(one.settings for one in a.values()) & Counter(one.settings for one in b.values())
    del counts[""]  # a part that is not calibrated has no settings
    if not newest.physical and counts and max(counts.values()) > 1:
        shared = "", counts.most_common(1)[0][0]
        a = {index: one for index, one in a.items() if one.settings in shared}
    return _Column(a, b)


def _families(columns: list[_Column]) -> Iterator[list[_Column]]:
    """The columns of each kind of metric that has a limit or a stated tolerance."""
    families = defaultdict(list)
    for column in columns:
        one = column.metrics[0]
        if one.better and (column.stated is not None or any(own.verdict != "unchecked" for own in column.metrics)):
            kind = kind_of(one.case, one.qubits)
            families[one.benchmark, one.name, one.options, kind, len(one.qubits), column.either_way].append(column)
    yield from families.values()


def _untested(column: _Column, earlier: list[Circumstances], later: list[Circumstances], *, in_pairs: bool) -> Change:
    """As far as it is known without statistics."""
    a, b = column.a, column.b
    change = Change.about(column.metrics[0])
    if not (a and b):
        change.reason = Reason.MISSING if a else Reason.NEW
        return change
    pairs = [*((max(a), new) for new in reversed(b)), *((old, max(b)) for old in a)]
    odd = next(((old, new) for old, new in pairs if obstacle(a[old], b[new])), None)
    old, new = odd or pairs[0]
    change.changed = earlier[old].differences(a[old], later[new], b[new])
    unsound_a, unsound_b = ([one for one in side.values() if not one.sound] for side in (a, b))
    if odd:
        change.reason = Reason.OTHER_SETTINGS
    elif all(one.lost for one in b.values()) and not unsound_a:
        change.answer, change.problem = "worse", b[max(b)].problem or "it has no number"
    # Without its bad runs A only looks better. But in pairs they would take B's runs with them.
    elif unsound_b or (unsound_a and (in_pairs or len(a) - len(unsound_a) < 2)):
        change.reason, unsound = (Reason.UNSOUND_B, unsound_b) if unsound_b else (Reason.UNSOUND_A, unsound_a)
        change.problem = f"in {len(unsound)} run(s): {unsound[0].problem or 'it has no number'}"
    elif in_pairs and not len(earlier) == len(a) == len(b):
        change.reason, change.problem = Reason.TOO_FEW_RUNS, "some rounds did not measure it alike"
    return change


def _tested(
    family: list[_Column], changes: list[Change], runs: tuple[int, int], difference: _Difference, share: float
) -> list[Change]:
    """The family's changes with their numbers, and one more for the mean of the places that can be compared."""
    first, either_way = family[0].metrics[0], family[0].either_way
    sign = -1 if first.better == "higher" else 1
    a, b = (
        _sample([column.a for column in family], runs[0], sign, either_way=either_way),
        _sample([column.b for column in family], runs[1], sign, either_way=either_way),
    )
    for column, change, level in zip(family, changes, _means(a), strict=True):
        change.tolerance, change.either_way = _tolerance(column, sign * level, share), either_way
    compared = [place for place, change in enumerate(changes) if not (change.reason or change.problem)]
    # A stated tolerance holds exactly, so the stricter one of the chip's mean leaves those places out.
    compared = [place for place in compared if family[place].stated is None]
    if len(compared) > 1:
        a, b = a.with_mean(compared), b.with_mean(compared)
        chip: dict[str, object] = {"case": f"{kind_of(first.case, first.qubits)} chip".strip(), "qubits": ()}
        chip["tolerance"] = _CHIP_SHARE * float(np.mean([changes[place].tolerance or 0.0 for place in compared]))
        changes = [*changes, Change.about(first).model_copy(update=chip)]
    moves = difference(a, b)
    worsenings = signed_worsenings(a, b, difference) if either_way else moves
    for change, was, now, move, estimate in zip(changes, _means(a), _means(b), moves, worsenings, strict=True):
        change.before, change.after = (None if np.isnan(mean) else Numbers(value=sign * mean) for mean in (was, now))
        if change.answer == "worse" or change.reason is Reason.OTHER_SETTINGS:
            continue
        if estimate.problem:
            change.reason = change.reason or Reason.TOO_FEW_RUNS
            continue
        change.worsening, change.change, change.stderr = Numbers.of(estimate), sign * move.value, move.stderr
        if not change.reason and estimate.high <= (change.tolerance or 0.0):
            change.answer = "not worse"
    return changes


def _sample(places: list[dict[int, MetricRecord]], runs: int, sign: int, *, either_way: bool) -> Sample:
    """Of one side, turned so that larger is worse, unless it can worsen `either_way`."""
    values, stderrs = np.full((2, runs, len(places)), np.nan)
    for place, metrics in enumerate(places):
        for run, metric in metrics.items():
            if metric.sound and (estimate := metric.tracked.estimate()):
                values[run, place] = abs(estimate.value) if metric.signed and not either_way else sign * estimate.value
                stderrs[run, place] = estimate.stderr
    return Sample(values, stderrs)


def _means(sample: Sample) -> np.ndarray:
    return np.ma.masked_invalid(sample.values).mean(axis=0).filled(np.nan)


def _tolerance(column: _Column, level: float, share: float) -> float:
    """The share of the error that the limit allows, or of A's if that is larger; or the threshold file's tolerance."""
    if column.stated is not None:
        return column.stated
    metric = next(metric for metric in reversed(column.metrics) if metric.verdict != "unchecked")
    loss, limit = column.metrics[0].loss or Loss.VALUE, metric.min if metric.better == "higher" else metric.max
    sizes = [(1, limit), (_OWN_WEIGHT, level)]
    errors = [weight * loss.error_at(size) for weight, size in sizes if size is not None and np.isfinite(size)]
    error = max(errors, default=0.0)
    # The default for two runs is a quarter of the default here, and must not undo a smaller share.
    return max(share * error, metric.tolerance if metric.tolerance > TOLERANCE * error else 0.0)


def _find_worse(changes: list[Change], false_alarm: float) -> None:
    """Worse means a change that is clearly there, and whose best estimate is beyond the tolerance."""
    tested = [(one, estimate) for one in changes if (estimate := one.worsening.estimate())]
    worsenings = [Worsening(estimate.value, estimate.stderr, estimate.dof, 0.0) for _, estimate in tested]
    # One that can worsen either way has two chances to look worse by luck, so it counts as two tests.
    worsenings += [Worsening(0.0, 1.0, 1.0, 0.0) for one, _ in tested if one.either_way]
    for index in significant(worsenings, false_alarm):
        change, estimate = tested[index]
        if estimate.value > (change.tolerance or 0.0):
            change.answer, change.reason, change.problem = "worse", None, None
