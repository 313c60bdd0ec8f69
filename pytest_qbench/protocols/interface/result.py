"""What a test passes to a benchmark, and what it gets back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, TypedDict

from pytest_qbench.errors import InputError
from pytest_qbench.protocols.interface.figures import Figure
from pytest_qbench.stats.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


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
        self._figures: Sequence[Figure] = ()
        # A benchmark's own metric or detail keeps its name.
        vars(self).update({name: self._attributes[name] for name in ("rows", "plot") if name in self._attributes})

    def rows(self) -> list[dict[str, Any]]:
        """One for each metric, as `pandas.DataFrame` takes them."""
        subject = {"benchmark": self.benchmark, "case": self.case, "qubits": self.qubits}
        numbers = ("value", "stderr", "low", "high")
        return [
            subject | {"metric": name} | {key: getattr(metric, key) for key in numbers}
            for name, metric in self.metrics.items()
        ]

    def plot(self) -> "Canvas":
        """The benchmark's plots, as one Matplotlib figure. Raises InputError if it has none."""
        from pytest_qbench.protocols.interface.drawing import draw

        if not self._figures:
            raise InputError(f"{self.benchmark} on {self.case} has no plot")
        return draw(self._figures)

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><td>{escape(name)}<td>{escape(str(metric))}" for name, metric in self.metrics.items())
        return f"<table><tr><th>{escape(self.benchmark)} on {escape(self.case)}<th>value [95% interval]{rows}</table>"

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
