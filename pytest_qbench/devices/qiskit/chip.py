"""A backend's qubits by name, with the parts that its target leaves out."""

from dataclasses import dataclass
from typing import Any

from qiskit.circuit.library import CZGate

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.resonator import Resonator
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.errors import RefusedError
from pytest_qbench.devices.qiskit.gates import NativeGates


def numbered(index: int) -> str:
    """The name of a qubit that is known by its index alone, such as "Q0"."""
    return f"Q{index}"


@dataclass(frozen=True)
class Blueprint:
    """What a provider tells of its chip, beyond the target.

    `wires` names the qubit at each index of the target. `numbers` holds every qubit that the chip is built with,
    and the n of its numbered name Qn. `couplers` are those that the chip is built with, if the provider lists them.
    """

    wires: tuple[str, ...]
    numbers: dict[str, int]
    couplers: tuple[tuple[str, str], ...] = ()

    @staticmethod
    def of_width(qubits: int) -> "Blueprint":
        """For a provider that knows its qubits by index alone."""
        numbers = {numbered(index): index for index in range(qubits)}
        return Blueprint(tuple(numbers), numbers)

    @property
    def aliases(self) -> dict[str, str]:
        """Each numbered name, and the provider's name for that qubit. Empty if the provider has none."""
        return {numbered(number): name for name, number in self.numbers.items() if name != numbered(number)}

    def renumbering_note(self) -> str | None:
        """A warning if the backend's indices differ from the numbers in the names Qn today; otherwise None."""
        for wire, name in enumerate(self.wires):
            if self.numbers[name] != wire:
                return (
                    f"The backend has renumbered its qubits around a missing one. Names do not move here: "
                    f"{numbered(self.numbers[name])} means {name}, although that is the backend's qubit {wire} today."
                )
        return None


@dataclass(frozen=True)
class Star:
    """A `resonator`, with its wire and those of its qubits by name, and the provider's `move` gate."""

    resonator: Resonator
    wires: dict[str, int]
    move: Any

    def gates(self, a: int, b: int) -> list[tuple[Any, tuple[int, int]]]:
        """Each operation, with its wires, of a CZ between two wires; or of a visit, if they are the same."""
        names, own = {wire: name for name, wire in self.wires.items()}, self.wires[self.resonator.name]
        if a == b:
            return [(self.move, (a, own))] * 2
        if not (roles := self.resonator.roles(names[a], names[b])):
            raise RefusedError(f"neither {names[a]} nor {names[b]} has the MOVE that a CZ between them needs")
        move = self.move, (self.wires[roles[0]], own)
        return [move, (CZGate(), (self.wires[roles[1]], own)), move]


def survey(blueprint: Blueprint, gates: NativeGates) -> tuple[Topology, tuple[Place, ...]]:
    """The whole chip, and those of its qubits and couplers that do not work today."""
    names = blueprint.wires
    offered = [(names[a], names[b]) for a, b in gates.entanglers]
    chip = Topology.of(blueprint.numbers, [*blueprint.couplers, *offered])
    working = {frozenset(names[wire] for wire in place) for place in gates.working()}
    parts: list[Place] = [*((qubit,) for qubit in chip.qubits), *chip.couplers]
    return chip, tuple(part for part in parts if frozenset(part) not in working)
