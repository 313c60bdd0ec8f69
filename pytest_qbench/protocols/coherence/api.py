"""What a test passes to `coherence`, and what it gets back."""

from typing import Protocol, Unpack

from pytest_qbench.protocols.interface.case import Qubits
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric


class CoherenceResult(DeclaredResult):
    """What `coherence` found. Each figure is the time in µs in which a signal falls to 1/e."""

    t1_us: Metric
    """Of the excited population."""
    t2_echo_us: Metric
    """Of a superposition, with one π pulse halfway."""
    t2_star_us: Metric
    """Of a superposition that is left alone."""


class Coherence(Protocol):
    """The type of the `coherence` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[CommonKeywords]) -> CoherenceResult:
        """How long does a qubit keep its state?

        Takes one qubit, as in `coherence("QB1")`.
        """
