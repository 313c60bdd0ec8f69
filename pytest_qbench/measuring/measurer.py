"""Measure cases and check their metrics: what tests and notebooks call."""

import contextlib
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pytest_qbench.acceptance.rule import Limit, judge, require_possible
from pytest_qbench.acceptance.thresholds import Ruling
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.parts import parts_text
from pytest_qbench.config.setup import Project
from pytest_qbench.errors import DeviceError, InputError, LeftOutError, ShotLimitError, UncalibratedError
from pytest_qbench.execution.dry_run import DryRun
from pytest_qbench.execution.executor import Executor
from pytest_qbench.inputs.names import respelt, split_place
from pytest_qbench.inputs.text import display_path
from pytest_qbench.inputs.toml import first_complaint
from pytest_qbench.inputs.values import number
from pytest_qbench.measuring import judging
from pytest_qbench.measuring.allotment import Allotment, allot
from pytest_qbench.measuring.description import declared, describe
from pytest_qbench.measuring.measurement import Measurement, begin_preparing
from pytest_qbench.measuring.planner import Planner, design_options
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.case import Case, Options
from pytest_qbench.protocols.interface.qubit_names import renamed_case, says_numbers
from pytest_qbench.protocols.interface.result import Metric, Result
from pytest_qbench.storage.experiment import Experiment
from pytest_qbench.storage.metrics import MeasurementRecord, MetricRecord
from pytest_qbench.storage.record import Findings


