"""What a test passes to `chip_layer`, and what it gets back."""

from collections.abc import Sequence
from typing import Protocol, Unpack

from pytest_qbench.protocols.interface.case import Qubits
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric
from pytest_qbench.stats.estimate import Estimate


class ChipLayerResult(DeclaredResult):
    """What `chip_layer` found. The layer has one CZ on every coupler."""

    layer_fidelity: Metric
    """Its process fidelity: the chance that nothing goes wrong anywhere."""
    error_per_layered_gate: Metric
    """1 − layer_fidelity^(1/couplers): the process error per CZ, with all pulses and waits shared out among them."""
    unitarity: Metric
    """The share of the purity's signal that it keeps: about layer_fidelity² for Pauli noise, 1 for a rotation."""
    pauli_excess: Metric
    """The logarithm of the unitarity over the most that Pauli noise allows, per CZ. Above 0 means coherent error."""
    border_error: Metric
    """The chance, per CZ of the layer, of an error that hits two patches at once."""
    crossings: dict[str, Estimate]
    """By pair of qubits, that chance per step where it is clearly above zero."""


class ChipLayerKeywords(CommonKeywords, total=False):
    """The options of `chip_layer`."""

    depths: Sequence[int] | None
    """How often each step is repeated; by default three numbers, from the budget."""


class ChipLayer(Protocol):
    """The type of the `chip_layer` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[ChipLayerKeywords]) -> ChipLayerResult:
        """How good is a CZ on every coupler, and is its error coherent?

        Takes the whole chip or some qubits, as in `chip_layer("chip")` or `chip_layer("QB1-QB2-QB3")`.
        """
