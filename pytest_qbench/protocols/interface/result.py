"""What a test passes to a benchmark, and what it gets back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypedDict

from pytest_qbench.stats.estimate import Estimate


class CommonKeywords(TypedDict, total=False):
    """The options that every benchmark takes."""

    samples: int | None
    """Random draws per depth or ensemble; by default the level's."""
    shots: int | None
    """Shots per circuit; by default the level's."""
    repeat: int
    """Equal calls share their data. Another number here measures afresh."""


@dataclass(frozen=True, kw_only=True)
class Metric(Estimate):
    """An estimate that knows what it measures, so that `limits.check` can find its limit."""

    name: str
    """As in threshold files, such as "layer_fidelity"."""
    measurement: Any = field(repr=False, compare=False)
    """The run's handle on the data behind it."""


class Result:
    """What a benchmark found. Each metric, and each of the benchmark's details, is an attribute."""

    benchmark: str
    """The benchmark's name, such as "rm_unitarity"."""
    case: str
    """What was measured, such as "QB1-QB3"."""
    qubits: tuple[str, ...]
    """The case's qubits."""
    metrics: dict[str, Metric]
    """Every metric, by name."""

    def __init__(
        self, benchmark: str, case: str, qubits: Sequence[str], metrics: dict[str, Metric], details: Mapping[str, Any]
    ) -> None:
        self.benchmark, self.case, self.qubits, self.metrics = benchmark, case, tuple(qubits), metrics
        self._attributes = {**details, **metrics}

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


class DeclaredResult(Result):
    """A result whose class lists its attributes. A type checker then flags any other name as a slip."""

    if TYPE_CHECKING:
        __getattr__: None  # type: ignore[assignment, misc]
