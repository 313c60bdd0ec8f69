"""Lists of a chip's parts, qubits and couplers alike, as users write them: `QB16,QB1-QB3`."""

from collections.abc import Iterable

from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown

Place = tuple[str, ...]


def find_parts(topology: Topology, names: Iterable[str]) -> tuple[Place, ...]:
    """Each named qubit or coupler once, spelt and ordered as on the device, the qubits first."""
    known: list[Place] = [*((qubit,) for qubit in topology.qubits), *topology.couplers]
    found = set()
    for name in names:
        place = topology.ordered(topology.find(name))
        if place not in known:
            raise InputError(unknown("coupler", name, map(place_name, topology.couplers)))
        found.add(place)
    return tuple(place for place in known if place in found)


def without(topology: Topology, parts: Iterable[Place]) -> Topology:
    """The chip less these parts. A qubit takes its couplers with it; a coupler leaves its qubits."""
    gone = set(parts)
    rest = topology.restricted(qubit for qubit in topology.qubits if (qubit,) not in gone)
    return Topology(rest.qubits, tuple(pair for pair in rest.couplers if pair not in gone), rest.aliases)


def parts_text(parts: Iterable[Place]) -> str:
    """Parts as a user would type them, such as "QB16,QB1-QB3"."""
    return ",".join(map(place_name, parts))
