"""One case's data and their analysis, look by look."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.measuring.description import declared, design_of, settings_of
from pytest_qbench.measuring.looks import Look
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.qubit_names import renamed, renamed_data
from pytest_qbench.protocols.interface.result import Metric, Result
from pytest_qbench.protocols.interface.stages import InTwoStages
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.experiment import Experiment
from pytest_qbench.storage.metrics import MeasurementRecord, MetricRecord, Numbers
from pytest_qbench.storage.record import Findings

Fetch = Callable[[int], tuple[Experiment, Counts]]
# By the plan's name and its experiments.
Shared = dict[tuple[str, ...], Any]
_BEGUN = "begun"


class _LookData(NamedTuple):
    experiment: str
    plan: Plan
    counts: Counts


class Measurement:
    """`fetch(n)` gives the data that look n adds, from `device` or from a stored run of it.

    `shared` holds what a benchmark has prepared for one of the run's other measurements, and gets this one's.
    `lent` is the experiment that its record has `borrowed`, with its counts.
    """

    def __init__(
        self,
        benchmark: Benchmark,
        record: MeasurementRecord,
        looks: list[Look],
        fetch: Fetch,
        device: DeviceInfo,
        shared: Shared,
        lent: tuple[Experiment, Counts] | None = None,
    ) -> None:
        self._device, self._shared, self._lent = device, shared, lent
        self.benchmark, self.record, self.looks, self._fetch = benchmark, record, looks, fetch
        self.case = Case(record.case, record.qubits, record.kind)
        self._rounds: list[_LookData] = []
        self._analyses: list[Analysis] = []

    def analysis(self, look: int) -> Analysis:
        """Of all data up to and including look number `look`, which are fetched if they are new."""
        while len(self._analyses) <= look:
            experiment, counts = self._fetch(len(self._analyses))
            member = self.record.member
            rounds = [
                *self._rounds,
                _LookData(experiment.key, experiment.plans[member], experiment.counts_of(member, counts)),
            ]
            plan, data = rounds[0][1:] if len(rounds) == 1 else _joined(tuple(rounds))
            plan = replace(plan, aliases=self._device.topology.aliases)
            keywords = self.record.analysis
            if self._lent and self.record.borrowed:
                (other, its_counts), (_, name) = self._lent, self.record.borrowed
                keywords = keywords | {"borrowed": (other.plans[name], other.counts_of(name, its_counts))}
            if self.benchmark.prepare:
                if (key := (member, *(one.experiment for one in rounds))) not in self._shared:
                    self._shared[key] = self._shared.pop((_BEGUN, *key), self.benchmark.prepare)(plan, data)
                keywords = keywords | {"prepared": self._shared[key]}
            self._analyses.append(self.benchmark.analyse(plan, data, self.case, **keywords))
            self._rounds = rounds
        return self._analyses[look]

    @property
    def plan(self) -> Plan:
        """That of the first look."""
        return self._rounds[0].plan

    @cached_property
    def settings(self) -> str:
        return settings_of(self.benchmark, self.record, self.plan, self._device)

    def estimate(self, name: str, look: int) -> Estimate:
        """The metric `name` after that look, with an interval at the look's confidence."""
        estimate = self.analysis(look).estimates[name]
        return estimate.at_confidence(self.looks[look].confidence) if self.record.adaptive else estimate

    def result(self, look: int, names: Mapping[str, str]) -> Result:
        """`names` are other names to give its qubits: a test that asks for Q0 is answered about Q0."""
        analysis, metrics = self.analysis(look), {}
        for name in analysis.estimates:
            estimate = self.estimate(name, look)
            numbers = {part.name: getattr(estimate, part.name) for part in fields(Estimate)}
            metrics[name] = Metric(**numbers, name=name, measurement=self)
        details = dict(analysis.details)
        if names and isinstance(details.get("layout"), dict):
            details["layout"] = renamed_data(details["layout"], names)
        case, qubits = renamed(self.case.name, self.case.qubits, names)
        result = self.benchmark.result(self.benchmark.name, case, qubits, metrics, details)
        result._figures = analysis.figures
        return result

    def metric_record(self, name: str, look: int) -> MetricRecord:
        """The same as it is stored, not judged yet."""
        record, analysis, estimate = self.record, self.analysis(look), self.estimate(name, look)
        return MetricRecord(
            **declared(self.benchmark, record, name),
            **_numbers(estimate),
            confidence=self.looks[look].confidence,
            problem=estimate.problem,
            hint=analysis.hints.get(name) or None,
            settings=self.settings,
            predicted=analysis.predicted.get(name),
            cost=analysis.costs.get(name),
            bystander=analysis.bystanders.get(name, ""),
            crosscheck=analysis.crosschecks.get(name),
            first_look=Numbers.of(self.analysis(0).estimates[name]) if record.adaptive else None,
        )

    def findings(self, look: int) -> Findings:
        """All metrics and figures after that look, not judged yet."""
        analysis = self.analysis(look)
        keys = tuple(data.experiment for data in self._rounds[: look + 1])
        known: dict[str, object] = {"experiments": keys, "facts": analysis.facts, "design": design_of(self.plan)}
        known |= {"steps": int(self.plan.circuits.steps.max()), "waits": bool(self.plan.circuits.delays.any())}
        known["not_checked"] = tuple(analysis.not_checked)
        return Findings(
            measurement=self.record.model_copy(update=known),
            metrics=[self.metric_record(name, look) for name in analysis.estimates],
            figures=analysis.figures,
            notes=[*analysis.notes, *(f"Not checked, {what}." for what in analysis.not_checked)],
        )


def begin_preparing(benchmark: Benchmark, experiment: Experiment, shared: Shared) -> None:
    """Start whatever the analysis of a first look can do without its counts. A `Measurement` finds it in `shared`."""
    if isinstance(benchmark.prepare, InTwoStages):
        for member, plan in experiment.plans.items():
            if (key := (_BEGUN, member, experiment.key)) not in shared:
                shared[key] = benchmark.prepare.begun(plan)


@lru_cache(maxsize=8)  # cases that share their data get the same objects, and so can share work on them
def _joined(rounds: tuple[_LookData, ...]) -> tuple[Plan, Counts]:
    _, plans, pieces = zip(*rounds, strict=True)
    return Plan.concatenate(plans), Counts.concatenate(pieces)


def _numbers(estimate: Estimate) -> dict[str, Any]:
    return {name: getattr(estimate, name) for name in Numbers.model_fields}
