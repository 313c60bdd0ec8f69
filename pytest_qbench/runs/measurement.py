"""One case's data and their analysis, look by look."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.protocols.core.benchmark import Analysis, Benchmark, Case
from pytest_qbench.protocols.core.plan import Plan, fingerprint
from pytest_qbench.runs.experiment import Experiment
from pytest_qbench.runs.looks import Look
from pytest_qbench.runs.record import Findings, MeasurementRecord, MetricRecord, Numbers
from pytest_qbench.runs.renaming import renamed
from pytest_qbench.stats.estimate import Estimate

Fetch = Callable[[int], tuple[Experiment, Counts]]


class Measurement:
    """`fetch(n)` gives the data that look n adds, from `device` or from a stored run of it."""

    def __init__(
        self, benchmark: Benchmark, record: MeasurementRecord, looks: list[Look], fetch: Fetch, device: DeviceInfo
    ) -> None:
        self._device = device
        self.benchmark, self.record, self.looks, self._fetch = benchmark, record, looks, fetch
        self.case = Case(record.case, record.qubits, record.kind)
        self._rounds: list[tuple[str, Plan, Counts]] = []
        self._analyses: list[Analysis] = []

    def analysis(self, look: int) -> Analysis:
        while len(self._analyses) <= look:
            experiment, counts = self._fetch(len(self._analyses))
            member = self.record.member
            rounds = [*self._rounds, (experiment.key, experiment.plans[member], experiment.counts_of(member, counts))]
            _, plans, pieces = zip(*rounds, strict=True)
            data = pieces[0] if len(pieces) == 1 else Counts.concatenate(pieces)
            plan = replace(Plan.concatenate(plans), aliases=self._device.topology.aliases)
            self._analyses.append(self.benchmark.analyse(plan, data, self.case, **self.record.analysis))
            self._rounds = rounds
        return self._analyses[look]

    @property
    def plan(self) -> Plan:
        return self._rounds[0][1]

    @property
    def settings(self) -> str:
        """A hash of all that decides which quantity is estimated."""
        record, circuits = self.record, self.plan.circuits
        # In numbered names, so that the hash is the same whether or not the provider's names are known.
        meta, qubits = _renamed([self.plan.meta, circuits.qubits], self._device.numbered)
        parts = [meta, qubits, record.analysis, record.simultaneous]
        if record.run_options:  # the usual ones add nothing, so that stored hashes without them stay valid
            parts.append(record.run_options)
        if self._device.idle and (circuits.partners == np.arange(len(qubits))).any():
            parts.append(self._device.idle)
        return fingerprint(parts)

    def estimate(self, name: str, look: int) -> Estimate:
        estimate = self.analysis(look).estimates[name]
        return estimate.at_confidence(self.looks[look].confidence) if self.record.adaptive else estimate

    def metric_record(self, name: str, look: int) -> MetricRecord:
        record, analysis, estimate = self.record, self.analysis(look), self.estimate(name, look)
        return MetricRecord(
            **record.subject(),
            **_numbers(estimate),
            name=name,
            better=self.benchmark.metric(name).better,
            confidence=self.looks[look].confidence,
            problem=estimate.problem,
            hint=analysis.hints.get(name),
            measurement=record.key,
            settings=self.settings,
            crosscheck=analysis.crosschecks.get(name),
            first_look=Numbers(**_numbers(self.analysis(0).estimates[name])) if record.adaptive else None,
        )

    def findings(self, look: int) -> Findings:
        analysis = self.analysis(look)
        keys = tuple(key for key, _, _ in self._rounds[: look + 1])
        return Findings(
            measurement=self.record.model_copy(update={"experiments": keys, "facts": analysis.facts}),
            metrics=[self.metric_record(name, look) for name in analysis.estimates],
            figures=analysis.figures,
        )


def _renamed(value: Any, names: Mapping[str, str]) -> Any:
    """Plain data, with other names for its qubits."""
    if isinstance(value, dict):
        return {names.get(key, key): _renamed(item, names) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def _numbers(estimate: Estimate) -> dict[str, Any]:
    return {name: getattr(estimate, name) for name in Numbers.model_fields}


@dataclass(frozen=True, kw_only=True)
class Metric(Estimate):
    """An estimate that knows what it measures, so that its limit can be found."""

    name: str
    measurement: Measurement = field(repr=False, compare=False)


class Result:
    """What a benchmark found. Each metric, and each of the benchmark's details, is an attribute.

    `names` are other names to give its qubits: a test that asks for Q0 is answered about Q0.
    """

    def __init__(self, measurement: Measurement, look: int = 0, names: Mapping[str, str] | None = None) -> None:
        analysis = measurement.analysis(look)
        self.benchmark = measurement.benchmark.name
        self.case, self.qubits = renamed(measurement.case.name, measurement.case.qubits, names or {})
        self.metrics: dict[str, Metric] = {}
        for name in analysis.estimates:
            estimate = measurement.estimate(name, look)
            numbers = {part.name: getattr(estimate, part.name) for part in fields(Estimate)}
            self.metrics[name] = Metric(**numbers, name=name, measurement=measurement)
        self._attributes = {**analysis.details, **self.metrics}
        if names and isinstance(layout := analysis.details.get("layout"), dict):
            self._attributes["layout"] = _renamed(layout, names)

    def __getattr__(self, name: str) -> Any:
        attributes = vars(self).get("_attributes", {})
        if name not in attributes:
            raise AttributeError(f"this result has no {name!r}; it has {', '.join(attributes)}")
        return attributes[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._attributes]

    def __repr__(self) -> str:
        rows = "".join(f"\n  {name}: {metric}" for name, metric in self.metrics.items())
        return f"{self.benchmark} on {self.case}{rows}"