class Measurer:
    """Designs, analyses and judges, with counts from `executor`. `test` is the id of the test that is running.

    Unless it `may_borrow`, no benchmark's counts are fetched before its own tests ask for them.
    """

    def __init__(self, project: Project, executor: Executor) -> None:
        self.project, self._executor = project, executor
        self.planner = Planner(project)
        self.test, self.may_borrow = "", True
        self._expected: dict[str, list[Case]] = defaultdict(list)
        self._foreseen: list[tuple[str, Any, dict[str, Any]]] = []
        self._measurements: dict[str, Measurement] = {}
        self._rulings: dict[str, dict[str, Ruling]] = {}
        self._findings: list[Findings] = []
        self._counts: dict[str, Counts] = {}

    def cases(self, name: str) -> list[Case]:
        """What the suite of the benchmark `name` measures on this device."""
        return self.planner.cases(self.project.registry[name])

    def expect(self, name: str, case: Case, *, early: bool = True) -> None:
        """Announce a case. An `early` one shares jobs with the first of its benchmark to be measured."""
        self.planner.wanted[name][case := renamed_case(case, self.project.setup.device.aliases)] = None
        if early:
            self._expected[name].append(case)

    def fit_into_time(self) -> Allotment | None:
        """Size the announced cases for the run's time, if it has a limit. An adaptive run only stops at that."""
        setup = self.project.setup
        if setup.time is None or setup.adaptive:
            return None
        allotment = allot(self.planner, self.project.registry, setup.time)
        for name in allotment.left_out:
            del self._expected[name], self.planner.wanted[name]
        self._findings.append(Findings(notes=[str(allotment)]))
        return allotment

    def expected_shots(self) -> int:
        """Those of the announced cases' first looks."""
        experiments = {one.key: one for name in self._expected for one in self._first_looks(name, self._expected[name])}
        return sum(one.size * one.shots for one in experiments.values())

    def foresee(self, name: str, target: Any, keywords: dict[str, Any]) -> None:
        """Announce a call of `measure` that is sure to come, so that its jobs can be queued with the run's first."""
        self._foreseen.append((name, target, keywords))

    def measure(self, name: str, target: Any, /, **keywords: Any) -> Result:
        """The result of a benchmark's first look at `target`, with the options `keywords`. Equal calls share data."""
        benchmark = self.project.registry[name]
        options = _read_options(benchmark, keywords)
        self._require_selected(target)
        try:
            case = self._resolve(benchmark, target, options)
            record = describe(benchmark, case, options)
            if record.key not in self._measurements:
                self._start(benchmark, case, options, record)
        except InputError as error:
            self._require_couplers(target)
            raise InputError(f"{benchmark.name}: {error}") from None
        except MemoryError:
            self.planner.forget()
            advice = "take fewer samples, shots or depths, or split it into several calls"
            raise InputError(f"{benchmark.name}: this measurement does not fit into memory; {advice}") from None
        device = self.project.setup.device
        asked = [target.qubits if isinstance(target, Case) else target, keywords.get("layout")]
        numbered = device.aliases and says_numbers(repr(asked), device.aliases)
        return self._measurements[record.key].result(0, device.numbered if numbered else {})

    def check(self, *subjects: Metric | Result, min: Any = None, max: Any = None, location: str) -> list[MetricRecord]:
        """Judge metrics, or all of a result's, against the given limit or else the threshold file's."""
        grouped: dict[Measurement, list[str]] = defaultdict(list)
        for subject in subjects or [None]:
            if not isinstance(subject, Metric | Result):
                raise InputError(f"{location}: only a result or its metrics can be checked, not {subject!r:.60}")
            for metric in subject.metrics.values() if isinstance(subject, Result) else [subject]:
                grouped[metric.measurement].append(metric.name)
        verdicts = []
        for measurement, names in grouped.items():
            if self._measurements.get(measurement.record.key) is not measurement:
                raise InputError(f"{location}: this result belongs to another run")
            own = _own_limit(measurement.benchmark, names, min, max, location)
            file = self._rulings[measurement.record.key]
            for findings in judging.check(measurement, names, own, file, self.test or None):
                self._findings.append(findings)
            verdicts += self._findings[-1].metrics
        return verdicts

    def check_what_fails(self, result: Result) -> None:
        """Judge those of a result's metrics that clearly miss their limits at the first look, and no others."""
        for metric in result.metrics.values():
            if judge(metric, self._rulings[metric.measurement.record.key][metric.name].limit) == "fail":
                self.check(metric, location="")

    def drain(self) -> list[Findings]:
        """What was found since the last call."""
        found, self._findings = self._findings, []
        return found

    def forget(self) -> None:
        """Free all circuits and counts, once nothing more will be measured or checked."""
        self.planner.forget()
        self._counts.clear()
        self._measurements.clear()

    def _require_selected(self, target: Any) -> None:
        setup = self.project.setup
        for qubit in self._qubits_named(target):
            if qubit not in setup.qubits:
                option = "--qbench-exclude" if (qubit,) in setup.excluded else "--qbench-qubits"
                raise LeftOutError(f"{qubit} is left out by {option}")

    def _require_couplers(self, target: Any) -> None:
        """For a target that could not be measured: it is only left out if it holds an excluded coupler."""
        named = set(self._qubits_named(target))
        for place in self.project.setup.excluded:
            if named.issuperset(place):
                raise LeftOutError(f"{parts_text([place])} is left out by --qbench-exclude") from None

    def _qubits_named(self, target: Any) -> list[str]:
        names = split_place(target) if isinstance(target, str) else target if isinstance(target, list | tuple) else []
        found: list[str] = []
        for name in names:
            with contextlib.suppress(InputError):  # such as the "idle" of "idle-QB1"
                found += self.project.setup.device.topology.find([name])
        return found

    def _resolve(self, benchmark: Benchmark, target: Any, options: Options) -> Case:
        aliases = self.project.setup.device.aliases
        if isinstance(target, str):
            spellings = {target.strip().lower(), respelt(target.strip(), aliases).lower()}
            target = next((case for case in self.planner.cases(benchmark) if case.name.lower() in spellings), target)
        elif isinstance(target, Case):
            target = renamed_case(target, aliases)
        return benchmark.resolve(target, options, self.planner.context)

    def _start(self, benchmark: Benchmark, case: Case, options: Options, record: MeasurementRecord) -> None:
        planner = self.planner
        try:
            scope = planner.scope(benchmark, case)
            first = planner.experiment(benchmark, scope, options, 0)
        except UncalibratedError as error:
            setup = self.project.setup
            out = parts_text(dict.fromkeys([*setup.excluded, *setup.device.uncalibrated]))
            advice = f"Calibrate it, or test the rest of the chip with --qbench-exclude={out}."
            self._findings.append(_uncalibrated(benchmark, record, str(error), advice, self.test))
            raise
        record.member, record.simultaneous = scope.name, len(first.plans) > 1
        record.adaptive, record.eager = self.project.setup.adaptive, self.project.setup.mended is not None
        record.run_options = self.project.setup.device.unusual_options

        fetch = partial(self._fetch, benchmark, scope, options)
        fetch(0)  # its own circuits come first
        lent = self._borrow(benchmark, case, record)
        device, shared = self.project.setup.device, self.project.shared
        measurement = Measurement(benchmark, record, planner.looks, fetch, device, shared, lent)
        self._rulings[record.key] = judging.rulings(measurement, self.project.thresholds)
        self._findings.append(judging.unjudged(measurement, 0, self._rulings[record.key]))
        self._measurements[record.key] = measurement

    def _fetch(self, benchmark: Benchmark, scope: Case, options: Options, look: int) -> tuple[Experiment, Counts]:
        experiment = self.planner.experiment(benchmark, scope, options, look)
        if experiment.key not in self._counts:  # cases that share an experiment share one copy of its counts
            also = self._companions(benchmark) if look == 0 and not design_options(options) else []
            # An emulator keeps the processor busy itself, and a dry run has nothing to wait for.
            if look == 0 and not (self.project.setup.device.emulated or isinstance(self._executor, DryRun)):
                begin_preparing(benchmark, experiment, self.project.shared)
            self._counts[experiment.key] = self._executor.run(experiment, [*also, *self._take_foreseen()], self.test)
        return experiment, self._counts[experiment.key]

    def _borrow(self, benchmark: Benchmark, case: Case, record: MeasurementRecord) -> tuple[Experiment, Counts] | None:
        """The first look of another benchmark at the same qubits, if the run is to measure that anyway."""
        alike = (one for one in self.planner.wanted[benchmark.borrows] if one.qubits == case.qubits)
        if (
            not (self.may_borrow and (other := next(alike, None)))
            or benchmark.borrows in self.project.registry.replaced
        ):
            return None
        lender = self.project.registry[benchmark.borrows]
        with contextlib.suppress(DeviceError, ShotLimitError):  # its own test will say so
            scope = self.planner.scope(lender, other)
            experiment, counts = self._fetch(lender, scope, lender.options(), 0)
            record.borrowed = experiment.key, scope.name
            return experiment, counts
        return None

    def _companions(self, benchmark: Benchmark) -> list[Experiment]:
        """The announced cases' experiments, each offered once."""
        setup = self.project.setup
        # Under a cap, every first look comes before any second, or one close call could starve the rest.
        names = list(self._expected) if setup.adaptive and setup.capped and setup.mended is None else [benchmark.name]
        return list(
            dict.fromkeys(one for name in names for one in self._first_looks(name, self._expected.pop(name, [])))
        )

    def _first_looks(self, name: str, cases: list[Case]) -> Iterator[Experiment]:
        benchmark = self.project.registry[name]
        for case in cases:
            with contextlib.suppress(UncalibratedError, InputError):  # its own test will say so
                yield self.planner.experiment(benchmark, self.planner.scope(benchmark, case), benchmark.options(), 0)

    def _take_foreseen(self) -> list[Experiment]:
        """The first looks of the calls that were foreseen, each offered once."""
        foreseen, self._foreseen, experiments = self._foreseen, [], []
        for name, target, keywords in foreseen:
            with contextlib.suppress(Exception):  # whatever is wrong, the call's own test will say so
                benchmark = self.project.registry[name]
                options = _read_options(benchmark, keywords)
                scope = self.planner.scope(benchmark, self._resolve(benchmark, target, options))
                experiments.append(self.planner.experiment(benchmark, scope, options, 0))
        return list(dict.fromkeys(experiments))


