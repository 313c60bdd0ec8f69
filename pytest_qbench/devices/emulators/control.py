"""What is wrong with the electronics and firmware that drive an emulated chip."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from pytest_qbench.circuits.parts import Place

# Faults that no rewriting of the circuits can play, so that they need the engine for density matrices.
_IN_REAL_TIME = (
    *("drag", "drag_tilt", "pulse_leakage", "heating", "reset", "reset_excited"),
    *("cz_memory", "cz_memory_phase", "spectator_phase", "spectator_cphase"),
)


class Tail(NamedTuple):
    """What a CZ leaves behind for the next ones: so many radians, which decay in so many µs."""

    size: float
    time: float


@dataclass
class ControlStack:
    """Each attribute is named after the fault that sets it. By default all is played and reported as it was asked.

    Places are in the order in which they were written. Angles are in radians, and times in µs.
    """

    # Of a qubit
    phase_bits: dict[Place, float] = field(default_factory=dict)
    phase_sector: dict[Place, float] = field(default_factory=dict)
    phase_skew: dict[Place, float] = field(default_factory=dict)
    phase_saturation: dict[Place, float] = field(default_factory=dict)
    phase_negated: dict[Place, float] = field(default_factory=dict)
    iq_gain: dict[Place, float] = field(default_factory=dict)
    compression: dict[Place, float] = field(default_factory=dict)
    drag: dict[Place, float] = field(default_factory=dict)
    drag_tilt: dict[Place, float] = field(default_factory=dict)
    pulse_leakage: dict[Place, float] = field(default_factory=dict)
    heating: dict[Place, float] = field(default_factory=dict)
    reset: dict[Place, float] = field(default_factory=dict)
    reset_excited: dict[Place, float] = field(default_factory=dict)
    # Of a coupler, or of a coupler and a third qubit
    cz_memory: dict[Place, list[Tail]] = field(default_factory=dict)
    cz_memory_phase: dict[Place, list[Tail]] = field(default_factory=dict)
    pulse_overlap: dict[Place, float] = field(default_factory=dict)
    spectator_phase: dict[Place, float] = field(default_factory=dict)
    spectator_cphase: dict[Place, float] = field(default_factory=dict)
    # Of every circuit
    delay_scale: float = 1.0
    delay_grid: float | None = None
    delay_cap: float | None = None
    truncate: int | None = None
    recompile: bool = False
    # Of every job
    results_late: int = 0
    results_stale: float = 0.0
    repeated_shots: int = 1
    corrupt_circuits: int | None = None
    corrupt_shots: int | None = None
    slow: float = 1.0

    @property
    def mixes_up_results(self) -> bool:
        """Whether a circuit's counts depend on its place in its job."""
        return bool(self.results_late or self.results_stale) or self.corrupt_circuits is not None

    @property
    def spectators(self) -> list[Place]:
        """Each coupler's two qubits, and then a third one that its CZ depends on."""
        return list(self.spectator_phase | self.spectator_cphase)

    def in_real_time(self, qubits: Collection[str]) -> list[str]:
        """The kinds of fault on these qubits, or on their CZs, that only density matrices can play."""
        own = set(qubits)
        found = [kind for kind in _IN_REAL_TIME if any(own.issuperset(place[:2]) for place in getattr(self, kind))]
        return [kind.replace("_", "-") for kind in found]
