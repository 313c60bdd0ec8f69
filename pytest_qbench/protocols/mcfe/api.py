"""What a test passes to `mcfe`, and what it gets back."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, Union, Unpack

from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

Circuit = Union["QuantumCircuit", str, os.PathLike[str], Case]


class CircuitsNeeded(Protocol):
    """The type of `McfeResult.circuits_needed`."""

    def __call__(self, precision: float, risk: float = 0.05) -> int:
        """For a relative `precision` of the fidelity, which is missed with at most the chance `risk`."""


class McfeResult(DeclaredResult):
    """What `mcfe` found."""

    process_fidelity: Metric
    """Process fidelity of the whole circuit as it is given; 1 is perfect."""
    twirled_fidelity: Metric
    """The same with randomized compiling. It is higher if coherent errors add up."""
    layout: dict[str, str]
    """Where each of the circuit's qubits starts, such as {"q[0]": "QB3"}."""
    parameters: dict[str, float]
    """The values that the circuit's free parameters had."""
    gate_counts: dict[str, int]
    """What ran, under the keys "cz", "prx", "layers" and "swaps"."""
    predicted_fidelity: float | None
    """With --qbench-layout=best, the process fidelity that the latest measured errors predict."""
    circuits_needed: CircuitsNeeded
    """The paper's worst-case number of circuits per ensemble (Eq. 47)."""


class McfeKeywords(CommonKeywords, total=False):
    """The options of `mcfe`."""

    layout: str | Sequence[str]
    """The device's qubits for the circuit's, in order."""
    parameters: Mapping[Any, float] | Iterable[float]
    """Values for its free parameters, by name or in order. Those that you leave out get random ones."""


class Mcfe(Protocol):
    """The type of the `mcfe` fixture."""

    def __call__(self, target: Circuit, /, **options: Unpack[McfeKeywords]) -> McfeResult:
        """Can the device run this circuit?

        Takes a QuantumCircuit, an OpenQASM file or a workload's name, as in `mcfe("bell.qasm", layout=["QB3", "QB1"])`.
        """
