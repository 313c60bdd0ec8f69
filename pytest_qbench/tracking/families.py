"""The families of errors that are followed from run to run."""

from dataclasses import dataclass

from pytest_qbench.storage.record import MetricRecord
from pytest_qbench.tracking.history import MetricHistory


@dataclass(frozen=True)
class Source:
    """A metric that measures a family, on the cases that have so many qubits and whose name has this `prefix`."""

    benchmark: str
    metric: str
    width: int
    prefix: str = ""

    @property
    def name(self) -> str:
        return f"{self.benchmark}.{self.metric}"

    def holds(self, item: MetricRecord | MetricHistory) -> bool:
        """Whether a metric is this one, measured with the usual options."""
        same = (item.benchmark, item.name, len(item.qubits), item.options) == (
            self.benchmark,
            self.metric,
            self.width,
            "",
        )
        return same and item.case.startswith(self.prefix)


@dataclass(frozen=True)
class Family:
    """One kind of error, on all places of the chip.

    Attributes:
        name: As it is stored.
        title: As it is shown.
        factor: The least by which one place must be above its usual level to be bad. On real devices, single qubits
            have much worse weeks than couplers do.
        sources: The first of them that has enough history is used.
    """

    name: str
    title: str
    factor: float
    sources: tuple[Source, ...]


FAMILIES = (
    Family("cz", "CZ", 2.3, (Source("gate_errors", "infidelity", 2), Source("pauli_noise", "process_infidelity", 2))),
    Family("prx", "PRX", 4.0, (Source("gate_errors", "infidelity", 1, "prx-"),)),
    Family("readout", "readout", 4.0, (Source("readout", "assignment_error", 1),)),
)
