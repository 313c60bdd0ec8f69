"""The words for a comparison, which the terminal, Markdown, JUnit XML and the pages all use."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from pytest_qbench.acceptance.rule import Verdict
from pytest_qbench.report.units import Unit
from pytest_qbench.storage.comparison import Change, Comparison, Method, Reason
from pytest_qbench.storage.metrics import Numbers

# The gravest first, each with the verdict whose colour it has.
WORDS: dict[str, Verdict] = {
    "worse": "fail",
    "undecided": "inconclusive",
    "not compared": "inconclusive",
    "better": "pass",
    "not worse": "pass",
    "not judged": "unchecked",
}
_REASONS = {
    Reason.OTHER_SETTINGS: "other settings",
    Reason.NEW: "new, as {a} lacks it",
    Reason.MISSING: "missing, as {b} lacks it",
    Reason.UNSOUND_A: "no sound number in {a}",
    Reason.UNSOUND_B: "no sound number in {b}",
    Reason.TOO_FEW_RUNS: "too few runs measured it",
    Reason.NO_DIRECTION: "neither higher nor lower is better",
    Reason.NEWER: "new, as the release of {a} did not measure it",
    Reason.NOT_RECORDED: "an earlier release did not record why",
    Reason.KNOWN: "its part has a known issue",
    Reason.OPEN_ALARM: "it is worse than usual, and its alarm does not fail this run",
}
_SIDES = {Method.BASELINE: ("the baseline", "this run"), Method.HISTORY: ("the history", "this run")}
_MOST_LINES, _MOST_NAMES = 10, 3
_AS_STORED = Unit()


def word(change: Change) -> str:
    """One of `WORDS`."""
    if change.reason:
        return "not compared" if change.unseen else "not judged"
    return "better" if change.improved else change.answer


def headline(comparison: Comparison) -> str:
    """The verdict of a comparison that is a gate by itself."""
    if comparison.verdict == "error":
        return "NOT ACCEPTED: error, no judgement" + ("" if comparison.complete else " (incomplete)")
    if comparison.accepted:
        allowed = "the tolerance and shot noise" if is_of_one(comparison) else "the tolerance"
        return f"ACCEPTED: B is not worse than A by more than {allowed}"
    if comparison.answer == "worse":
        return "NOT ACCEPTED: B is worse than A"
    if comparison.unseen:
        return "NOT ACCEPTED: undecided, as not everything could be compared"
    return "NOT ACCEPTED: undecided"


def finding(comparison: Comparison) -> str:
    """A heading for its changes, such as "2 metrics got worse"."""
    counts = Counter(map(word, comparison.changes))
    if not comparison.having("worse", "not worse", "undecided"):
        return "Nothing was compared"
    for found, text in (
        ("worse", "got worse"),
        ("undecided", "may be worse"),
        ("not compared", "could not be compared"),
    ):
        if counts[found]:
            return f"{counts[found]} {'metric' if counts[found] == 1 else 'metrics'} {text}"
    return "No metric is worse by more than is tolerated"


def is_of_one(comparison: Comparison) -> bool:
    """Whether side B is a single run."""
    return comparison.method not in (Method.GROUPS, Method.ROUNDS)


def counted(comparison: Comparison) -> str:
    """Such as "2 worse, 21 not worse, 3 not compared (3 new)"."""
    words, reasons = Counter(map(word, comparison.changes)), Counter(change.reason for change in comparison.unseen)
    parts = [f"{words[one]} {one}" for one in ("worse", "undecided", "better", "not worse") if words[one]]
    for reason, text in ((Reason.OPEN_ALARM, "with an open alarm"), (Reason.KNOWN, "with a known issue")):
        if count := sum(change.reason is reason for change in comparison.changes):
            parts.append(f"{count} {text}")
    if reasons:
        why = ", ".join(f"{reasons[reason]} {reason}" for reason in Reason if reasons[reason])
        parts.append(f"{reasons.total()} not compared ({why})")
    return ", ".join(parts)


def tally(comparison: Comparison) -> str:
    """Such as "EMULATED; 4 of 4 rounds; 2 worse, 21 not worse"."""
    a, b = len(comparison.a.runs), len(comparison.b.runs)
    parts = []
    if comparison.emulated:
        parts.append("EMULATED")
    if comparison.partial:
        parts.append("PARTIAL")
    if comparison.rounds:
        parts.append(f"{a} of {comparison.rounds} rounds")
    elif max(a, b) > 1:
        parts.append(f"{a} and {b} runs")
    return "; ".join(filter(None, [*parts, counted(comparison)]))


def against(comparison: Comparison) -> str:
    """The line that a run has of its comparison."""
    age = f" ({comparison.baseline_age})" if comparison.baseline_age else ""
    a = "the device's usual levels" if comparison.method is Method.HISTORY else f"baseline {comparison.baseline}{age}"
    switched = "".join(f"; changed {change}" for change in comparison.switched)
    return f"Against {a}: {counted(comparison) or 'no metrics'}{switched}"


def rule(comparison: Comparison) -> str:
    """How to read its table."""
    if comparison.method is Method.HISTORY:
        return (
            "A is the usual level, with its ordinary range, and B is this run. A place is undecided once it has "
            "worsened by more than “worse beyond”, and worse if it stays so."
        )
    if not is_of_one(comparison):
        return (
            "To be not worse, the whole 95% interval of “B worse by” must be within the tolerance, on the green side."
        )
    sides = "A is the baseline, and B is this run. " if comparison.method.within_run else ""
    return (
        f"{sides}A metric is worse once it has worsened by more than “worse beyond”, which allows for its tolerance "
        "and for shot noise. Between two runs close in time, the chance of any false alarm is at most "
        f"{100 * (comparison.false_alarm or 0):g}%."
    )


def allowance(change: Change, comparison: Comparison) -> float | None:
    """The worsening that its table holds it against."""
    return change.threshold if is_of_one(comparison) else change.tolerance


def ordered(comparison: Comparison) -> list[Change]:
    """The gravest first: among the bad ones the most local, and among those that pass the whole chip's."""

    def rank(one: Change) -> tuple[int, bool, float]:
        size = (one.worsening.value or one.change or 0.0) / (allowance(one, comparison) or float("inf"))
        return list(WORDS).index(word(one)), (0 < len(one.qubits) <= 2) == (one.answer == "not worse"), -size

    return sorted(comparison.changes, key=rank)


