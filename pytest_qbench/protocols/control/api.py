"""What a test passes to `control`, and what it gets back."""

from typing import Protocol, Unpack

from pytest_qbench.protocols.interface.case import Qubits
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric


class ControlResult(DeclaredResult):
    """What `control` found. Each metric belongs to some cases, and is absent where its check cannot be made."""

    added_infidelity: Metric
    """PRX and CZ: what the faults below add to the gate's infidelity, at its worst phase or in its worst context."""
    axis_error: Metric
    """PRX: the largest error of a pulse's phase, against X, in radians."""
    iq_gain: Metric
    """PRX: the share by which Y pulses turn further than X pulses."""
    compression: Metric
    """PRX: the share by which a π/2 pulse turns further than half of a π pulse."""
    nonlinearity: Metric
    """PRX: the radians by which a pulse of π/4 is off, beyond that."""
    drag: Metric
    """PRX: the Z of a π pulse in radians, where it grows as the angle squared."""
    pulse_leakage: Metric
    """PRX: the chance per pulse of going to |2⟩."""
    early_infidelity: Metric
    """PRX: the infidelity of a circuit's first 41 pulses."""
    reset_error: Metric
    """PRX: the share of shots that start in |1⟩, in a circuit that ends there."""
    cz_memory: Metric
    """CZ: the largest phase, in radians, that a CZ gains from the CZs before it."""
    spectator_phase: Metric
    """CZ: the largest phase, in radians, that it gains from an excited neighbour."""
    overlap_infidelity: Metric
    """CZ: what the overlap adds to the infidelity of a pulse that follows it."""
    pulse_overlap: Metric
    """CZ: the share of its angle that such a pulse loses."""
    misplaced: Metric
    """The number of circuits that returned other counts than their own."""
    repeats: Metric
    """The further copies of each shot: 0 for independent shots, and −1 if equal circuits return equal counts."""
    cut_short: Metric
    """The number of long circuits whose end was not played."""
    spoilt_shots: Metric
    """About the share of a circuit's shots that are wrong on all qubits at once, while that is small."""
    delay_mismatch: Metric
    """How much more of |1⟩ is left after one delay than after another way to wait as long."""
    error_growth: Metric
    """The share of the signal that a long circuit loses."""


class Control(Protocol):
    """The type of the `control` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[CommonKeywords]) -> ControlResult:
        """Is what was sent played, and is what comes back what was measured?

        Takes a gate or a check, as in `control("prx-QB1")`, `control("cz-QB1-QB3")` or `control("results")`.
        """
