"""How long each qubit's pulses and each coupler's CZ last."""

from collections.abc import Mapping, Sequence

from pydantic import BaseModel

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.claims import Claim, claimed_values, pulse_ns
from pytest_qbench.devices.profile import Timing

# Our names for the ways in which a Qiskit backend with `sx` plays a pulse.
SX_AND_X, SX_ALONE = "sx and x", "sx"
# How many pulses a vendor plays for π/2, for π, for any other angle, and for the angle 0.
_PULSES = {SX_AND_X: (1, 1, 2, 0), SX_ALONE: (1, 2, 2, 0)}
_PULSES_OF_IQM_SX = (1, 2, 2, 1)
_SAME_NS = 1e-3


class Lengths(BaseModel):
    """The gates that do not last as long as their device's `prx_ns` or `cz_ns`. All in ns.

    Attributes:
        qubits: By name, the times for a pulse of π/2, of π, of any other angle, and of the angle 0.
        couplers: By name, such as "QB1-QB3", the time for a CZ.
        skips_empty: Whether a layer without any pulse takes no time.
        visits: With a resonator, by qubit, the time for a MOVE there and back. Each coupler then has its mover first.
    """

    qubits: dict[str, tuple[float, float, float, float]] = {}
    couplers: dict[str, float] = {}
    skips_empty: bool = False
    visits: dict[str, float] = {}

    def durations(self, prx_ns: float, cz_ns: float) -> Durations:
        """Of the whole device, whose other pulses and CZs take these times."""
        qubits = tuple(
            (name, half / 1000, flip / 1000, other / 1000, zero / 1000)
            for name, (half, flip, other, zero) in self.qubits.items()
        )
        pairs = [(name.partition("-"), time) for name, time in self.couplers.items()]
        couplers = tuple((first, second, time / 1000) for (first, _, second), time in pairs)
        visits = tuple((name, time / 1000) for name, time in self.visits.items())
        return Durations(prx_ns / 1000, cz_ns / 1000, qubits, couplers, self.skips_empty, visits=visits)


def claimed_lengths(
    claims: Sequence[Claim], timing: Timing, idle_ns: float, flips_ns: Mapping[str, float] | None = None
) -> Lengths:
    """As a vendor plays our circuits, which hold nothing for a layer without pulses.

    Args:
        claims: Its durations and implementations. A place without a duration is taken to be as slow as the slowest.
        timing: The profile's. If it states `prx_ns`, that is the time of one pulse on every qubit.
        idle_ns: How long an idle gate lasts.
        flips_ns: By qubit, the time of a π pulse that is a gate of its own.
    """
    usual, stated = pulse_ns(claims, timing), "prx_ns" in timing.model_fields_set
    own, flips = ({}, {}) if stated else (claimed_values(claims, "prx_duration_ns"), flips_ns or {})
    played = {claim.qubits: str(claim.value) for claim in claims if claim.name == "prx_implementation"}
    qubits = {}
    for place in {**played, **own}:
        half, flip, other, zero = (count * own.get(place, usual) for count in _pulses_of(played.get(place, "")))
        times = half, flips.get(place[0], flip), other, zero
        if any(abs(time - usual) > _SAME_NS for time in times):
            qubits[place[0]] = times
    czs = claimed_values(claims, "cz_duration_ns")
    couplers = {place_name(pair): time for pair, time in czs.items() if abs(time - idle_ns) > _SAME_NS}
    return Lengths(qubits=qubits, couplers=couplers, skips_empty=True)


def _pulses_of(implementation: str) -> tuple[int, int, int, int]:
    return _PULSES_OF_IQM_SX if implementation.endswith("_sx") else _PULSES.get(implementation, (1, 1, 1, 1))


def just_under(nanoseconds: float) -> float:
    """In seconds, and a picosecond less: IQM rounds a delay up to its clock, even for the last bit of a float."""
    return max(nanoseconds - 1e-3, 0.0) * 1e-9
