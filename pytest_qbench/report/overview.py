"""What every summary says first: the verdict, and what went wrong where."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from pytest_qbench.acceptance.rule import SEVERITY, Verdict
from pytest_qbench.circuits.parts import parts_text
from pytest_qbench.devices.claims import Claim, claimed_values
from pytest_qbench.inputs.names import plural
from pytest_qbench.report import comparison_words as words
from pytest_qbench.report.undecided import undecided_parts
from pytest_qbench.storage.comparison import Change, Comparison, Reason
from pytest_qbench.storage.datasheet import SoldFigure
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import Cost, RunRecord
from pytest_qbench.storage.run_folder import time_in
from pytest_qbench.storage.usable import PartOut

SYMBOLS = {"pass": "✓", "fail": "✗", "inconclusive": "?", "error": "!", "unchecked": "–", "skipped": "–"}
_MOST_PARTS = 8
_CLAIMS = {
    "prx_infidelity": ("PRX infidelity", 100, "%"),
    "cz_infidelity": ("CZ infidelity", 100, "%"),
    "move_infidelity": ("MOVE infidelity", 100, "%"),
    "readout_error": ("readout error", 100, "%"),
    "t1_us": ("T1", 1, " µs"),
    "t2_echo_us": ("T2 echo", 1, " µs"),
    "prx_duration_ns": ("PRX duration", 1, " ns"),
    "cz_duration_ns": ("CZ duration", 1, " ns"),
}


@dataclass(frozen=True)
class Problem:
    """`test` is empty for a problem that no single test reported."""

    verdict: Verdict
    where: str
    message: str
    hint: str = ""
    test: str = ""
    anchor: str = ""
    width: int = 0


def headline(record: RunRecord) -> str:
    """The verdict in words, such as "NOT ACCEPTED: failed"."""
    without = f" without {parts_text(record.excluded)}" if record.excluded else ""
    if record.accepted:
        out = [part.qubits for part in parts_out(record) if part.qubits not in record.excluded]
        undecided = undecided_parts(record) if out else set()
        bad, unsure = [part for part in out if part not in undecided], [part for part in out if part in undecided]
        states = [f"{_some_parts(bad)} out{_known(record, bad)}"] if bad else []
        if unsure:
            states.append(f"{_some_parts(unsure)} undecided")
        if states:
            without += f" with {', and '.join(states)}"
        return f"ACCEPTED{without}" + ("" if record.verdict == "pass" else ", with inconclusive results allowed")
    reason = {"fail": "failed", "error": "error, no judgement of the device"}.get(record.verdict, record.verdict)
    return f"NOT ACCEPTED{without}: {reason}{'' if record.complete else ' (incomplete)'}"


def _some_parts(parts: list[tuple[str, ...]]) -> str:
    more = f" and {len(parts) - _MOST_PARTS} more" if len(parts) > _MOST_PARTS else ""
    return parts_text(parts[:_MOST_PARTS]).replace(",", ", ") + more


def _known(record: RunRecord, out: list[tuple[str, ...]]) -> str:
    """Which of the parts that are out have a known issue."""
    if not (known := [part for part in record.known_parts if part in out]):
        return ""
    return " (known issue)" if set(known) == set(out) else f" (known issue: {parts_text(known[:_MOST_PARTS])})"


def parts_out(record: RunRecord) -> list[PartOut]:
    """Those that are not usable."""
    return record.usable.out if record.usable else []


def whole_chip(record: RunRecord) -> list[str]:
    """If the chip was judged as a whole: the limits that held, and the parts that are out or undecided."""
    if not record.chip_checks:
        return []
    lines = [f"Whole chip: {check.message}" for check in record.chip_checks if check.verdict == "pass"]
    undecided = undecided_parts(record)
    for word, is_undecided in (("out", False), ("undecided", True)):
        own = [part for part in parts_out(record) if (part.qubits in undecided) == is_undecided]
        lines += [f"{word.capitalize()}: {parts_text([part.qubits])}: {part.reason}" for part in own[:_MOST_PARTS]]
        if own[_MOST_PARTS:]:
            lines.append(f"Also {word}: {parts_text(part.qubits for part in own[_MOST_PARTS:])}")
    return lines


def datasheet_lines(record: RunRecord) -> list[str]:
    """The figures that a machine is sold by, less the missed guarantees, which are among the problems."""
    figures = [figure for figure in record.datasheet if figure.verdict in ("pass", "unchecked")]
    plain = "; ".join(f"{figure.title}: {figure.measured}" for figure in figures if not figure.guaranteed)
    lines = [f"Datasheet: {_guarantee(figure)}" for figure in figures if figure.guaranteed]
    return [*lines, f"Measured {plain}"] if plain else lines


def _guarantee(figure: SoldFigure) -> str:
    measured = f"; measured {figure.measured}" if figure.measured else ""
    return f"{figure.status}: {figure.title} {figure.guaranteed}{measured}"


def can_resume(record: RunRecord) -> bool:
    """Whether the run began its tests, and stopped short."""
    is_plain = not (record.analysis_of or record.recheck)
    return is_plain and not record.complete and bool(record.cost.jobs or record.tests)


def measured_at(record: RunRecord) -> datetime | None:
    """When its counts were taken, if that is known. A new analysis is younger than they are."""
    return time_in(record.analysis_of) if record.analysis_of else record.created


def repeating(record: RunRecord) -> str:
    """The command that made the run, or one that does the same."""
    if record.analysis_of:
        return shlex.join(["qbench", "analyse", record.analysis_of, f"--thresholds={record.thresholds}"])
    return f"qbench recheck {record.recheck.of}" if record.recheck else record.command


def device_label(name: str, emulated: bool) -> str:
    """The name, marked if it is an emulator's."""
    return f"{name} (EMULATED)" if emulated else name


