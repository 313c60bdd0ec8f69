"""What a test passes to `gate_set_shadows`, and what it gets back."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Protocol, Unpack

from pytest_qbench.protocols.gate_set_shadows.questions import Questions
from pytest_qbench.protocols.interface.case import Qubits
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric

# A result has the methods of `Questions` as attributes.
if TYPE_CHECKING:
    DeclaredQuestions = Questions
else:
    DeclaredQuestions = object


class GateSetShadowsResult(DeclaredResult, DeclaredQuestions):
    """What `gate_set_shadows` found."""

    average_fidelity: Metric
    """Average gate fidelity of a random Clifford together with the interleaved gate; 1 is perfect."""


class GateSetShadowsKeywords(CommonKeywords, total=False):
    """The options of `gate_set_shadows`."""

    depths: Sequence[int] | None
    """Sequence lengths in Cliffords; by default four, from the budget."""
    interleave: Literal["cz", "idle", "none"] | None
    """The gate under study; by default a CZ on a coupler, and idling on a qubit."""
    median_of: int
    """Take the median of this many means; 1 by default."""


class GateSetShadows(Protocol):
    """The type of the `gate_set_shadows` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[GateSetShadowsKeywords]) -> GateSetShadowsResult:
        """Which rotation follows a gate, and how large is it?

        Takes one qubit or a coupler, as in `gate_set_shadows("QB1-QB3")`.
        """
