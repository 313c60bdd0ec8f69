"""A comparison's verdict. Whether side B is accepted is decided here, whichever method compared it."""

from collections.abc import Iterator

from pytest_qbench.acceptance.rule import Verdict, worst
from pytest_qbench.protocols.interface.quantities import GATE_ERRORS
from pytest_qbench.storage.comparison import Change, Comparison, Method, Reason

# So many standard errors beyond its tolerance, a metric with other settings is too suspect to be passed over.
_SUSPECT = 5.0


def conclude_comparison(comparison: Comparison, *, require_whole: bool = False) -> None:
    """Set its answer and its verdict. Doing so again changes nothing.

    A comparison that is a gate by itself passes only if every metric was compared, and is not worse. Within a run the
    limits judge too, and so what the baseline or the history never measured does not stand in the way.
    """
    if comparison.complete:
        comparison.errors = comparison.errors or list(_errors(comparison))
        comparison.shortfalls = list(_shortfalls(comparison, require_whole))
    verdicts: list[Verdict] = ["pass"]
    verdicts += ["fail"] if comparison.having("worse") else []
    verdicts += ["error"] if comparison.errors else []
    is_open = not comparison.method.within_run and (comparison.having("undecided") or comparison.unseen)
    verdicts += ["inconclusive"] if is_open or comparison.shortfalls else []
    comparison.verdict = worst(verdicts) if comparison.complete else "error"
    comparison.accepted = comparison.verdict == "pass"
    comparison.answer = "worse" if "fail" in verdicts else "not worse" if comparison.accepted else "undecided"


def _errors(comparison: Comparison) -> Iterator[str]:
    if comparison.method is Method.HISTORY or any(not change.reason for change in comparison.changes):
        return
    if comparison.method is not Method.BASELINE:
        yield "No metric could be compared." if comparison.changes else "No metric with a limit was measured."
    # A part that had no number, and has one now, has been repaired.
    elif not any(change.reason is Reason.UNSOUND_A and change.b is not None for change in comparison.changes):
        yield f"No metric could be compared with the baseline {comparison.baseline}."


def _shortfalls(comparison: Comparison, require_whole: bool) -> Iterator[str]:
    if not comparison.method.within_run:
        if require_whole and comparison.partial:
            yield "--require-whole: the runs are partial."
        return
    baseline, advice = f"the baseline {comparison.baseline}", "name a run with today's settings as the baseline"
    other = [change for change in comparison.changes if change.reason is Reason.OTHER_SETTINGS]
    if require_whole and (gaps := comparison.gaps):
        lacks = f"{baseline} lacks {len(gaps)} case(s), such as {gaps[0]}"
        yield f"--qbench-require-whole: {lacks}; name a whole run as the baseline."
    if require_whole and comparison.lost:
        yield (
            f"--qbench-require-whole: the history used to judge {', '.join(comparison.lost)}, and now cannot. "
            "If that is meant, let it start anew: qbench baseline accept --reason TEXT"
        )
    if comparison.method is Method.HISTORY:
        return
    if suspects := [change for change in other if _is_suspect(change, comparison)]:
        yield f"{_named(suspects[0])} looks worse than in {baseline}, which measured it otherwise; {advice}."
    elif require_whole and other:
        measured = f"{baseline} measured {len(other)} metric(s) with other settings, such as {_named(other[0])}"
        yield f"--qbench-require-whole: {measured}; {advice}."


def _is_suspect(change: Change, comparison: Comparison) -> bool:
    """Whether it looks clearly worse, and no gate on its qubits was compared in its place."""
    estimate = change.worsening.estimate()
    if not estimate or estimate.value < (change.tolerance or 0.0) + _SUSPECT * estimate.stderr:
        return False
    width, qubits = min(len(change.qubits), 2), set(change.qubits)
    gates = (one for one in comparison.having("worse", "not worse") if one.quantity in GATE_ERRORS)
    return not any(len(gate.qubits) == width and set(gate.qubits) <= qubits for gate in gates)


def _named(change: Change) -> str:
    return f"{change.benchmark} {change.where} {change.name} ({'; '.join(change.changed) or 'its circuits'})"
