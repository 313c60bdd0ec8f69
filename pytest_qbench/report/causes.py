"""A run's causes in words, the same for every output."""

import shlex
from collections import Counter, defaultdict

from pytest_qbench.acceptance.rule import SEVERITY
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.protocols import builtin_names
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.report import overview
from pytest_qbench.runs.misses import needs_a_whole_run
from pytest_qbench.storage.causes import Cause
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord

_MOST_TESTS = 4
# From this many causes of one kind on, short outputs list their places in one line.
_FOLDED_FROM = 4
# The options that say which device and which part of it a run was on, and what it was judged by.
_SETTING = (
    "--device",
    "--qbench-qubits",
    "--qbench-exclude",
    "--qbench-thresholds",
    "--qbench-baseline",
    "--qbench-alarms",
)


def symptoms(record: RunRecord) -> dict[str, MetricRecord]:
    """By test id: the gravest metric of each test that missed a limit or has regressed."""
    regressed = {(change.measurement, change.name) for change in record.regressions}
    found = [
        metric
        for metric in record.metrics
        if (metric.verdict in ("fail", "inconclusive") and not (metric.waived or record.is_known(metric)))
        or (metric.measurement, metric.name) in regressed
    ]
    gravest = {metric.test_id: metric for metric in sorted(found, key=lambda metric: SEVERITY.index(metric.verdict))}
    return {metric.test_id: gravest[metric.test_id] for metric in found}


def unfolded(record: RunRecord, *, by_test: bool = True) -> list[overview.Group]:
    """The problems that are told by themselves, since no cause stands for them.

    So are those of a project's own benchmarks, whose hints may know more than the diagnosis does.
    """
    tests = {test for cause in record.diagnosis if cause.kind != "unexplained" for test in cause.explains}
    built_in = builtin_names()
    told = {metric.measurement for metric in record.metrics if metric.test_id in tests and metric.benchmark in built_in}
    return [
        group
        for group in overview.grouped(record, by_test=by_test)
        if group.first.anchor not in told or group.first.verdict == "error"
    ]


def tally(record: RunRecord) -> str:
    """Such as "1 cause explains all 15 tests that did not pass"; empty if there is nothing to say."""
    if not (record.diagnosis or record.close_calls):
        return ""
    causes = [cause for cause in record.diagnosis if cause.kind != "unexplained"]
    explained, total = len({test for cause in causes for test in cause.explains}), len(symptoms(record))
    tests = (
        "the test"
        if total == 1
        else f"all {total} tests"
        if explained in (0, total)
        else f"{explained} of the {total} tests"
    )
    tests = "both tests" if tests == "all 2 tests" else tests
    if causes:
        return f"{len(causes)} {'cause explains' if len(causes) == 1 else 'causes explain'} {tests} that did not pass"
    if not record.diagnosis:
        return f"{tests} that did not pass {'is' if total == 1 else 'are'} too close to call"
    return f"no known cause explains {tests.replace('all', 'the')} that did not pass"


def seen_in(cause: Cause, record: RunRecord) -> list[str]:
    """The tests that a cause explains: a line for each of a few, and otherwise their number by benchmark."""
    known = symptoms(record)
    own = [known[test] for test in cause.explains if test in known]
    if len(own) > _MOST_TESTS or cause.kind == "unexplained":  # the tests of that kind are told by themselves
        counts = Counter(metric.benchmark for metric in own)
        return [f"Seen in {', '.join(f'{benchmark} ({count})' for benchmark, count in counts.items())}."]
    changes = {(change.measurement, change.name): overview.regression(change, record) for change in record.regressions}
    return [
        f"{'INCONCLUSIVE' if metric.verdict == 'inconclusive' else 'FAILED'} {metric.test_id}: "
        f"{metric.message if metric.troubled else changes[metric.measurement, metric.name]}"
        for metric in own
    ]


def explained(cause: Cause, record: RunRecord) -> list[str]:
    """A cause's lines: what is wrong, what to do, what that gains, and where it showed."""
    return [*filter(None, (cause.finding, cause.advice, cause.outlook)), *seen_in(cause, record)]


def folded(record: RunRecord) -> list[list[str]]:
    """The lines of each cause. Many of one kind are told as the worst of them, and the places of the others."""
    kinds = defaultdict(list)
    for cause in record.diagnosis:
        kinds[cause.kind].append(cause)
    blocks = []
    for cause in record.diagnosis:
        alike = kinds[cause.kind]
        if len(alike) < _FOLDED_FROM:
            blocks.append(explained(cause, record))
        elif cause is alike[0]:
            places = [place_name(other.qubits) or f"job {other.value:g}" for other in alike[1:]]
            more = f" and {len(places) - 12} more" if len(places) > 12 else ""
            blocks.append([*explained(cause, record), f"Likewise: {', '.join(places[:12])}{more}."])
    return blocks


