"""What a test passes to `gate_errors`, and what it gets back."""

from typing import Protocol, Unpack

from pytest_qbench.protocols.interface.case import Qubits
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric
from pytest_qbench.stats.estimate import Estimate


class GateErrorsResult(DeclaredResult):
    """What `gate_errors` found of one gate. Each knob belongs to one kind of gate, and is absent from the others."""

    infidelity: Metric
    """The average gate infidelity as a fraction, leakage included."""
    amplitude_error: Metric
    """PRX: the share by which π/2 pulses turn too far."""
    pulse_phase: Metric
    """PRX: the extra phase of |1⟩ in each pulse, in radians, as from a Stark shift."""
    pulse_noise: Metric
    """PRX: the infidelity beyond T1, T2, leakage and the angles."""
    pulse_leakage: Metric
    """PRX: the chance per pulse of going to |2⟩, averaged over |0⟩ and |1⟩."""
    idle_noise: Metric
    """Idle: the infidelity beyond T1, T2 and detuning."""
    move_noise: Metric
    """MOVE: the infidelity of one there and back, beyond the qubit's T1 and T2."""
    detuning_hz: Metric
    """Idle: by how many Hz the qubit is above its drive."""
    conditional_phase: Metric
    """CZ: the extra phase of |11⟩, in radians."""
    cz_z: Metric
    """CZ: the size of the larger of the next two."""
    cz_z_first: Metric
    """CZ: the extra phase of the first qubit's |1⟩, in radians."""
    cz_z_second: Metric
    """CZ: the same for the second qubit."""
    cz_noise: Metric
    """CZ: the infidelity beyond T1, T2, leakage and the phases."""
    swap_angle: Metric
    """CZ, at the full level: the radians θ of a swap exp(−iθ(XX + YY)/2) that comes with it."""
    leakage: Metric
    """CZ: the chance per gate of leaving the qubits' two levels, averaged over the four input states."""
    static_zz_hz: Metric
    """CZ: by how many Hz one qubit's frequency rises while the other is in |1⟩."""
    sources: dict[str, Estimate]
    """The infidelity that each source, such as "relaxation", would give alone."""
    misfit: float
    """χ² per degree of freedom of this place's circuits: about 1 if the model explains all but shot noise."""


class GateErrors(Protocol):
    """The type of the `gate_errors` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[CommonKeywords]) -> GateErrorsResult:
        """How large is one gate's error, and how far off are its knobs?

        Takes a gate, as in `gate_errors("prx-QB1")`, `gate_errors("idle-QB1")` or `gate_errors("cz-QB1-QB3")`.
        """
