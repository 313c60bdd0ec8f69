"""Judge a measurement's metrics, taking more data while that is allowed and a verdict is open."""

from collections.abc import Iterator
from dataclasses import replace

from pytest_qbench.acceptance.rule import Limit, explain, judge, limit_on
from pytest_qbench.acceptance.thresholds import Ruling, Thresholds
from pytest_qbench.errors import ShotLimitError
from pytest_qbench.measuring.looks import LOOKS_WITHOUT_SIGNAL
from pytest_qbench.measuring.measurement import Measurement
from pytest_qbench.stats.estimate import is_silent
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import Findings


def rulings(measurement: Measurement, thresholds: Thresholds) -> dict[str, Ruling]:
    """What the threshold file says of each of the measurement's metrics, by name."""
    benchmark, case = measurement.benchmark, measurement.case
    names = measurement.analysis(0).estimates
    plan = replace(measurement.plan, simultaneous=measurement.record.simultaneous)
    bounds = benchmark.limits(plan, case, thresholds.budget)
    return {name: thresholds.ruling(benchmark, case.name, name, bounds.get(name)) for name in names}


def unjudged(measurement: Measurement, look: int, file: dict[str, Ruling]) -> Findings:
    """All of a look's metrics. Those with a limit that no test applies stay unchecked, and say so."""
    findings = measurement.findings(look)
    for metric in findings.metrics:
        ruling = file[metric.name]
        metric.tolerance, metric.tolerance_stated = ruling.tolerance, ruling.tolerance_stated
        if ruling.limit:
            metric.message = f"no test applied its limit ({ruling.limit.location})"
    return findings


def check(
    measurement: Measurement, names: list[str], own: Limit | None, file: dict[str, Ruling], test: str | None
) -> Iterator[Findings]:
    """Findings of each further look, then those with the verdicts. A test's `own` limit replaces the file's."""
    limits = {name: file[name].limit for name in names}
    if own:
        specs = map(measurement.benchmark.metric, names)
        limits = {spec.name: limit_on(spec, own.min, own.max, own.location, own.source) for spec in specs}
    look, capped = 0, False
    while look + 1 < len(measurement.looks) and _open(measurement, limits, file if own is None else {}, look):
        try:
            yield unjudged(measurement, look + 1, file)
        except ShotLimitError:
            capped = True
            break
        look += 1
    verdicts = Findings()
    for name, limit in limits.items():
        metric = _judged(measurement, name, look, limit)
        metric.tolerance, metric.tolerance_stated = file[name].tolerance, file[name].tolerance_stated
        metric.test, metric.limit_in_test = test, own is not None
        if capped and metric.verdict == "inconclusive":
            metric.hint = "More data would be needed, and no more shots are allowed."
        if own and metric.better and (own.min if metric.better == "higher" else own.max) is None:
            warning = f"{metric.better} is better for {name}, so this limit passes a bad device."
            verdicts.notes.append(f"{own.location}: {warning}")
        if own is None and file[name].stale:
            stale = f"the limit at {file[name].stale} is stale: it was derived for another target, and is not applied"
            if limit is None:
                metric.verdict, metric.message, metric.hint = "error", f"{name}: {stale}", None
            else:
                verdicts.notes.append(f"{metric.benchmark} {metric.where}: {stale}; {limit.location} is.")
        verdicts.metrics.append(metric)
    yield verdicts


def _open(measurement: Measurement, limits: dict[str, Limit | None], file: dict[str, Ruling], look: int) -> bool:
    """Whether more data could still change the outcome. One clear failure settles a case, whichever test finds it."""
    every = {name: ruling.limit for name, ruling in file.items()} | limits
    estimates = {name: measurement.estimate(name, look) for name in every}
    if any(judge(estimates[name], limit) == "fail" for name, limit in every.items()):
        return False
    verdicts = {name: judge(estimates[name], limit) for name, limit in limits.items()}
    undecided = [estimates[name] for name, verdict in verdicts.items() if verdict == "inconclusive"]
    silent = all(is_silent(estimate.problem) for estimate in undecided)
    return bool(undecided) and not (silent and look + 1 >= LOOKS_WITHOUT_SIGNAL)


def _judged(measurement: Measurement, name: str, look: int, limit: Limit | None) -> MetricRecord:
    metric, estimate = measurement.metric_record(name, look), measurement.estimate(name, look)
    if limit is None:
        return metric
    metric.min, metric.max, metric.verdict = limit.min, limit.max, judge(estimate, limit)
    metric.limit_place, metric.limit_source = limit.location, limit.source
    if metric.troubled:
        metric.message = explain(name, estimate, limit)
    return metric
