"""Measured numbers, as the result document holds them."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, model_validator

from pytest_qbench.acceptance.rule import Verdict
from pytest_qbench.protocols import builtin_names
from pytest_qbench.protocols.interface.benchmark import About
from pytest_qbench.protocols.interface.quantities import Loss, is_physical, unit_factor
from pytest_qbench.protocols.interface.registry import built_in
from pytest_qbench.stats.estimate import CONFIDENCE, Estimate, is_silent


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


Finite = Annotated[float | None, BeforeValidator(_finite)]


class Numbers(BaseModel):
    """An estimate as it is stored: a number that is not finite is None."""

    value: Finite = None
    stderr: Finite = None
    low: Finite = None
    high: Finite = None
    dof: Finite = None

    @staticmethod
    def of(numbers: "Estimate | Numbers") -> "Numbers":
        """These fields alone."""
        return Numbers(**{name: getattr(numbers, name) for name in Numbers.model_fields})

    def scaled(self, factor: float) -> Self:
        """A copy in another unit."""
        sizes = {name: getattr(self, name) for name in ("value", "stderr", "low", "high")}
        return self.model_copy(update={name: factor * size for name, size in sizes.items() if size is not None})

    def estimate(self) -> Estimate | None:
        """None if a number is missing."""
        if self.value is None or self.stderr is None or self.low is None or self.high is None:
            return None
        return Estimate(self.value, self.stderr, self.low, self.high, self.dof or math.inf)

    @property
    def interval(self) -> str:
        """Such as "0.816 [0.767, 0.832]"."""
        estimate = self.estimate()
        return str(estimate) if estimate else "no number"


class Subject(BaseModel):
    """What a number is about. `options` is empty for the usual ones."""

    benchmark: str
    case: str
    qubits: tuple[str, ...]
    options: str = ""

    @property
    def where(self) -> str:
        """The case, with any options."""
        return f"{self.case} ({self.options})" if self.options else self.case

    def subject(self) -> dict[str, Any]:
        """These fields alone, for another record about the same thing."""
        return self.model_dump(include=set(Subject.model_fields))


def kind_of(case: str, qubits: tuple[str, ...]) -> str:
    """What a case's name has before its qubits, such as "cz"."""
    return case.removesuffix("-".join(qubits)).removesuffix("-")


