"""The places and values that faults are written with. Each reader raises ValueError with the cause."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.inputs.names import is_pattern, matches, unknown
from pytest_qbench.inputs.values import number, within


def required(value: str) -> str:
    """A part of a fault that may not be left out."""
    if not value:
        raise ValueError("expected KIND:PLACE:VALUE, such as cz-zz:QB1-QB3:0.2")
    return value


def probability(text: str) -> float:
    """From 0 to 1."""
    return within(number(text), 0, 1)


def radians(text: str) -> float:
    """Up to a whole turn either way."""
    value = number(text)
    if abs(value) > 2 * np.pi:
        raise ValueError(f"{value:g} is beyond ±2π; angles are in radians")
    return value


def up_to(most: float, least: float = 0.0) -> Callable[[str], float]:
    """A reader of numbers in this range."""
    return lambda text: within(number(text), least, most)


def places_of(topology: Topology, where: str, width: int, *, coupled: bool) -> list[Place]:
    """A wildcard stands for qubits or couplers. Named qubits keep their order, which Pauli letters follow."""
    if is_pattern(where):
        candidates: list[Place] = list(topology.couplers) if width == 2 else list(combinations(topology.qubits, 1))
        places = [place for place in candidates if matches(where, "-".join(place))]
        if not places:
            raise ValueError(f"{where!r} matches no {'coupler' if width == 2 else 'qubit'}")
        return places
    place = topology.find(required(where))
    if len(place) != width:
        raise ValueError(f"needs {'one qubit' if width == 1 else 'two qubits'}, found {where!r}")
    if coupled and not topology.coupled(*place):
        raise ValueError(unknown("coupler", where, map("-".join, topology.couplers)))
    return [place]
