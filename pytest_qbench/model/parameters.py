"""The model's parameters: their names, units and signs, and one chip's values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology


@dataclass(frozen=True)
class Kind:
    """One parameter that every qubit, or every coupler, has. All of them are zero on a perfect chip.

    Attributes:
        name: In words that a lab uses.
        typical: Where a fit starts.
        scale: How far from `typical` it could plausibly be. This weak prior holds what the data leave open.
        coherent: Whether it is an error of an angle, which a repeated gate amplifies.
        least: Where a fit stops. Other noise may go below zero, as an unbiased estimate must; a negative rate would
            grow without bound in a long delay.
    """

    name: str
    typical: float
    scale: float
    coherent: bool = False
    least: float = -np.inf


QUBIT_KINDS = (
    Kind("amplitude", 0.0, 0.3, coherent=True),  # the share by which a pulse turns too far
    Kind("nonlinearity", 0.0, 0.3, coherent=True),  # ε in radians, where a pulse of θ turns by θ + ε·sin 2θ
    Kind("detuning", 0.0, 2e6, coherent=True),  # Hz by which the qubit is above its drive
    Kind("pulse_phase", 0.0, 0.5, coherent=True),  # radians of extra phase on |1⟩ in each pulse, as from a Stark shift
    Kind("relaxation", 0.025, 2.0, least=0.0),  # 1/T1, per µs
    Kind("dephasing", 0.03, 2.0, least=-0.002),  # 1/T2 − 1/(2·T1) under an echo, per µs
    Kind("slow_dephasing", 0.02, 10.0, least=0.0),  # the variance of a detuning per shot, in (rad/µs)²
    Kind("pulse_noise", 0.001, 0.2),  # the chance that a pulse depolarizes
    Kind("pi_pulse_noise", 0.0, 0.02),  # a further chance, for a pulse of more than 3π/4
    Kind("zero_pulse_noise", 0.0, 0.005),  # a further chance, for a pulse of angle 0; negative if that plays nothing
    Kind("idle_noise", 0.0, 0.2),  # the chance that an idle gate depolarizes
    Kind("thermal", 0.0, 0.03),  # the excited population, at the start and in equilibrium
    Kind("readout_0", 0.02, 0.5),  # the chance of reading 1 for 0
    Kind("readout_1", 0.03, 0.5),  # the chance of reading 0 for 1 or 2
    Kind("pulse_leakage", 0.0, 0.01, least=-0.001),  # the chance per pulse of going to |2⟩, over |0⟩ and |1⟩
    Kind("compression", 0.0, 0.3, coherent=True),  # the share by which π/2 turns further than half of a π pulse
)
COUPLER_KINDS = (
    Kind("conditional_phase", 0.0, 3.0, coherent=True),  # radians of extra phase on |11⟩ in a CZ
    Kind("cz_z_first", 0.0, 3.0, coherent=True),  # radians of extra phase on the first qubit's |1⟩ in a CZ
    Kind("cz_z_second", 0.0, 3.0, coherent=True),
    Kind("static_zz", 0.0, 2e6, coherent=True),  # Hz by which |11⟩ is raised, except in the pair's own CZ
    Kind("pulse_zz", 0.0, 0.3, coherent=True),  # radians of extra phase on |11⟩ in each layer of pulses
    Kind("cz_noise", 0.008, 0.5),  # the chance that a CZ depolarizes the pair
    Kind("leakage_first", 0.0, 0.02),  # the chance per CZ that the first qubit goes to |2⟩, over the four inputs
    Kind("leakage_second", 0.0, 0.02),
)
# Of a qubit. No probe of ours measures these, so only a layout that is `extended` has them.
FURTHER_KINDS = (
    Kind("idle_x", 0.0, 0.3, coherent=True),  # radians by which an idle gate turns about X
    Kind("idle_y", 0.0, 0.3, coherent=True),
    Kind("iq_gain", 0.0, 0.1, coherent=True),  # the share by which X pulses turn further, and Y pulses less far
    Kind("axis", 0.0, 0.3, coherent=True),  # radians by which the X and Y axes are more than a quarter turn apart
)
# Of a qubit on a resonator. It is shared by every pair in which that qubit moves.
MOVE_KINDS = (Kind("move_noise", 0.004, 0.5),)  # the chance that a MOVE there and back depolarizes
# These are never fitted. They are zero, unless probes of their own have measured them.
GIVEN_KINDS = ("compression",)
# Where nothing ever waits, these look like a pulse's own phase and noise, and are held at zero.
UNTIMED = ("detuning", "relaxation", "dephasing", "slow_dephasing", "static_zz")
KINDS = (*QUBIT_KINDS, *FURTHER_KINDS, *MOVE_KINDS, *COUPLER_KINDS)
ALL_QUBIT_KINDS, STAR_QUBIT_KINDS = (*QUBIT_KINDS, *FURTHER_KINDS), (*QUBIT_KINDS, *MOVE_KINDS)
# A qubit's kinds, by their number.
QUBIT_KINDS_OF = {len(kinds): kinds for kinds in (QUBIT_KINDS, ALL_QUBIT_KINDS, STAR_QUBIT_KINDS)}
_OFFSET = {
    kind.name: offset for kinds in (*QUBIT_KINDS_OF.values(), COUPLER_KINDS) for offset, kind in enumerate(kinds)
}

# One parameter of a chip: a kind's name, and a qubit or a coupler in the device's order.
Name = tuple[str, Place]


@dataclass(frozen=True, eq=False)
class ParameterLayout:
    """Where each of a chip's parameters stands in one vector: qubit after qubit, then coupler after coupler."""

    topology: Topology
    extended: bool = False
    has_moves: bool = False

    def kinds_of(self, place: Place) -> tuple[Kind, ...]:
        """The parameters that a qubit, or a coupler, has."""
        if len(place) == 2:
            return COUPLER_KINDS
        return ALL_QUBIT_KINDS if self.extended else STAR_QUBIT_KINDS if self.has_moves else QUBIT_KINDS

    def has(self, kinds: Iterable[str], place: Place) -> bool:
        """Whether these are all among a place's parameters."""
        return {kind.name for kind in self.kinds_of(place)}.issuperset(kinds)

    @cached_property
    def names(self) -> list[Name]:
        """Of all parameters, in order."""
        return [(kind.name, place) for place in self.places for kind in self.kinds_of(place)]

    def near(self, place: Place) -> np.ndarray:
        """The indices [parameter] of all that acts on a place, or on a coupler that shares a qubit with it."""
        return np.unique(np.concatenate([self.acting_on(one) for one in (place, *self.pairs_of(place))]))

    def pairs_of(self, place: Place) -> list[Place]:
        """The couplers of a place's qubits."""
        return [self.topology.ordered((qubit, other)) for qubit in place for other in self.topology.neighbours[qubit]]

    @cached_property
    def places(self) -> list[Place]:
        """The qubits, then the couplers."""
        return [*((qubit,) for qubit in self.topology.qubits), *self.topology.couplers]

    @cached_property
    def number(self) -> dict[Place, int]:
        """Each place's position in `places`."""
        return {place: number for number, place in enumerate(self.places)}

    @cached_property
    def place_of(self) -> np.ndarray:
        """The position [parameter] in `places` of the place that each parameter belongs to."""
        sizes = [len(self.kinds_of(place)) for place in self.places]
        return np.repeat(np.arange(len(sizes)), sizes)

    @cached_property
    def kind_of(self) -> np.ndarray:
        """Each parameter's position [parameter] in `KINDS`."""
        position = {kind.name: position for position, kind in enumerate(KINDS)}
        return np.array([position[kind] for kind, _ in self.names])

    def own(self, place: Place) -> np.ndarray:
        """The indices [kind] of a place's own parameters."""
        return self._own[place]

    @cached_property
    def _own(self) -> dict[Place, np.ndarray]:
        ends = np.flatnonzero(np.diff(self.place_of)) + 1
        return dict(zip(self.places, np.split(np.arange(len(self.place_of)), ends), strict=False))

    def acting_on(self, place: Place) -> np.ndarray:
        """The indices [parameter] of all that acts on a place: a coupler's two qubits' parameters, then its own."""
        qubits = [(qubit,) for qubit in place] if len(place) == 2 else []
        return np.concatenate([self.own(part) for part in (*qubits, place)])

    def index(self, kind: str, place: Place) -> int:
        """Where one parameter stands."""
        return int(self.own(place)[_OFFSET[kind]])

    def each(self, attribute: str) -> np.ndarray:
        """An attribute [parameter] of each parameter's `Kind`, such as "scale"."""
        return np.array([getattr(kind, attribute) for kind in KINDS])[self.kind_of]


