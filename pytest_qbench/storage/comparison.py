"""The record of every comparison. Side A is the reference, and side B is judged against it."""

from enum import StrEnum
from typing import Any, Literal

from pydantic import (
    AwareDatetime,
    BaseModel,
    Field,
    SerializerFunctionWrapHandler,
    computed_field,
    model_serializer,
    model_validator,
)

from pytest_qbench.acceptance.rule import Verdict
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.storage.cost import Cost
from pytest_qbench.storage.metrics import Finite, MetricRecord, Numbers, Subject

Answer = Literal["worse", "not worse", "undecided"]
# The benchmark and the case of the row that is about the server's job times, and no benchmark's metric.
THROUGHPUT = "throughput", "all jobs"


class Method(StrEnum):
    """What the sides are. Each has statistics of its own."""

    BASELINE = "baseline"  # a run, against an earlier one
    HISTORY = "history"  # a run, against its device's usual levels
    RUNS = "runs"  # two stored runs
    GROUPS = "groups"  # two groups of stored runs
    ROUNDS = "rounds"  # runs that were measured in pairs

    @property
    def within_run(self) -> bool:
        """Whether it is part of a run's verdict, beside the limits. If not, it is a gate by itself."""
        return self in (Method.BASELINE, Method.HISTORY)


class Reason(StrEnum):
    """Why a metric was not compared."""

    OTHER_SETTINGS = "other settings"
    NEW = "new"
    MISSING = "missing"
    UNSOUND_A = "unsound in A"
    UNSOUND_B = "unsound in B"
    TOO_FEW_RUNS = "too few runs"
    NO_DIRECTION = "no direction"
    NEWER = "newer than A"  # its release had no such metric
    NOT_RECORDED = "not recorded"  # by an earlier release
    KNOWN = "known issue"
    OPEN_ALARM = "open alarm"  # it is worse, and that is no news


_STATUSES = (Reason.OTHER_SETTINGS, Reason.NEW, Reason.MISSING)


class Change(Subject):
    """One metric on one place or, without qubits, its mean over the chip. All sizes are in its `unit`.

    Attributes:
        name: The metric's.
        before: Its value on side A.
        after: Its value on side B.
        answer: "undecided" too if it was not compared.
        improved: Whether it is not worse, but clearly better.
        reason: Why it was not compared, if it was not.
        problem: The details of that, or of a lost number, in words.
        changed: What differed in how the two sides measured it.
        worsening: By how much B is worse, with its interval; negative if it is better.
        change: `after` minus `before`.
        stderr: Of that.
        tolerance: The worsening that is allowed.
        either_way: Whether a move in either direction can be a worsening. `before` and `after` then have their signs.
        threshold: Where one run is judged: the measured worsening beyond which it is worse.
        detectable: The true worsening that this would catch 95% of the time.
        hint: What to do about a worse one.
        measurement: The key of B's measurement, where one run is judged.
    """

    name: str
    unit: str = ""
    quantity: str = ""
    before: Numbers | None = None
    after: Numbers | None = None
    answer: Answer = "undecided"
    improved: bool = False
    reason: Reason | None = None
    problem: str | None = None
    changed: list[str] = Field(default_factory=list)
    worsening: Numbers = Numbers()
    change: Finite = None
    stderr: Finite = None
    tolerance: Finite = None
    either_way: bool = False
    threshold: Finite = None
    detectable: Finite = None
    hint: str | None = None
    measurement: str = ""

    @staticmethod
    def about(metric: MetricRecord, reason: Reason | None = None) -> "Change":
        """One for this metric, without numbers yet."""
        return Change(**metric.subject(), name=metric.name, unit=metric.unit, quantity=metric.quantity, reason=reason)

    @model_validator(mode="before")
    @classmethod
    def _from_earlier_release(cls, data: Any) -> Any:
        """Those stored either a `status`, or an `answer` with the means `a` and `b`."""
        if not isinstance(data, dict) or "reason" in data:
            return data
        if "answer" not in data and isinstance(status := data.get("status"), str):
            answer = {"worse": "worse", "better": "not worse", "unchanged": "not worse"}.get(status)
            reason = None if answer else Reason.NOT_RECORDED if status == "not compared" else status
            return data | {"answer": answer or "undecided", "improved": status == "better", "reason": reason}
        if "a" in data and "b" in data:
            reason = Reason.NOT_RECORDED if data.get("problem") and data.get("answer") == "undecided" else None
            return data | {"before": {"value": data["a"]}, "after": {"value": data["b"]}, "reason": reason}
        return data

    @computed_field  # type: ignore[prop-decorator]
    @property
    def a(self) -> float | None:
        return self.before.value if self.before else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def b(self) -> float | None:
        return self.after.value if self.after else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def status(self) -> str:
        """`answer`, `improved` and `reason` in one word, for the programs that read this field."""
        if self.reason:
            if self.reason is Reason.NEWER:
                return Reason.NEW.value
            return self.reason.value if self.reason in _STATUSES else "not compared"
        return "better" if self.improved else "unchanged" if self.answer == "not worse" else self.answer

    @property
    def is_throughput(self) -> bool:
        return (self.benchmark, self.case) == THROUGHPUT

    @property
    def unseen(self) -> bool:
        """Whether it could have got worse without this comparison showing it."""
        return self.reason not in (None, Reason.NO_DIRECTION, Reason.NEWER, Reason.KNOWN, Reason.OPEN_ALARM)


