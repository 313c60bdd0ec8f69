"""A chip as it is today, for whatever chooses qubits on it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from pytest_qbench.circuits.parts import Place, without
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.placement.timeline import USUAL_PACE, LayerLengths


@dataclass(frozen=True)
class ChipState:
    """What a circuit may be placed on.

    Attributes:
        chip: The whole device, whose order physical qubits are numbered in.
        topology: The qubits and couplers under test.
        uncalibrated: Those that the device does not offer today.
        errors: Its errors, if the best place is wanted.
        pace: How long its layers take.
    """

    chip: Topology
    topology: Topology
    uncalibrated: tuple[Place, ...] = ()
    errors: ChipErrors | None = None
    pace: LayerLengths = USUAL_PACE

    @cached_property
    def working(self) -> Topology:
        """What is both under test and calibrated."""
        return without(self.topology, self.uncalibrated)

    def calibrated(self, parts: Iterable[Place]) -> bool:
        """Whether the device offers all these qubits and couplers today."""
        return set(map(frozenset, parts)).isdisjoint(map(frozenset, self.uncalibrated))


def asks_for_best(layout: tuple[str, ...], chip: Topology) -> bool:
    """Whether a layout is the word "best", and no qubit of that name."""
    return [name.lower() for name in layout] == ["best"] and "best" not in map(str.lower, chip.qubits)