def notable(comparison: Comparison) -> list[Change]:
    """Those that a run's page lists."""
    return [one for one in ordered(comparison) if one.changed or word(one) not in ("not worse", "not judged")]


def header(comparison: Comparison) -> tuple[str, ...]:
    """Of a table of `cells`."""
    allowed = "worse beyond" if is_of_one(comparison) else "tolerance"
    return "benchmark", "case", "metric", "A", "B", "B worse by", allowed, "answer"


def cells(change: Change, comparison: Comparison, unit: Unit = _AS_STORED) -> tuple[str, ...]:
    """A row under `header`."""
    a, b = (unit.interval(numbers) if numbers else "" for numbers in (change.before, change.after))
    allowed = None if change.reason else allowance(change, comparison)
    size = "" if change.worsening.value is None else unit.of_differences.interval(change.worsening)
    return (
        change.benchmark,
        change.where,
        change.name,
        a,
        b,
        size,
        unit.of_differences.number(allowed, 2) if allowed else "",
        word(change),
    )


def remark(change: Change, method: Method) -> str:
    """Why it was not compared, and what differed in how it was measured; often empty."""
    a, b = _SIDES.get(method, ("A", "B"))
    details = "; ".join(filter(None, [change.problem, *change.changed]))
    if not change.reason:
        return details
    reason = _REASONS[change.reason].format(a=a, b=b)
    return f"{reason} ({details})" if details else reason