def device_line(record: RunRecord) -> str:
    """The run's device, marked if it is an emulator."""
    return device_label(record.device.name, record.device.emulated)


def tally(record: RunRecord) -> str:
    """How many metrics got each verdict, such as "1 fail, 39 pass". Those without any limit are not counted."""
    verdicts = [metric.verdict for metric in record.metrics if metric.verdict != "unchecked" or metric.unapplied]
    parts = [f"{verdicts.count(verdict)} {verdict}" for verdict in reversed(SEVERITY) if verdict in verdicts]
    if record.regressions:
        parts.append(f"{len(record.regressions)} regressed")
    return ", ".join(parts) or "nothing checked"


def cost_line(cost: Cost) -> str:
    """Shots, circuits, jobs and device time, in words."""
    jobs = plural(cost.jobs, "job")
    return f"{cost.shots:,} shots, {cost.circuits:,} circuits, {jobs}, about {duration(cost)} of device time"


def duration(cost: Cost) -> str:
    """The estimated device time, in seconds or minutes."""
    seconds = cost.estimated_seconds
    return f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"


def claim_ranges(claims: Sequence[Claim]) -> dict[str, str]:
    """The vendor's figures across the chip, such as {"CZ infidelity": "0.83% to 1.1%"}."""
    ranges = {}
    for name, (title, scale, unit) in _CLAIMS.items():
        if values := claimed_values(claims, name).values():
            ends = dict.fromkeys(f"{scale * end:.3g}{unit}" for end in (min(values), max(values)))
            ranges[title] = " to ".join(ends)
    return ranges


def claimed_for(record: RunRecord) -> Callable[[MetricRecord], str]:
    """A function that gives the vendor's figure for a metric, or the predicted one, in the metric's unit; or ""."""
    numbers = {(claim.name, claim.qubits): claim.value for claim in record.claimed if not isinstance(claim.value, str)}

    def text(metric: MetricRecord) -> str:
        value = numbers.get((metric.claim, metric.qubits))
        return predicted(metric) if value is None else f"{value:.3g}"

    return text


def predicted(metric: MetricRecord) -> str:
    """Such as "predicted 0.912"; empty if it has no prediction."""
    value = metric.predicted
    return "" if value is None else f"predicted {value:{'.3f' if value >= 0.1 else '.2g'}}"


def summarised(record: RunRecord) -> list[MetricRecord]:
    """The metrics that summaries list: those with a limit, and the figures that a lab signs for."""
    return [metric for metric in record.metrics if metric.verdict != "unchecked" or metric.shown]


def comparison_lines(comparison: Comparison) -> list[str]:
    """What a run says of its comparison: the counts, and what was left out or measured otherwise."""
    own = (change for change in comparison.changes if change.reason is not Reason.MISSING)
    return [
        words.against(comparison),
        *words.not_compared(own, comparison.method),
        *words.measured_otherwise(comparison),
    ]


