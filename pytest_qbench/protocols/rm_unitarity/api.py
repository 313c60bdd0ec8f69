"""What a test passes to `rm_unitarity`, and what it gets back."""

from collections.abc import Sequence
from typing import Literal, Protocol, Unpack

from pytest_qbench.protocols.interface.case import Qubits
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric


class RmUnitarityResult(DeclaredResult):
    """What `rm_unitarity` found."""

    layer_fidelity: Metric
    """Average gate fidelity of one random layer; 1 is perfect."""
    polarization: Metric
    """The share f of the fidelity's signal that one layer keeps."""
    unitarity: Metric
    """The share u of the purity's signal that one layer keeps: f² for depolarizing noise, 1 for a rotation."""
    pauli_excess: Metric
    """u minus the most that Pauli noise allows. Clearly above 0 means coherent error."""
    coherent_share: Metric
    """The part of the layer's error that is coherent, from 0 to 1; NaN if there is no clear error."""


class RmUnitarityKeywords(CommonKeywords, total=False):
    """The options of `rm_unitarity`."""

    depths: Sequence[int] | None
    """Numbers of layers; by default three, from the budget."""
    density: float
    """The share of qubits in a CZ in each layer, where the couplers allow it; 0.5 by default."""
    bases: int
    """Measurement bases per circuit; 1 by default."""
    twirl: bool | int
    """Average this many randomized compilations of each circuit; True means 4."""
    estimator: Literal["control_variate", "paper"]
    """The paper's estimator reads the same data, with wider error bars."""
    median_of: int
    """Take the median of this many means; 1 by default."""


class RmUnitarity(Protocol):
    """The type of the `rm_unitarity` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[RmUnitarityKeywords]) -> RmUnitarityResult:
        """How good is a random layer, and is its error coherent?

        Takes up to 20 connected qubits, as in `rm_unitarity(["QB1", "QB3"], depths=[1, 4, 16])`.
        """