def close_calls(record: RunRecord, most: int | None = None) -> list[str]:
    """What would decide each of them, or of the first `most`."""
    lines = []
    for call in record.close_calls[:most]:
        what = f"{call.benchmark} {call.where}: {call.name} is too close to call"
        if call.more_shots is None:
            lines.append(f"{what}, and so near its limit that more shots would hardly help.")
        else:
            lines.append(f"{what}. About {call.more_shots:,} more shots would decide it.")
    rest = len(record.close_calls) - len(lines)
    return [*lines, f"{rest} more are too close to call."] if rest else lines


def next_step(record: RunRecord) -> str:
    """The cheapest command that shows whether the causes are gone, or that settles what is open."""
    words = shlex.split(record.command)
    command = ["pytest", *(word for word in words if word.partition("=")[0] in _SETTING)]
    if record.recheck:
        return "" if record.accepted or record.recheck.beyond else f"Then check again: qbench recheck {record.run_id}"
    if not (record.diagnosis or record.close_calls) or len(command) == 1:
        return ""
    known, causes = symptoms(record), record.diagnosis
    benchmarks = [{known[test].benchmark for test in cause.explains if test in known} for cause in causes]
    benchmarks += [{call.benchmark} for call in record.close_calls]
    health = {benchmark.name for benchmark in Registry() if benchmark.runs_at("health")}
    # A benchmark that is named runs at any level.
    further = sorted({min(own) for own in benchmarks if own and own.isdisjoint(health)})
    unsure = any(cause.alternatives or cause.kind == "unexplained" for cause in causes)
    probing = {benchmark.name for benchmark in Registry() if benchmark.model_use.probes}
    probed = any(measured.benchmark in probing for measured in record.measurements)
    if unsure and not probed:
        return f"To tell more: {shlex.join([*command, '--qbench-level=health', '--qbench-builtin-suites'])}"
    if any(cause.alternatives for cause in causes):
        timing = {one.name for one in Registry() if any(spec.quantity == "t1" for spec in one.metrics)}
        telling = " or ".join(sorted(timing | probing))
        return f"To tell more: {shlex.join([*command, '--qbench-level=full', '-m', telling])}"
    if causes and _can_recheck(record):
        return f"Then check again: qbench recheck {record.run_id}"
    command += ["-m", " or ".join([*sorted(health), *further])] if further else ["--qbench-level=health"]
    if any(metric.about != "parts" and metric.benchmark in further for metric in record.metrics):
        command += [
            word for word in words if word.startswith(("--qbench-circuit=", "--qbench-parameter=", "--qbench-layout="))
        ]
    if not causes:
        # Under a cap, an adaptive run may take many times the usual shots where a verdict is open.
        more = sum(call.more_shots or 0 for call in record.close_calls)
        adaptive = ["--qbench-adaptive", f"--qbench-max-shots={record.cost.shots + 3 * more}"]
        return f"To take them: {shlex.join([*command, *adaptive])}" if more else ""
    return f"Then check again: {shlex.join(command)}"


def _can_recheck(record: RunRecord) -> bool:
    """Whether that could measure all that did not pass."""
    is_folder = (record.device.address or "").startswith("folder/")
    has_more = record.shortfalls or any(test.verdict == "fail" and not test.judged for test in record.tests)
    is_plain = not any(metric.options for metric in symptoms(record).values())
    return record.complete and is_plain and not (is_folder or has_more or needs_a_whole_run(record))


def whose_figures(record: RunRecord) -> str:
    """Why a cause's figures need not be the map's; empty if no cause has figures from the model."""
    if not any(cause.outlook for cause in (*record.diagnosis, *record.improvements)):
        return ""
    text = (
        "These figures come from the error model, which is fitted to all the counts. "
        "The map and the sheet show each benchmark's own measurement, so the two can differ a little."
    )
    quantities = {metric.quantity for metric in record.metrics}
    if "cycle_error" in quantities and "cz_infidelity" not in quantities:
        text += " The map's process error is larger: 5/4 of the CZ's infidelity, and that of the pulses around it."
    return text


def improvement(cause: Cause) -> str:
    """One of an accepted run's avoidable errors, and what it is worth."""
    return f"{cause.finding} {cause.outlook}"