class Side(BaseModel):
    """One side's `name`, and the ids of its `runs`, of which so many were `accepted` by the limits."""

    name: str
    runs: list[str] = []
    accepted: int = 0


class MovedKnob(BaseModel):
    """A parameter of the error model that differs between the sides. `kind` and `unit` are those of a cause.

    `entry` says what to write into a threshold file to gate on it, if its metric is known and was not compared.
    """

    kind: str
    qubits: tuple[str, ...]
    a: float
    b: float
    unit: str
    message: str
    entry: str = ""


class Comparison(BaseModel):
    """The result document of `qbench ab` and `qbench compare`, and the `comparison` in that of a run.

    Attributes:
        changes: Stored as `differences` where the document stands by itself.
        complete: Whether all that was to be measured and compared has been.
        partial: Whether any run left out a case of its level.
        device: B's.
        rounds: How many pairs of runs were to be measured.
        tolerance: The share that the tolerances come from, where each side has several runs.
        false_alarm: The chance that any metric is wrongly called worse, if the method bounds it.
        switched: The gates whose implementation or length differs between the sides.
        baseline: Within a run: the id of A's run, or "history".
        baseline_age: In words, at the time of B's run.
        unjudged: How many of B's metrics could have regressed unseen.
        gaps: B's cases that the baseline lacks, although its release had their benchmark.
        lost: The families that the history used to judge, and now cannot.
    """

    format: int = 1
    method: Method
    id: str = ""
    verdict: Verdict = "error"
    answer: Answer = "undecided"
    accepted: bool = False
    complete: bool = True
    partial: bool = True
    emulated: bool = False
    created: AwareDatetime | None = None
    seed: int | None = None
    level: str = ""
    rounds: int = 0
    tolerance: float = 0.0
    false_alarm: float | None = None
    device: DeviceInfo | None = None
    a: Side = Side(name="A")
    b: Side = Side(name="B")
    changes: list[Change] = []
    knobs: list[MovedKnob] = []
    switched: list[str] = []
    cost: Cost = Cost()
    errors: list[str] = []
    shortfalls: list[str] = []
    notes: list[str] = []
    baseline: str = ""
    baseline_labels: dict[str, str] = {}
    baseline_age: str = ""
    unjudged: int = 0
    gaps: list[str] = []
    lost: list[str] = []

    @model_validator(mode="before")
    @classmethod
    def _as_stored(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = {"changes" if key == "differences" else key: value for key, value in data.items()}
        if "method" in data:
            return data
        if "baseline" not in data:  # earlier releases stored no method
            return {"method": Method.ROUNDS if data.get("rounds") else Method.GROUPS, "complete": False} | data
        changes = (
            [Change.model_validate(one) for one in data["changes"]] if isinstance(data.get("changes"), list) else []
        )
        worse = any(change.answer == "worse" for change in changes)
        found = {"verdict": "fail" if worse else "pass", "answer": "worse" if worse else "not worse"}
        data = found | {"method": Method.BASELINE, "accepted": not worse, "a": {"name": data["baseline"]}} | data
        return data | {"method": Method.HISTORY, "false_alarm": None} if data.get("false_alarm") == 0 else data

    @model_serializer(mode="wrap")
    def _stored(self, fields: SerializerFunctionWrapHandler) -> dict[str, Any]:
        rows = "changes" if self.method.within_run else "differences"
        return {rows if key == "changes" else key: value for key, value in fields(self).items()}

    def having(self, *answers: Answer) -> list[Change]:
        """The changes that were compared, and got one of these answers."""
        return [change for change in self.changes if change.answer in answers and not change.reason]

    @property
    def unseen(self) -> list[Change]:
        """Those that were not compared, and could have got worse."""
        return [change for change in self.changes if change.unseen]
