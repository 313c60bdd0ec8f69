"""Plain text for a terminal."""

import time
from collections.abc import Callable

from pytest_qbench.circuits.parts import parts_text
from pytest_qbench.config.setup import RunSetup
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.execution.dry_run import DryRun
from pytest_qbench.inputs.text import printable
from pytest_qbench.report import alarm_words, causes, overview, repairs, scope
from pytest_qbench.report.columns import table
from pytest_qbench.storage.record import RunRecord

_MAX_ROWS, _MAX_PROBLEMS, _MAX_CLOSE_CALLS = 125, 25, 5
_WORDS = {"fail": "FAILED", "inconclusive": "INCONCLUSIVE", "error": "ERROR"}


class Ticker:
    """Passes on a line of progress `every` so many seconds; quick work stays silent."""

    def __init__(self, write: Callable[[str], None], every: float = 10.0) -> None:
        self._write, self.every, self._last, self._silent = write, every, time.monotonic(), True

    def __call__(self, line: str) -> None:
        if time.monotonic() - self._last >= self.every / (2 if self._silent else 1):
            self._last, self._silent = time.monotonic(), False
            self._write(f"qbench: {line}")


def markup(line: str) -> dict[str, bool]:
    """pytest's colours for a line of the summary."""
    if line.startswith(("NOT ACCEPTED", *_WORDS.values())):
        return {"red": True, "bold": True}
    if line.startswith(("WAITING", "NOT USED")):
        return {"yellow": True, "bold": True}
    if line.startswith("CAUSE"):
        return {"bold": True}
    if line.startswith("ACCEPTED"):
        return {"yellow" if "PARTIAL" in line else "green": True, "bold": True}
    return {}


def header(setup: RunSetup, stands_in_for: str | None) -> list[str]:
    """What a run says before its tests. `stands_in_for` names the hardware that an emulator replaces."""
    device = setup.device
    kind = "EMULATED" if device.emulated else "hardware"
    kind += f", calibration {device.calibration_id}" if device.calibration_id and not device.emulated else ""
    kind += f"; stands in for {stands_in_for}, as no IQM_SERVER_URL is set" if stands_in_for else ""
    return [
        f"qbench: {device.name} ({kind}), {len(setup.qubits)} qubits",
        f"qbench: level {setup.level}, seed {setup.seed}, limits from {setup.thresholds[0]}",
    ]


def summary(record: RunRecord, report: str = "", *, verbose: bool = False) -> list[str]:
    """What a run says at its end, with the verdict last. `report` is the path of its page.

    A run with causes shows its symptoms folded under them. If `verbose`, it shows every metric and message too.
    """
    lines = (
        _metric_table(record)
        if verbose or not (record.diagnosis or record.close_calls or overview.whole_chip(record))
        else _predictions(record)
    )
    if record.recheck:
        lines = [*(lines if verbose else []), *repairs.recheck_lines(record.recheck)]
    lines += [f"Note: {note}" for note in overview.notes(record)]
    if record.comparison:
        lines += overview.comparison_lines(record.comparison)
    lines += [
        *scope.coverage_lines(record),
        f"Run {record.run_id}, seed {record.seed}: {overview.cost_line(record.cost)}",
    ]
    if report:
        lines.append(f"Report: {report}")
    if overview.can_resume(record):
        lines.append(f"To finish it without repeating any shots, add --qbench-resume={record.run_id}")
    return [*map(printable, lines), *findings(record, verbose=verbose)]


