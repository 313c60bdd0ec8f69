"""The result document, `result.json`. Fields may be added; none may go or change meaning."""

from typing import Literal, Self

from pydantic import AwareDatetime, BaseModel, model_validator

from pytest_qbench.acceptance.rule import Verdict
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.protocols.interface.figures import Figure
from pytest_qbench.protocols.interface.tuning import Tuning
from pytest_qbench.storage.causes import Cause, StoredModel
from pytest_qbench.storage.comparison import Change, Comparison
from pytest_qbench.storage.cost import Cost
from pytest_qbench.storage.datasheet import Rate, SoldFigure
from pytest_qbench.storage.known import KnownIssue, uses_any
from pytest_qbench.storage.metrics import MeasurementRecord, MetricRecord, Subject
from pytest_qbench.storage.recheck import Recheck
from pytest_qbench.storage.usable import ChipCheck, Usable
from pytest_qbench.storage.usual import HistoryCheck
from pytest_qbench.storage.waiting import Waiting

FORMAT = 1


class Figures(BaseModel):
    """`figures.json`: by measurement key."""

    format: int = FORMAT
    figures: dict[str, list[Figure]] = {}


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
    `false_alarm` is the threshold file's, for comparisons of this run with another.

    `known` are the known issues that held for it, or ended with it. In an `outage` the device or its server failed.
    A run that is `waiting` for counts is inconclusive, and is written only to the file of --qbench-json.
    `tuning` is what its delays and depths were chosen from.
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
    false_alarm: float | None = None
    known: list[KnownIssue] = []
    outage: bool = False
    waiting: Waiting | None = None
    tuning: Tuning = Tuning()
    recheck: Recheck | None = None

    @model_validator(mode="after")
    def _of_earlier_release(self) -> Self:
        if "outage" not in self.model_fields_set:
            self.outage = self.verdict == "error" and not (self.complete or self.metrics)
        return self

    @property
    def known_parts(self) -> list[tuple[str, ...]]:
        """Those that are out with a known issue."""
        return [issue.qubits for issue in self.known if not issue.ended]

    def is_known(self, metric: MetricRecord) -> bool:
        """Whether it is a miss that a known issue excuses."""
        return metric.excused and uses_any(metric.qubits, self.known_parts)

    @property
    def regressions(self) -> list[Change]:
        """The metrics that are significantly worse than in the baseline."""
        return self.comparison.having("worse") if self.comparison else []

    @property
    def why_no_model(self) -> str:
        """For a message, if it has none."""
        if spoilt := next((metric for metric in self.metrics if metric.unreliable), None):
            return f"run {self.run_id} has no error model: its figures are {spoilt.problem}; mend that, and run again"
        return f"no circuit of run {self.run_id} suits the error model; measure with --qbench-level=health"
