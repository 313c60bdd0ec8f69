"""The metrics that measuring some cases will give, as far as they are known without a shot."""

from collections.abc import Iterable
from dataclasses import replace

from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import UncalibratedError
from pytest_qbench.measuring.description import declared, describe, design_of, settings_of
from pytest_qbench.measuring.planner import Planner
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import Findings


def outline(
    planner: Planner, cases: Iterable[tuple[Benchmark, Case]], device: DeviceInfo, thresholds: Thresholds
) -> list[Findings]:
    """With the usual options. Each metric has its limit, its tolerance and its settings, and no number.

    One on a part that is not calibrated has a `problem` instead.
    """
    return [_of_case(planner, benchmark, case, device, thresholds) for benchmark, case in cases]


def _of_case(
    planner: Planner, benchmark: Benchmark, case: Case, device: DeviceInfo, thresholds: Thresholds
) -> Findings:
    options = benchmark.options()
    case = benchmark.resolve(case, options, planner.context)
    record = describe(benchmark, case, options)
    names = [spec.name for spec in benchmark.metrics if spec.belongs_to(case)]
    metrics = [MetricRecord(**declared(benchmark, record, name)) for name in names]
    try:
        scope = planner.scope(benchmark, case)
        plans = planner.experiment(benchmark, scope, options, 0).plans
    except UncalibratedError as error:
        return Findings(measurement=record, metrics=[one.model_copy(update={"problem": str(error)}) for one in metrics])
    plan = plans[scope.name]
    record.member, record.simultaneous = scope.name, len(plans) > 1
    record.run_options, record.design = device.unusual_options, design_of(plan)
    settings = settings_of(benchmark, record, plan, device)
    bounds = benchmark.limits(replace(plan, simultaneous=record.simultaneous), case, thresholds.budget)
    for metric in metrics:
        metric.settings = settings
        ruling = thresholds.ruling(benchmark, case.name, metric.name, bounds.get(metric.name))
        metric.tolerance, metric.tolerance_stated = ruling.tolerance, ruling.tolerance_stated
        if limit := ruling.limit:
            metric.min, metric.max = limit.min, limit.max
    return Findings(measurement=record, metrics=metrics)
