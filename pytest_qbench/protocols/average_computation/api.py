"""What a test passes to `average_computation`, and what it gets back."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Protocol, Unpack

import numpy as np

from pytest_qbench.protocols.interface.case import Qubits
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric


class AverageComputationResult(DeclaredResult):
    """What `average_computation` found."""

    signal_ratio: Metric
    """The slope of measured against exact correlators; 1 without loss."""
    residual: Metric
    """What the slope leaves unexplained, as a share of the exact signal. Miscalibration raises it."""
    exact: np.ndarray
    """The exact correlators [3, 3], over X, Y and Z. Absent if no signal is left."""
    measured: np.ndarray
    """The measured correlators [3, 3], with readout error divided out. Absent if no signal is left."""


class AverageComputationKeywords(CommonKeywords, total=False):
    """The options of `average_computation`."""

    gates: Any
    """"heisenberg" (default), "random", a 4 x 4 unitary or Qiskit gate, or a list of these for the layers."""
    ensemble: str | Callable[[np.ndarray], Sequence[Any]]
    """"reflection" (default), "pauli", or a function from a gate [4, 4] to its members."""
    layers: int | None
    """Brickwork layers; by default as many as the signal has room for."""
    correlator: Literal["one_body", "two_body"]
    """Two-body correlators need four qubits."""


class AverageComputation(Protocol):
    """The type of the `average_computation` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[AverageComputationKeywords]) -> AverageComputationResult:
        """Are rotations by angles other than π/2 and π right?

        Takes a chain of coupled qubits, in order, as in `average_computation("QB1-QB3-QB2")`.
        """
