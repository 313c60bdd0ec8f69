"""The description of a benchmark: its cases, a pure design, a pure analysis and its limits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.errors import InputError
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.case import Case, Context, Level, Options
from pytest_qbench.protocols.interface.figures import Figure
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.model_use import ModelUse
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import Result
from pytest_qbench.protocols.interface.scopes import case_on_qubits, own_case
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.stats.resample import Resamples

# What a case's miss speaks of: the parts that it ran on, a built-in circuit, one of the user's, or how jobs are run.
About = Literal["parts", "workload", "own circuit", "run"]


@dataclass(frozen=True)
class Bound:
    """A limit on one metric that follows from the error budget, in the metric's unit.

    Attributes:
        source: How it was derived, in words, such as "5% readout error".
        min: The lowest acceptable value, if there is one.
        max: The highest acceptable value, if there is one.
        target: What it was derived for, such as "density 0.5", if options can change that. The limit then applies
            only to measurements with the same target.
        ideal: The exact noiseless values that it rests on, if any.
        exact: Whether it is a line of the budget itself, which is not to be rounded.
        fixed: Whether it is a rule's own number, and so says nothing of what a chip with the budget's errors shows.
        typed: The released name of `exact`.
    """

    source: str
    min: float | None = None
    max: float | None = None
    target: str | None = None
    ideal: tuple[float, ...] = ()
    exact: bool = False
    fixed: bool = False
    typed: bool = field(default=False, kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        for name in ("exact", "typed"):
            object.__setattr__(self, name, self.exact or self.typed)


@dataclass(frozen=True)
class Analysis:
    """What a benchmark's `analyse` found for one case.

    Attributes:
        estimates: Each metric's value and interval, by the name in its `MetricSpec`.
        hints: By metric, what else to tell the user if it fails. Causes are the diagnosis's job.
        figures: What the report draws, such as a `decay_plot`.
        facts: Text to show with the result, by label.
        details: Any further objects, by name. Each becomes an attribute of the result.
        crosschecks: By metric, the name of the quantity that it estimates. Metrics of different benchmarks that name
            the same quantity are compared.
        notes: Sentences that the run shows beside its verdict.
        predicted: By metric, the value that was expected of it.
        costs: By metric, the infidelity that a fault of this size adds to a gate.
        bystanders: By metric, a further qubit that has a part in it.
        not_checked: Each check that cannot be made on this device, as "since REASON: WHAT".
    """

    estimates: dict[str, Estimate]
    hints: dict[str, str] = field(default_factory=dict)
    figures: list[Figure] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    crosschecks: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    predicted: dict[str, float] = field(default_factory=dict)
    costs: dict[str, float] = field(default_factory=dict)
    bystanders: dict[str, str] = field(default_factory=dict)
    not_checked: list[str] = field(default_factory=list)


def no_limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The default `limits`: the budget sets none, so any must come from a threshold file or the test."""
    return {}


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    """A protocol, as the functions and declarations that qbench needs to run it.

    `design`, `analyse` and `limits` must be pure: the same arguments give the same result, so that a stored run can
    be resumed and analysed again.

    Attributes:
        name: In lower case. It is also the fixture, the marker and the table in threshold files.
        title: The name that people read.
        metrics: The numbers that it reports.
        cases: `cases(context)` lists what the suite measures on this device.
        design: `design(scope, options, context, rng)` returns the `Plan` to run. It draws only from `rng`, and from
            the context's `common_seed`.
        analyse: `analyse(plan, counts, case)` returns the `Analysis`. The counts are in the plan's order.
        limits: `limits(plan, case, budget)` returns a `Bound` for each metric that the budget limits.
        options: The class of the keywords that a test may pass.
        level: The lowest level that includes it: "health", "quick" or "full".
        resolve: `resolve(target, options, context)` returns the case for what a test passed to the fixture, which may
            be a case already.
        scope: `scope(case, context)` returns the case whose circuits are run for this one. Cases with the same scope
            share their data.
        alone: `alone(case, context)` returns a smaller scope, for a run that wants only a few of its cases.
        borrows: The name of a benchmark whose counts make its figures sharper. If a run measures that too, `analyse`
            gets its plan and counts as the keyword `borrowed`.
        needs: What a device lacks if `cases` finds none, such as "a coupler".
        open_ended: Whether users add cases of their own. These get the budget's limits unless the threshold file has
            others.
        budget_by_default: Whether all its cases get them so, as a benchmark must that is newer than users' files.
        chooses_qubits: Whether its cases' qubits depend on the day. Each then runs alone, and takes its limits from
            the budget when it is measured.
        result: A subclass of `Result` that declares its attributes, for editors and type checkers.
        workloads: If its cases are circuits, and not parts of the chip: the names of those that come with it.
        of_the_run: The names of the cases that speak of how jobs are run, and of no qubit.
        first_round: `first_round(context)` lists cases that `qbench ab` adds to each side's first round, at any level.
        in_comparisons: Whether `qbench ab` measures it in every round, at any level, if both sides have its cases.
        model_use: What its circuits and counts are good for in the error model.
        prepare: `prepare(plan, counts)` does the work that all cases of a scope share, once. `analyse` then gets what
            it returns as the keyword `prepared`.
        predict: `predict(plan, case, errors)` gives, by metric, what independent errors of these sizes would lead to.
            It is asked once the run's model is fitted.
    """

    name: str
    title: str
    metrics: tuple[MetricSpec, ...]
    cases: Callable[[Context], list[Case]]
    design: Callable[[Case, Any, Context, np.random.Generator], Plan]
    analyse: Callable[..., Analysis]
    limits: Callable[[Plan, Case, Budget], dict[str, Bound]] = no_limits
    options: type[Options] = Options
    level: Level = "quick"
    resolve: Callable[[Any, Any, Context], Case] = case_on_qubits
    scope: Callable[[Case, Context], Case] = own_case
    alone: Callable[[Case, Context], Case] | None = None
    borrows: str = ""
    needs: str | None = None
    open_ended: bool = False
    budget_by_default: bool = False
    chooses_qubits: bool = False
    result: type[Result] = Result
    workloads: tuple[str, ...] = ()
    of_the_run: tuple[str, ...] = ()
    first_round: Callable[[Context], list[Case]] | None = None
    in_comparisons: bool = False
    model_use: ModelUse = field(default_factory=ModelUse)
    prepare: Callable[[Plan, Counts], Any] | None = None
    predict: Callable[[Plan, Case, ChipErrors], dict[str, Estimate]] | None = None

    def metric(self, name: str) -> MetricSpec:
        """The declaration of the metric `name`. Raises InputError if it is not one of `metrics`."""
        for spec in self.metrics:
            if spec.name == name:
                return spec
        raise InputError(f"{self.name} reports {name!r}, which is not among its metrics")

    def about(self, case: str) -> About:
        """What a miss of the case of this name speaks of."""
        if case in self.of_the_run:
            return "run"
        return "parts" if not self.workloads else "workload" if case in self.workloads else "own circuit"

    def declaration(self, metric: str, case: str, kind: str) -> dict[str, Any]:
        """What a stored metric says of itself, so that it can be read without its benchmark."""
        spec = self.metric(metric)
        said = {name: getattr(spec, name) for name in ("unit", "quoted")}
        return said | {"loss": spec.actual_loss, "quantity": spec.quantity_of(kind), "about": self.about(case)}

    def runs_at(self, level: str) -> bool:
        """Whether that level includes it."""
        levels = get_args(Level)
        return levels.index(self.level) <= levels.index(level)


def resamples_of(plan: Plan, counts: Counts, *, per: float = 1.0, bootstrap: bool = False) -> Resamples:
    """The resamples of a plan's blocks, from which an analysis gets its error bars.

    Args:
        plan: Its column "block" says which circuits are resampled together.
        counts: The plan's counts. No standard error is finer than one event in all their shots.
        per: For a rate per layer, the mean number of layers in a circuit. It divides that finest error.
        bootstrap: Use the bootstrap instead of the jackknife, as a median needs.
    """
    return Resamples(plan["block"], resolution=1 / (per * counts.shots.sum()), bootstrap=bootstrap)
