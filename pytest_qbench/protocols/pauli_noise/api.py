"""What a test passes to `pauli_noise`, and what it gets back."""

from collections.abc import Sequence
from typing import Literal, Protocol, Unpack

from pytest_qbench.protocols.interface.case import Qubits
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric
from pytest_qbench.stats.estimate import Estimate


class PauliNoiseResult(DeclaredResult):
    """What `pauli_noise` found."""

    process_infidelity: Metric
    """The chance of any error in one cycle: a layer of Paulis, then the gate."""
    largest_error_rate: Metric
    """The chance per cycle of the likeliest error, or pair of errors."""
    error_rates: dict[str, Estimate]
    """Chances per cycle, by label such as "ZZ" or "XI/XZ". Absent if no signal is left."""
    eigenvalues: dict[str, Estimate]
    """The share of each Pauli's signal that one cycle keeps, by label. Absent if no signal is left."""


class PauliNoiseKeywords(CommonKeywords, total=False):
    """The options of `pauli_noise`."""

    depths: Sequence[int] | None
    """Numbers of cycles, even for a CZ; by default three, from the budget."""
    gate: Literal["cz", "idle"] | None
    """By default a CZ on two qubits, and otherwise idling."""
    frame: Literal["local", "global"]
    """Prepare product states (default), or any stabilizer state as the paper does."""


class PauliNoise(Protocol):
    """The type of the `pauli_noise` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[PauliNoiseKeywords]) -> PauliNoiseResult:
        """Which Pauli errors does a CZ or an idle gate make?

        Takes a coupler, or up to three idle qubits, as in `pauli_noise("QB1-QB3")`.
        """
