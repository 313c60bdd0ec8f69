"""What a test passes to `mid_circuit`, and what it gets back."""

from typing import Protocol, Unpack

from pytest_qbench.protocols.interface.case import Qubits
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric


class MidCircuitResult(DeclaredResult):
    """What `mid_circuit` found, as fractions. A metric is absent if the device lacks what it needs."""

    assignment_error: Metric
    """The mean of a mid-circuit measurement's two misread rates. It includes preparation and one π pulse."""
    disturbance: Metric
    """The chance that a measurement changes the level, with misreading taken out."""
    reset_error: Metric
    """The chance of |1⟩ after a reset, with misreading taken out."""
    feedback_error: Metric
    """The chance that a conditional π pulse leaves the wrong level, beyond what a plain pulse does."""
    spectator_error: Metric
    """The largest average infidelity that measuring this qubit adds to a neighbour, beyond a rest as long."""
    preparation_error: Metric
    """The chance that a shot starts in |1⟩. It is the part of `assignment_error` that is no misreading."""


class MidCircuit(Protocol):
    """The type of the `mid_circuit` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[CommonKeywords]) -> MidCircuitResult:
        """Can a qubit be measured, reset and steered within a circuit?

        Takes one qubit, as in `mid_circuit("QB1")`.
        """