@dataclass(frozen=True, eq=False)
class Parameters:
    """One chip's values[parameter], in the order of `layout`. Read one as `parameters["detuning", ("QB1",)]`."""

    layout: ParameterLayout
    durations: Durations
    values: np.ndarray

    @staticmethod
    def perfect(topology: Topology, durations: Durations, *, extended: bool = False) -> "Parameters":
        """A chip without any error."""
        layout = ParameterLayout(topology, extended, bool(durations.visits))
        return Parameters(layout, durations, np.zeros(len(layout.kind_of)))

    @staticmethod
    def typical(topology: Topology, durations: Durations) -> "Parameters":
        """A healthy chip, for a fit to start from."""
        layout = ParameterLayout(topology, has_moves=bool(durations.visits))
        return Parameters(layout, durations, layout.each("typical"))

    def __getitem__(self, name: Name) -> float:
        return float(self.values[self.layout.index(*name)])

    def changed(self, changes: Mapping[Name, float]) -> "Parameters":
        """A copy with other values for the named parameters."""
        values = self.values.copy()
        for name, value in changes.items():
            values[self.layout.index(*name)] = value
        return replace(self, values=values)

    @property
    def qubits(self) -> np.ndarray:
        """The values [qubit, kind]."""
        return self.values[: self._split].reshape(len(self.layout.topology.qubits), -1)

    @property
    def couplers(self) -> np.ndarray:
        """The values [coupler, kind]."""
        return self.values[self._split :].reshape(-1, len(COUPLER_KINDS))

    @property
    def _split(self) -> int:
        return len(self.values) - len(self.layout.topology.couplers) * len(COUPLER_KINDS)
