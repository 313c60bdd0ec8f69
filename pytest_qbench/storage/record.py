"""The result document, `result.json`. Fields may be added; none may go or change meaning."""

import math
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, BeforeValidator

from pytest_qbench.acceptance.rule import Verdict
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.devices.claims import Claim
from pytest_qbench.protocols.interface.figures import Figure
from pytest_qbench.stats.estimate import CONFIDENCE, Estimate, format_interval
from pytest_qbench.storage.causes import Cause, StoredModel
from pytest_qbench.storage.datasheet import Rate, SoldFigure
from pytest_qbench.storage.usable import ChipCheck, Usable
from pytest_qbench.storage.usual import HistoryCheck

FORMAT = 1


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


Finite = Annotated[float | None, BeforeValidator(_finite)]


class Figures(BaseModel):
    """`figures.json`: by measurement key."""

    format: int = FORMAT
    figures: dict[str, list[Figure]] = {}


class Numbers(BaseModel):
    """An estimate as it is stored: a number that is not finite is None."""

    value: Finite = None
    stderr: Finite = None
    low: Finite = None
    high: Finite = None
    dof: Finite = None

    def estimate(self) -> Estimate | None:
        """None if a number is missing."""
        if self.value is None or self.stderr is None or self.low is None or self.high is None:
            return None
        return Estimate(self.value, self.stderr, self.low, self.high, self.dof or math.inf)

    @property
    def interval(self) -> str:
        """Such as "0.816 [0.767, 0.832]"."""
        estimate = self.estimate()
        return format_interval(estimate.value, estimate.low, estimate.high) if estimate else "no number"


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


class MetricRecord(Numbers, Subject):
    """Numbers with equal `settings` estimate the same quantity. `first_look` is set in adaptive runs.

    `waived` marks a close call that --qbench-allow-inconclusive let through, and `excused` a miss that the limits on
    the chip as a whole allow for. `predicted` is what earlier measurements led one to expect. A `signed` metric is
    judged on its size. One that is `shown` is in summaries even without a limit. `claim` names the vendor's figure for
    it, if there may be one among the run's `claimed`.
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
    def unapplied(self) -> bool:
        """Whether the threshold file has a limit for it that no test applied."""
        return self.verdict == "unchecked" and bool(self.message)


class MeasurementRecord(Subject):
    """The data behind some metrics: plan `member` of each of `experiments`, one per look.

    `run_options` are the device's unusual ones.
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


class Findings(BaseModel):
    """What one measurement or one check adds to a run."""

    measurement: MeasurementRecord | None = None
    metrics: list[MetricRecord] = []
    figures: list[Figure] = []
    notes: list[str] = []


class Outcome(BaseModel):
    """Of one pytest test. `judged` means that its metrics tell the story."""

    id: str
    verdict: Literal["pass", "fail", "inconclusive", "error", "skipped"]
    message: str = ""
    judged: bool = False


class Cost(BaseModel):
    """`shots` includes `unconfirmed_shots`: those of jobs that failed, or whose submit got no answer."""

    jobs: int = 0
    circuits: int = 0
    shots: int = 0
    unconfirmed_shots: int = 0
    estimated_seconds: float = 0.0


ChangeStatus = Literal["worse", "better", "unchanged", "new", "missing", "other settings", "not compared"]


class Change(Subject):
    """One metric against the baseline. `change` is after minus before; all sizes are in the metric's unit.

    It is worse once it has worsened by more than `threshold`. `detectable` is the true worsening that would be
    caught 95% of the time, and so is larger.
    """

    name: str
    status: ChangeStatus
    before: Numbers | None = None
    after: Numbers | None = None
    change: Finite = None
    stderr: Finite = None
    tolerance: Finite = None
    detectable: Finite = None
    threshold: Finite = None
    hint: str | None = None
    measurement: str = ""


class Comparison(BaseModel):
    """`switched` names the gates whose implementation differs between the two runs.

    `unjudged` counts this run's metrics that could have regressed unseen. `gaps` are this run's cases that the
    baseline lacks although its release had their benchmark. `baseline_age` is in words, at the time of this run.
    """

    baseline: str
    baseline_labels: dict[str, str] = {}
    false_alarm: float
    changes: list[Change]
    switched: list[str] = []
    unjudged: int = 0
    gaps: list[str] = []
    baseline_age: str = ""

    def having(self, *statuses: ChangeStatus) -> list[Change]:
        """The changes with any of these statuses."""
        return [change for change in self.changes if change.status in statuses]


class CloseCall(Subject):
    """A metric that straddles its limit for no clear cause. `more_shots` would decide it, if any number in reason."""

    name: str
    test: str
    more_shots: int | None


class Coverage(BaseModel):
    """`cases` counts those of each built-in benchmark of the run's level, and `missing` names those not covered.

    Both are of the qubits under test; `unselected` are the others. `built_in` lists this release's benchmarks.
    """

    cases: dict[str, int]
    missing: dict[str, list[str]]
    unselected: tuple[str, ...] = ()
    built_in: list[str]


class RunRecord(BaseModel):
    """`errors` are failures of the run as a whole. `accepted` means that the run exited with status 0.

    `claimed` are the vendor's figures, and `excluded` the qubits and couplers that --qbench-exclude left out.
    It is `partial` unless its `coverage` shows that it is whole. `shortfalls` say why `require_whole` turned it down.

    `diagnosis` holds the causes of what did not pass, the most important first, and `improvements` an accepted run's
    largest avoidable errors. `model` is the error model that they come from.

    With --qbench-baseline=history, `history` says what is unusual, and `comparison` is against the usual levels.
    """

    format: int = FORMAT
    run_id: str
    seed: int
    verdict: Verdict
    device: DeviceInfo
    cost: Cost = Cost()
    metrics: list[MetricRecord] = []
    accepted: bool = False
    complete: bool = True
    created: AwareDatetime | None = None
    level: str = "quick"
    labels: dict[str, str] = {}
    git_commit: str | None = None
    versions: dict[str, str] = {}
    command: str = ""
    thresholds: str = ""
    analysis_of: str | None = None
    errors: list[str] = []
    notes: list[str] = []
    tests: list[Outcome] = []
    measurements: list[MeasurementRecord] = []
    comparison: Comparison | None = None
    claimed: list[Claim] = []
    excluded: list[tuple[str, ...]] = []
    partial: bool = True
    coverage: Coverage | None = None
    require_whole: bool = False
    shortfalls: list[str] = []
    diagnosis: list[Cause] = []
    close_calls: list[CloseCall] = []
    improvements: list[Cause] = []
    model: StoredModel = {}
    history: HistoryCheck | None = None
    usable: Usable | None = None
    chip_checks: list[ChipCheck] = []
    datasheet: list[SoldFigure] = []
    datasheet_name: str = ""
    rate: Rate | None = None

    @property
    def regressions(self) -> list[Change]:
        """The metrics that are significantly worse than in the baseline."""
        return self.comparison.having("worse") if self.comparison else []
