"""What an IQM computer can do before the end of a circuit."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence

from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.devices.claims import Claim, claimed_slowest
from pytest_qbench.devices.iqm.observations import Implementations, in_order
from pytest_qbench.devices.profile import Timing


def mid_circuit_of(
    offered: Implementations,
    claims: Sequence[Claim],
    timing: Timing,
    groups: Callable[[], Iterable[Collection[str]]],
) -> MidCircuitSupport:
    """From today's gates. `groups` gives the feedback groups, and is asked only if there is a `cc_prx`.

    A reset is a measurement and a `cc_prx`; without one, it would be a wait of hundreds of µs.
    """
    measure, heard = (in_order(place[0] for gate, place in offered if gate == name) for name in ("measure", "cc_prx"))
    reset = tuple(qubit for qubit in heard if qubit in measure)
    measure_us, feedback_us = (
        timing.stated_us(f"{name}_ns", claimed_slowest(claims, f"{name}_duration_ns"))
        for name in ("measure", "feedback")
    )
    reset_us = None if measure_us is None else measure_us + (feedback_us or 0.0)
    return MidCircuitSupport(
        measure, reset, groups_among(reset, groups() if reset else ()), measure_us, reset_us, feedback_us
    )


def groups_among(qubits: Collection[str], groups: Iterable[Collection[str]]) -> tuple[tuple[str, ...], ...]:
    """The feedback groups of these qubits. One that is in none is taken to hear only itself, as its reset needs."""
    found = {in_order(set(group) & set(qubits)) for group in groups} - {()}
    return tuple(sorted(found | {(qubit,) for qubit in qubits if not any(qubit in group for group in found)}))


def feedback_groups(channel_properties: bytes) -> list[set[str]]:
    """The qubits whose channels can listen to the same source, from the server's artifact of that name."""
    from iqm.station_control.client.serializers.channel_property_serializer import unpack_channel_properties

    groups = defaultdict(set)
    for channel, properties in unpack_channel_properties(channel_properties, convert_instructions=False).items():
        for source in getattr(properties, "fast_feedback_sources", ()):
            groups[source].add(channel.partition("__")[0])
    return list(groups.values())
