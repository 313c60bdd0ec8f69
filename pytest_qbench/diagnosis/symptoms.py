"""What a diagnosis has to explain: each metric that missed its limit, or has regressed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from pytest_qbench.diagnosis.evidence import Evidence
from pytest_qbench.diagnosis.figures import ChipFigures
from pytest_qbench.diagnosis.forecast import Forecast, loss_of
from pytest_qbench.measuring.verdict import is_close_call
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import CloseCall, RunRecord

# A close call that would take more than this many times its shots is as good as on the limit.
_MOST_REPEATS = 100


@dataclass(frozen=True, eq=False)
class Symptom:
    """One metric in trouble, in terms of its loss.

    Attributes:
        metric: As it was judged.
        measured: Its loss; infinite if no signal was left.
        allowed: The most loss that passes. For a regression, it is halfway back to the baseline.
        regressed: Whether it is worse than in the baseline, rather than outside its limit.
        forecast: What the model expects of it; None if nothing ran, or its limit is on its good side.
        jobs: The jobs that its data come from.
        shots: All their shots for it.
    """

    metric: MetricRecord
    measured: float
    allowed: float
    regressed: bool
    forecast: Forecast | None
    jobs: frozenset[int]
    shots: int

    @property
    def close(self) -> bool:
        """Whether it may well be inside its limit."""
        return not self.regressed and is_close_call(self.metric)

    def expected(self, chip: ChipFigures, as_found: ChipFigures) -> float:
        """Its loss on a `chip`, which is the one `as_found` with some repairs."""
        assert self.forecast
        before, after = (self.forecast.loss(self.metric, one) for one in (as_found, chip))
        measured = min(self.measured, 10 * self.allowed)
        if before is None or after is None:
            return measured * self.forecast.load(chip) / self.forecast.load(as_found)
        # A regression may be smaller than what a forecast is off by, so only the forecast's change is used.
        return measured + after - before if self.regressed and math.isfinite(self.measured) else after

    def close_call(self) -> CloseCall:
        """With the further shots after which its interval would be clear of the limit, if its value holds."""
        metric = self.metric
        estimate = metric.estimate()
        assert estimate
        margin = min(abs(limit - estimate.value) for limit in (metric.min, metric.max) if limit is not None)
        # An interval that just reaches the limit would decide it only every other time.
        repeats = 2 * ((estimate.high - estimate.low) / 2 / max(margin, 1e-12)) ** 2
        shots = None if repeats > _MOST_REPEATS else int(float(f"{max(repeats - 1, 1) * self.shots:.1e}"))
        return CloseCall(**metric.subject(), name=metric.name, test=metric.test_id, more_shots=shots)


def tests_of(symptoms: Iterable[Symptom]) -> list[str]:
    """Their tests' ids, each once."""
    return list(dict.fromkeys(symptom.metric.test_id for symptom in symptoms))


def symptoms_of(record: RunRecord, evidence: Mapping[str, Evidence], registry: Registry) -> list[Symptom]:
    """Those of a run, the most local first."""
    regressed = {(change.measurement, change.name): change for change in record.regressions}
    measurements = {measured.key: measured for measured in record.measurements}
    forecasts: dict[str, Forecast] = {}
    known, found = {benchmark.name for benchmark in registry}, []
    for metric in record.metrics:
        change = regressed.get((metric.measurement, metric.name))
        troubled = metric.verdict in ("fail", "inconclusive") and not metric.waived
        if not (troubled or change) or record.is_known(metric) or metric.measurement not in measurements:
            continue
        measured = measurements[metric.measurement]
        own = [evidence[key] for key in measured.experiments]
        if own and measured.key not in forecasts and measured.benchmark in known:
            plan = replace(own[0].experiment.plans[measured.member], simultaneous=measured.simultaneous)
            case = Case(measured.case, measured.qubits, measured.kind)
            forecasts[measured.key] = Forecast(registry[measured.benchmark], case, plan, record.device.topology)
        loss = math.inf if metric.value is None else loss_of(metric, metric.value)
        limit = metric.min if metric.better == "higher" else metric.max
        if troubled:
            allowed = math.nan if limit is None or metric.better is None else loss_of(metric, limit)
        else:
            was = change.before if change else None
            before = loss_of(metric, was.value) if was and was.value is not None else math.nan
            allowed = (before + min(loss, 10 * abs(before))) / 2
        jobs = frozenset(job for one in own for job in one.jobs)
        shots = round(sum(one.counts.shots.sum() for one in own))
        forecast = forecasts.get(measured.key) if allowed > 0 else None
        found.append(Symptom(metric, loss, allowed, not troubled, forecast, jobs, shots))
    return sorted(found, key=lambda symptom: len(symptom.metric.qubits))