def findings(record: RunRecord, *, verbose: bool = False) -> list[str]:
    """What went wrong and why, or what could be better; then the verdict."""
    groups = overview.grouped(record, by_test=True) if verbose else causes.unfolded(record)
    lines = []
    for group in groups if verbose else groups[:_MAX_PROBLEMS]:
        lines += [f"{_WORDS[group.first.verdict]} {group.title}", *(f"  {line}" for line in group.lines)]
    if len(groups) > _MAX_PROBLEMS and not verbose:
        lines.append(f"... and {len(groups) - _MAX_PROBLEMS} more in the report")
    for finding, *rest in (
        [causes.explained(cause, record) for cause in record.diagnosis] if verbose else causes.folded(record)
    ):
        lines += [f"CAUSE {finding}", *(f"  {line}" for line in rest)]
    lines += [*overview.datasheet_lines(record), *overview.whole_chip(record), *alarm_words.of_run(record)]
    lines += causes.close_calls(record, most=None if verbose else _MAX_CLOSE_CALLS)
    if record.improvements:
        lines += ["The largest avoidable errors:", *(f"  {causes.improvement(cause)}" for cause in record.improvements)]
    lines += filter(None, [repairs.pointer(record), causes.next_step(record)])
    tally = repairs.recheck_tally(record.recheck) if record.recheck else overview.tally(record)
    details = "; ".join(filter(None, [scope.scope(record), tally, causes.tally(record)]))
    lines.append(f"{overview.headline(record)} - {overview.device_line(record)}: {details}")
    return [printable(line) for line in lines]


def _metric_table(record: RunRecord) -> list[str]:
    listed, claimed = overview.summarised(record), overview.claimed_for(record)
    shown = listed if len(listed) <= _MAX_ROWS else [one for one in listed if one.troubled or one.predicted][:_MAX_ROWS]
    header = "benchmark", "case", "metric", "value [interval]", "limit", "verdict"
    rows = [
        (
            one.benchmark,
            one.where,
            one.name,
            one.interval,
            _ascii(one.limit),
            "" if one.verdict == "unchecked" else one.verdict,
            claimed(one),
        )
        for one in shown
    ]
    lines = (
        table([(*header, "claimed" if any(claimed(one) and not one.predicted for one in shown) else ""), *rows])
        if rows
        else []
    )
    if len(shown) < len(listed):
        lines.append(f"{len(listed) - len(shown)} further metrics are in the report.")
    return [*lines, ""] if lines else []


def _predictions(record: RunRecord) -> list[str]:
    """Shown even where the table is not."""
    return [
        f"{metric.benchmark} {metric.where}: {metric.name} {metric.interval}, {overview.predicted(metric)}"
        for metric in record.metrics
        if metric.predicted is not None
    ]


def _ascii(limit: str) -> str:
    return limit.replace("≥", ">=").replace("≤", "<=").replace("±", "+-")


def uncalibrated_note(device: DeviceInfo, tests: int) -> str:
    """For a dry run in which so many tests need a part that the device does not offer."""
    out = set(device.uncalibrated)
    parts = [part for part in device.uncalibrated if len(part) == 1 or out.isdisjoint(zip(part))]
    return (
        f"{tests} test(s) need a part that is not calibrated, and would fail without a shot. "
        f"To test the rest, add --qbench-exclude={parts_text(parts)}"
    )


def dry_run(estimate: DryRun, device: DeviceInfo, max_shots: int | None, uncounted: int) -> list[str]:
    """Each test's cost and the total. `max_shots` is the run's cap, if it has one.

    `uncounted` tests broke or were not reached, so that the total is only a part.
    """
    rows, seen = [("test", "circuits", "shots", "jobs", "device time")], set()
    for test, key in estimate.experiments.items():
        if key in seen:
            rows.append((test, "0", "0", "0", "shares data"))
            continue
        cost = estimate.cost(key)
        rows.append((test, f"{cost.circuits:,}", f"{cost.shots:,}", str(cost.jobs), overview.duration(cost)))
        seen.add(key)
    total, name = estimate.cost(), overview.device_label(device.name, device.emulated)
    ending = f"DRY RUN on {name}, nothing submitted: {overview.cost_line(total)}"
    if uncounted:
        ending = f"INCOMPLETE dry run on {name}: {uncounted} test(s) are not counted, so there is no total."
    over = (
        [f"That is more than the {max_shots:,} of --qbench-max-shots."] if max_shots and total.shots > max_shots else []
    )
    return [
        *table(rows),
        "",
        "Tests share jobs. Of a test that measures more than once, only the first measurement is counted.",
        ending,
        *over,
    ]