def caller() -> str:
    """`file:line` of the code that called the function that calls this."""
    frame = sys._getframe(2)
    return f"{display_path(Path(frame.f_code.co_filename))}:{frame.f_lineno}"


def _read_options(benchmark: Benchmark, keywords: dict[str, Any]) -> Options:
    try:
        return benchmark.options.model_validate(keywords)
    except ValidationError as error:
        keys, cause = first_complaint(error)
        raise InputError(f"{benchmark.name}: {keys[0] if keys else 'options'}: {cause}") from None


def _uncalibrated(benchmark: Benchmark, record: MeasurementRecord, problem: str, hint: str, test: str) -> Findings:
    metric = MetricRecord(
        **declared(benchmark, record, benchmark.metrics[0].name),
        verdict="fail",
        problem=problem,
        message=problem,
        hint=hint,
        test=test or None,
    )
    return Findings(measurement=record, metrics=[metric])


def _own_limit(benchmark: Benchmark, names: list[str], low: Any, high: Any, location: str) -> Limit | None:
    if low is None and high is None:
        return None
    for name in names:
        try:
            low, high = (None if value is None else number(value) for value in (low, high))
            require_possible(benchmark.metric(name), low, high)
        except ValueError as error:
            raise InputError(f"{location}: {name}: {error}") from None
    return Limit(low, high, location, "given in the test")