class MetricRecord(Numbers, Subject):
    """One number of a run. `first_look` is set in adaptive runs.

    `unit`, `loss`, `quantity` and `quoted` are as its benchmark declares them. Unless that quantity is physical, it
    can be compared only with numbers that have equal `settings`.

    `waived` marks a close call that --qbench-allow-inconclusive let through, and `excused` a miss that a known issue
    or the limits on the chip as a whole allow for. `predicted` is what earlier measurements led one to expect. A
    `signed` metric is judged on its size. One that is `shown` is in summaries even without a limit. `claim` names the
    vendor's figure for it, if there may be one among the run's `claimed`. `tolerance_stated` means that the threshold
    file has an entry for its tolerance alone, to which `qbench ab` holds it.

    It is `unreliable` if a check of the run has shown that its circuits were not run as they were sent. A fault that
    it measures adds the infidelity `cost` to a gate, and may depend on a further qubit, the `bystander`.
    """

    name: str
    min: Finite = None
    max: Finite = None
    verdict: Verdict = "unchecked"
    better: Literal["higher", "lower"] | None = None
    confidence: float = CONFIDENCE
    problem: str | None = None
    message: str | None = None
    hint: str | None = None
    limit_place: str | None = None
    limit_source: str | None = None
    limit_in_test: bool = False
    tolerance: float = 0.0
    tolerance_stated: bool = False
    test: str | None = None
    measurement: str = ""
    settings: str = ""
    crosscheck: str | None = None
    waived: bool = False
    excused: bool = False
    predicted: Finite = None
    signed: bool = False
    shown: bool = False
    claim: str = ""
    first_look: Numbers | None = None
    unit: str = ""
    loss: Loss | None = None
    quantity: str = ""
    quoted: bool = False
    about: About = "parts"
    unreliable: bool = False
    cost: Finite = None
    bystander: str = ""
    optional: bool = False

    @model_validator(mode="after")
    def _declared(self) -> Self:
        """Earlier releases stored no declaration. Their built-in metrics mean what they mean now."""
        if "loss" not in self.model_fields_set:
            self.loss = Loss.usual(self.better, signed=self.signed)
            if self.benchmark in builtin_names():
                benchmark = built_in(self.benchmark)
                self.about = benchmark.about(self.case)
                if any(spec.name == self.name for spec in benchmark.metrics):
                    kind = kind_of(self.case, self.qubits)
                    for name, value in benchmark.declaration(self.name, self.case, kind).items():
                        setattr(self, name, value)
        return self

    @property
    def physical(self) -> bool:
        """Whether it is the same quantity, whichever circuits measured it."""
        return is_physical(self.quantity)

    @property
    def lost(self) -> bool:
        """Whether nothing could be measured: it has no number, or no signal is left."""
        return self.estimate() is None or is_silent(self.problem)

    @property
    def sound(self) -> bool:
        """Whether it has a number that can be trusted."""
        return not (self.lost or self.problem) and self.tracked.estimate() is not None

    def in_unit(self, unit: str) -> Self:
        """With all its sizes in that unit. It stays as it is if its own cannot be turned into that."""
        factor = unit_factor(self.unit, unit)
        if factor is None or factor == 1:
            return self
        sizes = {name: getattr(self, name) for name in ("min", "max", "tolerance", "predicted")}
        changes: dict[str, Any] = {name: factor * size for name, size in sizes.items() if size is not None}
        changes |= {"unit": unit, "first_look": self.first_look and self.first_look.scaled(factor)}
        return self.scaled(factor).model_copy(update=changes)

    def like(self, other: "MetricRecord") -> Self:
        """In the unit of another measurement of the same thing. A metric that does not say its unit may have any."""
        return self.in_unit(other.unit) if all(one.unit or one.quantity for one in (self, other)) else self

    @property
    def tracked(self) -> Numbers:
        """What history and baselines use. Only an adaptive run's first look is free of stopping bias."""
        return self.first_look or self

    @property
    def limit(self) -> str:
        """Such as "≥ 0.98"."""
        if self.signed and self.max and self.min == -self.max:
            return f"±{self.max:g}"
        sides = (("≥", self.min), ("≤", self.max))
        return ", ".join(f"{sign} {value:g}" for sign, value in sides if value is not None)

    @property
    def test_id(self) -> str:
        """The test that judged it. Outside pytest, its benchmark and case stand for one."""
        return self.test or f"{self.benchmark} {self.where}"

    @property
    def troubled(self) -> bool:
        """Whether it was checked, and did not pass."""
        return self.verdict not in ("pass", "unchecked")

    @property
    def gates_nothing(self) -> bool:
        """Whether it is `optional`, and the user has not asked for it to be held to anything."""
        return self.optional and not (self.limit or self.unapplied or self.tolerance_stated)

    @property
    def unapplied(self) -> bool:
        """Whether the threshold file has a limit for it that no test applied."""
        return self.verdict == "unchecked" and bool(self.message)


class MeasurementRecord(Subject):
    """The data behind some metrics: plan `member` of each of `experiments`, one per look.

    `run_options` are the device's unusual ones. `design` has the plan's `meta` in brief, to say how two differ.
    Its longest circuit has so many `steps`, and it `waits` if any has a delay. `not_checked` are the checks
    that it could not make. It also rests on the plan that it has `borrowed`, as (experiment, member). An adaptive one
    is `eager` in a recheck.
    """

    key: str
    title: str
    kind: str = ""
    member: str = ""
    experiments: tuple[str, ...] = ()
    analysis: dict[str, Any] = {}
    simultaneous: bool = False
    adaptive: bool = False
    run_options: str = ""
    facts: dict[str, str] = {}
    meanings: dict[str, str] = {}
    design: dict[str, str] = {}
    steps: int = 0
    waits: bool = False
    not_checked: tuple[str, ...] = ()
    borrowed: tuple[str, str] | None = None
    eager: bool = False
