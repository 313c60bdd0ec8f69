"""The description of a benchmark: its cases, a pure design, a pure analysis and its limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, get_args

import numpy as np
from pydantic import AfterValidator, Field

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.resonator import Resonator
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.circuits.turns import Parallel, turn_of
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.values import Integer, Table
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.figures import Figure
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.model_use import ModelUse
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import Result
from pytest_qbench.protocols.interface.tuning import Tuning
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.stats.resample import Resamples

Level = Literal["health", "quick", "full"]
# What a case's miss speaks of: the parts that it ran on, a built-in circuit, one of the user's, or how jobs are run.
About = Literal["parts", "workload", "own circuit", "run"]

# Above this many qubits a device is wide: disjoint cases run at once.
WIDE = 10
# The kind of a case that is named by its width, whichever qubits it runs on.
WIDTH = "width"
MIN_SAMPLES = 8
MAX_AREA = 100_000_000


@dataclass(frozen=True)
class Case:
    """One thing that a benchmark measures, such as a coupler. `Case.on` makes the usual ones.

    Attributes:
        name: What tests, threshold files and reports call it, such as "QB1-QB3" or "idle-QB2".
        qubits: The device's names for its qubits.
        kind: Tells a benchmark's variants on the same qubits apart, such as "idle".
        digest: Text that identifies whatever else defines the case, such as a hash of `payload`.
        payload: Any object that the benchmark needs, such as a circuit. Comparing two cases ignores it.
    """

    name: str
    qubits: tuple[str, ...]
    kind: str = ""
    digest: str = field(default="", repr=False)
    payload: Any = field(default=None, compare=False, repr=False)

    @staticmethod
    def on(qubits: Sequence[str], kind: str = "") -> "Case":
        """A case that is named after its kind and qubits: `Case.on(["QB2"], "idle")` is "idle-QB2"."""
        return Case((f"{kind}-" if kind else "") + place_name(qubits), tuple(qubits), kind)

    def __str__(self) -> str:
        return self.name


# What a benchmark is asked to measure: "QB1-QB3", ["QB1", "QB3"], or the `case` of a test.
Qubits = str | Sequence[str] | Case


class Capacity(NamedTuple):
    """The most `circuits` in one job, `shots` of one circuit in it, and `steps` in one circuit."""

    circuits: int = 500
    shots: int = 20_000
    steps: int = 2000


@dataclass(frozen=True)
class Context:
    """What a design may depend on besides its case, options and random stream.

    Attributes:
        topology: The qubits and couplers under test.
        budget: The error budget, from which a design can choose its depths.
        level: "health", "quick" or "full".
        share: The factor on the usual sample size. `size` applies it.
        circuits: The user's workloads, as (file name, text).
        layout: The qubits to place those on; empty if the user named none.
        uncalibrated: The qubits and couplers that the device does not offer today.
        prx_us: How long a layer of pulses takes, as far as that is known.
        cz_us: The same for a layer of CZs or idle gates.
        delays: Whether the device can wait for a given time.
        idles: Whether it has an idle gate.
        chip: The whole device, if `topology` may be only a part of it.
        errors: The latest measured ones, if circuits are to be placed by them.
        claimed: The vendor's, if it gives them.
        common_seed: A seed that all of a benchmark's cases share, so that those which run at once can stay in step.
        timed: Whether the device or its profile states how long a pulse takes. If not, `prx_us` is a guess.
        emulated: Whether the device is an emulator or a simulator.
        heralded: Whether it is asked to drop some shots, and so may return fewer.
        capacity: The largest job that the device is said to take.
        device_durations: Those that the device states for each place, if any. Read them as `durations`.
        mid_circuit: Which qubits it can measure, reset and pulse on a condition before a circuit's end.
        parallel: Which gates it can play at once.
        resonator: The one that its qubits are coupled through, if any. `topology` then has only the pairs to test.
        reach: The parts under test with every pair that can have a CZ, for a user's circuits.
        tuning: What is known of it beforehand, for choosing delays and depths.
        mended: In a recheck, the places whose knobs may have been turned. Others need only their errors measured.
        parameters: Values for the free parameters of the user's workloads, as (name, value).
        dt_ns: The device's unit of time, if it states one.
    """

    topology: Topology
    budget: Budget = field(default_factory=Budget)
    level: Level = "quick"
    share: float = 1.0
    circuits: tuple[tuple[str, str], ...] = ()
    layout: tuple[str, ...] = ()
    uncalibrated: tuple[tuple[str, ...], ...] = ()
    prx_us: float = 0.04
    cz_us: float = 0.06
    delays: bool = True
    idles: bool = True
    chip: Topology | None = None
    errors: ChipErrors | None = None
    claimed: ChipErrors | None = None
    common_seed: int = 0
    device_durations: Durations | None = None
    timed: bool = True
    emulated: bool = True
    heralded: bool = False
    capacity: Capacity = field(default_factory=Capacity)
    mid_circuit: MidCircuitSupport = field(default_factory=MidCircuitSupport)
    parallel: Parallel = field(default_factory=Parallel)
    resonator: Resonator | None = None
    reach: Topology | None = None
    tuning: Tuning = field(default_factory=Tuning)
    mended: tuple[tuple[str, ...], ...] | None = None
    parameters: tuple[tuple[str, float], ...] = ()
    dt_ns: float | None = None

    @property
    def durations(self) -> Durations:
        """How long each qubit's pulses and each coupler's CZ take, in µs."""
        return self.device_durations or Durations(self.prx_us, self.cz_us)

    def size(
        self, options: "Options", *, samples: int, shots: int, full_samples: int | None = None, area: int = 1
    ) -> tuple[int, int]:
        """Work out how much to measure, from the benchmark's usual sizes, the user's options and `share`.

        A small `share` cuts the samples down to `MIN_SAMPLES`, which an error bar needs, and then cuts the shots.

        Args:
            options: The call's options. Its `samples` and `shots`, if set, replace the usual ones.
            samples: The usual number of random draws per depth or ensemble.
            shots: The usual shots per circuit.
            full_samples: The usual number of draws at the full level, if that differs.
            area: Steps times qubits, summed over the circuits of one sample.

        Returns:
            The samples, and the shots per circuit.

        Raises:
            InputError: If samples times `area` is above `MAX_AREA`, so that the plan might not fit in memory.
        """
        usual = options.samples or (full_samples if full_samples and self.level == "full" else samples)
        drawn = max(min(usual, MIN_SAMPLES), math.ceil(usual * self.share))
        if drawn * area > MAX_AREA:
            raise InputError(f"the circuits would hold {drawn * area:,} gates, more than the limit of {MAX_AREA:,}")
        return drawn, max(2, round((options.shots or shots) * min(1.0, usual * self.share / drawn)))

    def require_connected(self, qubits: Sequence[str]) -> None:
        """Raise InputError unless the couplers among these qubits join them all."""
        if len(self.topology.restricted(qubits).components()) > 1:
            tested = ", ".join(map(place_name, self.topology.couplers[:3]))
            advice = f"; on a resonator only some pairs are tested, such as {tested}" if self.resonator else ""
            raise InputError(f"{place_name(qubits)} are not connected by couplers among themselves{advice}")


def _ladder(depths: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(depths)) < 2:
        raise ValueError("a decay needs at least two different depths")
    return tuple(sorted(set(depths)))


Depths = Annotated[tuple[Annotated[Integer, Field(ge=0, le=10_000)], ...], AfterValidator(_ladder)]

Lengths = Annotated[tuple[Annotated[Integer, Field(ge=1, le=10_000)], ...], AfterValidator(_ladder)]


class Options(Table):
    """The keyword arguments that every benchmark takes. Subclass it, with pydantic fields, to add more.

    Attributes:
        samples: Random draws per depth or ensemble; None for the benchmark's usual number.
        shots: Shots per circuit; None for the benchmark's usual number.
        repeat: Equal calls share their data. A call with another number here measures afresh.
        analysis_only: A class variable that names the options which change no circuit. `analyse` receives these as
            keywords.
    """

    samples: Annotated[Integer, Field(ge=4, le=1_000_000)] | None = None
    shots: Annotated[Integer, Field(ge=2, le=10_000_000)] | None = None
    repeat: Integer = 0

    # Options that change no circuit. They are passed to `analyse` as keywords.
    analysis_only: ClassVar[tuple[str, ...]] = ()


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


def case_on_qubits(target: Any, options: Any, context: Context) -> Case:
    """The default `resolve`: the case on the qubits that `target` names, in the device's order.

    A `target` that is a case already is returned as it is.
    """
    if isinstance(target, Case):
        return target
    return Case.on(context.topology.ordered(context.topology.find(target)))


def gate_case(target: Any, options: Any, context: Context) -> Case:
    """Like `case_on_qubits`, but raises InputError unless `target` is one qubit or a coupler."""
    case = case_on_qubits(target, options, context)
    if len(case.qubits) > 2:
        raise InputError(f"takes one qubit or a coupler, not {case.name}")
    context.require_connected(case.qubits)
    return case


def one_qubit_case(target: Any, options: Any, context: Context) -> Case:
    """Like `case_on_qubits`, for a benchmark that measures all qubits at once and reports on one."""
    case = case_on_qubits(target, options, context)
    if len(case.qubits) != 1:
        raise InputError(f"takes one qubit at a time, not {case.name}; all qubits share one data set")
    return case


def whole_chip(case: Case, context: Context) -> Case:
    """A `scope` under which all cases share one data set."""
    return Case.on(context.topology.qubits)


def in_its_turn(case: Case, context: Context) -> Case:
    """For `alone`: a qubit or coupler with those that the whole chip's circuits drive beside it, which are the payload.

    That takes no more shots than the place by itself, and keeps what the others do to it.
    """
    chip = context.topology
    couplers = [pair for pair in chip.couplers if pair not in context.uncalibrated]
    places = turn_of(case.qubits, chip, list(zip(chip.qubits)) if len(case.qubits) == 1 else couplers, context.parallel)
    qubits = chip.ordered(qubit for place in places for qubit in place)
    return Case(f"the turn of {'-'.join(places[0])}", qubits, payload=places)


def own_case(case: Case, context: Context) -> Case:
    """The default `scope`: every case runs circuits of its own."""
    return case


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
