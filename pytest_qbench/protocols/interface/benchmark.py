"""The description of a benchmark: its cases, a pure design, a pure analysis and its limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, Field

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.values import Integer, Table
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.figures import Figure
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import Result
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.stats.resample import Resamples

Level = Literal["quick", "full"]

# Above this many qubits a device is wide: disjoint cases run at once.
WIDE = 10
MIN_SAMPLES = 8
MAX_AREA = 100_000_000


@dataclass(frozen=True)
class Case:
    """One thing to measure. `kind` tells a benchmark's variants apart.

    `payload` is the benchmark's own business, and `digest` identifies it.
    """

    name: str
    qubits: tuple[str, ...]
    kind: str = ""
    digest: str = field(default="", repr=False)
    payload: Any = field(default=None, compare=False, repr=False)

    @staticmethod
    def on(qubits: Sequence[str], kind: str = "") -> "Case":
        return Case((f"{kind}-" if kind else "") + place_name(qubits), tuple(qubits), kind)

    def __str__(self) -> str:
        return self.name


# What a benchmark is asked to measure: "QB1-QB3", ["QB1", "QB3"], or the `case` of a test.
Qubits = str | Sequence[str] | Case


@dataclass(frozen=True)
class Context:
    """What a design may depend on besides its case, options and random stream.

    `share` is the part of the usual sample size to design. `circuits` are (file name, text)
    of the user's workloads, and `layout` the qubits to place them on.
    """

    topology: Topology
    budget: Budget = field(default_factory=Budget)
    level: Level = "quick"
    share: float = 1.0
    circuits: tuple[tuple[str, str], ...] = ()
    layout: tuple[str, ...] = ()

    def size(
        self, options: "Options", *, samples: int, shots: int, full_samples: int | None = None, area: int = 1
    ) -> tuple[int, int]:
        """(samples, shots) to design, from the usual ones. An error bar needs some samples, so then shots give way.

        `area` is the steps times qubits of one sample's circuits, so that a plan beyond all memory is refused.
        """
        usual = options.samples or (full_samples if full_samples and self.level == "full" else samples)
        drawn = max(min(usual, MIN_SAMPLES), math.ceil(usual * self.share))
        if drawn * area > MAX_AREA:
            raise InputError(f"the circuits would hold {drawn * area:,} gates, more than the limit of {MAX_AREA:,}")
        return drawn, max(2, round((options.shots or shots) * min(1.0, usual * self.share / drawn)))

    def require_connected(self, qubits: Sequence[str]) -> None:
        if len(self.topology.restricted(qubits).components()) > 1:
            raise InputError(f"{place_name(qubits)} are not connected by couplers among themselves")


def _ladder(depths: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(depths)) < 2:
        raise ValueError("a decay needs at least two different depths")
    return tuple(sorted(set(depths)))


Depths = Annotated[tuple[Annotated[Integer, Field(ge=0, le=10_000)], ...], AfterValidator(_ladder)]

Lengths = Annotated[tuple[Annotated[Integer, Field(ge=1, le=10_000)], ...], AfterValidator(_ladder)]


class Options(Table):
    """Keyword arguments that every benchmark takes.

    `samples` is the number of random draws per depth or ensemble. Equal calls share
    their data; another `repeat` measures afresh.
    """

    samples: Annotated[Integer, Field(ge=4, le=1_000_000)] | None = None
    shots: Annotated[Integer, Field(ge=2, le=10_000_000)] | None = None
    repeat: Integer = 0

    # Options that change no circuit. They are passed to `analyse` as keywords.
    analysis_only: ClassVar[tuple[str, ...]] = ()


@dataclass(frozen=True)
class MetricSpec:
    """`better` is None for a metric with no good direction. A limit outside `bounds` is refused."""

    name: str
    meaning: str
    better: Literal["higher", "lower"] | None
    bounds: tuple[float, float] = (0.0, 1.0)


@dataclass(frozen=True)
class Bound:
    """A limit that follows from the budget. `target` names what it was derived for, if that can change."""

    source: str
    min: float | None = None
    max: float | None = None
    target: str | None = None
    ideal: tuple[float, ...] = ()


@dataclass(frozen=True)
class Analysis:
    """`hints` say what to look at if a metric fails. `facts` are shown; `details` become attributes of the result.

    Metrics of different benchmarks with equal `crosschecks` values estimate one quantity, and are compared.
    """

    estimates: dict[str, Estimate]
    hints: dict[str, str] = field(default_factory=dict)
    figures: list[Figure] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    crosschecks: dict[str, str] = field(default_factory=dict)


def case_on_qubits(target: Any, options: Any, context: Context) -> Case:
    if isinstance(target, Case):
        return target
    return Case.on(context.topology.ordered(context.topology.find(target)))


def gate_case(target: Any, options: Any, context: Context) -> Case:
    """One qubit, or the two of a coupler."""
    case = case_on_qubits(target, options, context)
    if len(case.qubits) > 2:
        raise InputError(f"takes one qubit or a coupler, not {case.name}")
    context.require_connected(case.qubits)
    return case


def own_case(case: Case, context: Context) -> Case:
    return case


def no_limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    return {}


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    """`name` is also the fixture, the marker and the table in threshold files.

    - `cases(context)`: what the suite measures. With none, `needs` says what the device lacks.
    - `resolve(target, options, context)`: the case for what a test passed to the fixture, which may be a case.
    - `scope(case, context)`: the case whose circuits are run for it. Cases with one scope share their data.
    - `design(scope, options, context, rng)`, `analyse(plan, counts, case)` and `limits(plan, case, budget)` are pure.
    - `open_ended`: users add cases of their own, so these get the budget's limits unless the file has others.
    - `result`: a subclass that declares the result's attributes, for editors and type checkers.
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
    needs: str | None = None
    open_ended: bool = False
    result: type[Result] = Result

    def metric(self, name: str) -> MetricSpec:
        return next(spec for spec in self.metrics if spec.name == name)


def resamples_of(plan: Plan, counts: Counts, *, per: float = 1.0, bootstrap: bool = False) -> Resamples:
    """Resamples of a plan's blocks. No error bar is finer than one event in all shots, of `per` layers each."""
    return Resamples(plan["block"], resolution=1 / (per * counts.shots.sum()), bootstrap=bootstrap)