def problems(record: RunRecord) -> list[Problem]:
    """The gravest first and, among those, the most local: that is where to start looking."""
    found: list[Problem] = []
    alike: dict[tuple[Verdict, str], list[str]] = {}
    for problem in problems_in_tests(record):
        if problem.anchor:
            found.append(problem)
        else:  # one outage is one problem, however many tests it broke
            alike.setdefault((problem.verdict, problem.message), []).append(problem.test)
    for (verdict, message), ids in alike.items():
        where = f"{ids[0]} and {len(ids) - 1} more" if len(ids) > 1 else ids[0]
        found.append(Problem(verdict, where, message, test=where))
    found += gate_problems(record)
    return sorted(found, key=lambda problem: (-SEVERITY.index(problem.verdict), problem.width))


def problems_in_tests(record: RunRecord, *, waived: bool = True) -> list[Problem]:
    """Each metric that did not pass, with or without the `waived` ones; and each test that broke by itself."""
    found = [
        Problem(
            metric.verdict,
            f"{metric.benchmark} {metric.where}",
            metric.message or "",
            metric.hint or "",
            metric.test or "",
            metric.measurement or "none",
            len(metric.qubits),
        )
        for metric in record.metrics
        if metric.troubled and not metric.excused and (waived or not metric.waived)
    ]
    for test in record.tests:
        if (test.verdict == "fail" or test.verdict == "error") and not test.judged:
            found.append(Problem(test.verdict, test.id, test.message, test=test.id))
    return found


@dataclass(frozen=True)
class Group:
    """Problems that are shown as one. `first` is the gravest."""

    title: str
    first: Problem
    messages: list[str]

    @property
    def lines(self) -> list[str]:
        """The messages, then the advice."""
        return [*self.messages, self.first.hint] if self.first.hint else self.messages


def grouped(record: RunRecord, *, by_test: bool = False) -> list[Group]:
    """By place or, where there is one, by test."""
    groups: dict[str, list[Problem]] = {}
    for problem in problems(record):
        groups.setdefault((by_test and problem.test) or problem.where, []).append(problem)
    return [
        Group(title, group[0], list(dict.fromkeys(one.message for one in group))) for title, group in groups.items()
    ]


def gate_problems(record: RunRecord) -> list[Problem]:
    """Those that fail the run though no single test did: regressions, errors of the whole run, and shortfalls."""
    found = [
        Problem(
            "fail",
            f"{change.benchmark} {change.where}",
            regression(change, record),
            change.hint or "",
            anchor=change.measurement,
            width=len(change.qubits),
        )
        for change in record.regressions
    ]
    found += [
        Problem(one.verdict, "the whole chip", one.message) for one in record.chip_checks if one.verdict != "pass"
    ]
    missed = [figure for figure in record.datasheet if figure.verdict not in ("pass", "unchecked")]
    found += [Problem(figure.verdict, "the datasheet", _guarantee(figure)) for figure in missed]
    found += [Problem("error", "the run", error, width=10**6) for error in record.errors]
    return found + [Problem("inconclusive", "the run", shortfall, width=10**6) for shortfall in record.shortfalls]


def regression(change: Change, record: RunRecord) -> str:
    """One of the run's regressions, in words."""
    return words.sentence(change, record.comparison) if record.comparison else ""


def notes(record: RunRecord) -> list[str]:
    """What a reader should know beside the verdict."""
    found = []
    if record.analysis_of:
        found.append(f"A new analysis of the counts of run {record.analysis_of}.")
    if record.device.faults:
        found.append(f"Injected faults: {', '.join(record.device.faults)}")
    if record.device.unusual_options:
        found.append(f"Run options: {record.device.unusual_options}")
    if built := record.device.composites:
        where = "Each CZ" if len(built) == len(record.device.couplers) else f"The CZ on {', '.join(built)}"
        found.append(
            f"{where} is built from {' or '.join(dict.fromkeys(built.values()))} and pulses. A pair's figures are "
            "those of that composite, not of one gate, and its phases are no knobs of the lab's."
        )
    if resonator := record.device.resonator:
        found.append(
            f"A CZ here is a MOVE into {resonator.name}, a CZ with it, and a MOVE back; a pair's figures are of "
            "all three. One pair is measured for each qubit, and the others follow from those."
        )
    if untested := record.device.untested:
        found.append(f"No CZ can be built from {' or '.join(untested)}, so pairs that have no other gate are left out.")
    found += record.notes
    found += dict.fromkeys(f"Skipped: {test.message}" for test in record.tests if test.verdict == "skipped")
    if unapplied := [metric for metric in record.metrics if metric.unapplied]:
        found.append(f"{len(unapplied)} measured metric(s) have a limit that no test applied.")
    return found
