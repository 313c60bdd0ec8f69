"""What a test passes to `repetition_code`, and what it gets back."""

from collections.abc import Sequence
from typing import Protocol, Unpack

from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric
from pytest_qbench.stats.estimate import Estimate


class RepetitionCodeKeywords(CommonKeywords, total=False):
    """The options of `repetition_code`."""

    depths: Sequence[int]
    """The numbers of rounds."""
    layout: str | Sequence[str]
    """A chain of qubits that starts and ends with a data qubit; or three data qubits, and then their one ancilla."""
    reset: bool
    """Whether each ancilla is reset after its measurement."""


class RepetitionCodeResult(DeclaredResult):
    """What `repetition_code` found."""

    logical_error_per_round: Metric
    """The chance that one more round flips the decoded bit."""
    detection_fraction: Metric
    """The share of the rounds in which a parity seems to have changed, as a mean over the code."""
    suppression: Metric
    """How many times more a code that is shorter by two errs, on the same qubits."""
    detection_fractions: dict[str, Estimate]
    """The detection fraction of each pair of data qubits, such as "QB1-QB2"."""


class RepetitionCode(Protocol):
    """The type of the `repetition_code` fixture."""

    def __call__(self, target: str | Case, /, **options: Unpack[RepetitionCodeKeywords]) -> RepetitionCodeResult:
        """How well does a repetition code keep a bit?

        Takes a code and its distance, as in `repetition_code("bit-flip-3")` or `repetition_code("phase-flip-5")`.
        """