def sentence(change: Change, comparison: Comparison, unit: Unit = _AS_STORED) -> str:
    """Why a change did not pass."""
    why = remark(change, comparison.method)
    if change.reason:
        return f"{change.name}: {why}"
    verb = "regressed" if change.answer == "worse" else "went"
    before, after = (unit.interval(numbers or Numbers()) for numbers in (change.before, change.after))
    text = f"{change.name} {verb} from {before} to {after}"
    if change.worsening.estimate() and not is_of_one(comparison):
        size = unit.of_differences.interval(change.worsening)
        tolerated = unit.of_differences.number(change.tolerance or 0.0, 2)
        text += f": worse by {size}, where {tolerated} is tolerated"
    return f"{text} ({why})" if why else text


def not_compared(changes: Iterable[Change], method: Method, start: str = "Not compared") -> list[str]:
    """A line for each reason, with the metrics that it holds for."""
    return _grouped((change for change in changes if change.unseen), method, start)


def measured_otherwise(comparison: Comparison) -> list[str]:
    """A line for each difference in how the sides measured what was compared all the same."""
    changes = [change.model_copy(update={"problem": None}) for change in comparison.changes if change.changed]
    return _grouped((change for change in changes if not change.reason), comparison.method, "Compared despite a change")


def remarks(comparison: Comparison) -> list[str]:
    """What was not compared, the knobs that moved, the errors and notes, and what to do next."""
    lines = [*not_compared(comparison.changes, comparison.method), *measured_otherwise(comparison)]
    lines += [f"Changed: {change}" for change in comparison.switched]
    lines += _some([f"Moved: {knob.message}" for knob in comparison.knobs], "knobs moved")
    if comparison.knobs:
        entry = next((knob.entry for knob in comparison.knobs if knob.entry), "METRIC = { tolerance = SIZE }")
        lines.append(f"To gate on a knob, give its metric a tolerance in the threshold file, as in {entry}.")
    lines += [*(f"Error: {error}" for error in comparison.errors), *comparison.shortfalls]
    lines += [f"Note: {note}" for note in comparison.notes]
    for name, side in (("A", comparison.a), ("B", comparison.b)):
        if missed := len(side.runs) - side.accepted:
            runs = f"{missed} of {name}'s {len(side.runs)} runs did not pass the limits"
            runs = f"{name}'s run was not accepted" if is_of_one(comparison) else runs
            lines.append(f"Note: {runs}, which is not judged here.")
    if comparison.rounds and not comparison.complete:
        lines.append(f"To finish it without repeating any shots, add --resume={comparison.id}")
    elif comparison.verdict == "inconclusive" and comparison.unseen:
        option = "leave parts out with --exclude" if comparison.rounds else "name the benchmarks to compare with --only"
        if all(change.is_throughput for change in comparison.unseen):
            option = "add --throughput-tolerance=off"
        lines.append(f"To judge the rest alone, {option}.")
    elif comparison.verdict == "inconclusive" and (repeats := _repeats(comparison)):
        unit = "rounds" if comparison.rounds else "runs of each"
        lines.append(f"About {repeats} {unit} would decide it, if these values hold.")
    return lines


def _grouped(changes: Iterable[Change], method: Method, start: str) -> list[str]:
    groups = defaultdict(list)
    for change in changes:
        groups[remark(change, method)].append(f"{change.benchmark} {change.where} {change.name}")
    lines = []
    for why, names in groups.items():
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        lines.append(f"{start}, {why}: {', '.join(names[:_MOST_NAMES])}{more}")
    return _some(lines, "such lines are left out")


def _some(lines: list[str], rest: str) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"{len(lines) - _MOST_LINES} more {rest}."]


def _repeats(comparison: Comparison) -> int | None:
    """None if more data would not help, or only far too many."""
    needed = []
    for one in comparison.having("undecided"):
        if not (estimate := one.worsening.estimate()) or one.tolerance is None:
            return None
        margin = one.tolerance - estimate.value if estimate.value < one.tolerance else estimate.value / 2
        needed.append(((estimate.high - estimate.value) / max(margin, 1e-12)) ** 2)
    return 2 * round(len(comparison.a.runs) * max(1.0, *needed)) if needed and max(needed) < 25 else None
