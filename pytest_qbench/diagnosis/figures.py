"""What a chip with given parameters would show: its gates' infidelities, its readout errors and its lifetimes."""

import math
from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.model import qubit_steps
from pytest_qbench.model.infidelity import Gate, infidelity
from pytest_qbench.model.parameters import KINDS, Name, Parameters

_COHERENT = tuple(kind.name for kind in KINDS if kind.coherent)


class ChipFigures:
    """Each figure is worked out once. A `repaired` chip asks the one that it came from for what has not changed."""

    def __init__(
        self, parameters: Parameters, origin: "ChipFigures | None" = None, changed: frozenset[Place] = frozenset()
    ) -> None:
        self.parameters, self._origin, self._changed = parameters, origin, changed
        self.infidelity = cache(self._infidelity)

    def repaired(self, repair: Mapping[Name, float]) -> "ChipFigures":
        """The same chip with other values for some parameters."""
        return ChipFigures(self.parameters.changed(repair), self, frozenset(place for _, place in repair))

    def _infidelity(self, gate: Gate, place: Place, coherent: bool = False) -> float:
        """A gate's average infidelity, or only its `coherent` part."""
        if self._origin and not any(set(changed) <= set(place) for changed in self._changed):
            return self._origin.infidelity(gate, place, coherent)
        return infidelity(gate, place, self.parameters, kinds=_COHERENT if coherent else None)[0]

    def misreads(self, qubit: str) -> tuple[float, float]:
        """The chances of reading 1 after preparing 0, and 0 after preparing 1 with one pulse."""
        parameters, yes = self.parameters, np.ones(2, bool)
        steps = qubit_steps.QubitSteps(
            0 * yes,
            0.0 * yes,
            ~yes,
            parameters.durations.of_pulse(qubit, np.pi) * yes,
            yes,
            np.array([0, np.pi]),
            0.0 * yes,
            yes,
            yes,
        )
        chances = qubit_steps.matrices(steps, np.tile(parameters.values[parameters.layout.own((qubit,))], (2, 1)))
        zero, one = chances @ qubit_steps.GROUND
        return float(zero[1]), float(one[0])

    def rates(self, qubit: str) -> tuple[float, float, float]:
        """1/T1, 1/T2 and 1/T2*, per µs."""
        relaxation, dephasing, slow = (
            self.parameters[kind, (qubit,)] for kind in ("relaxation", "dephasing", "slow_dephasing")
        )
        echo = relaxation / 2 + dephasing
        return relaxation, echo, ramsey_rate(echo, slow)


def ramsey_rate(echo: float, slow: float) -> float:
    """1/T2* for a rate 1/T2 and the variance of a slow detuning, in µs."""
    return (echo + math.sqrt(echo**2 + 2 * max(slow, 0.0))) / 2


def own_gates(place: Place, chip: Parameters) -> tuple[Gate, ...]:
    """Those that are played on just this qubit, or this coupler."""
    if len(place) == 2:
        return ("cz",)
    return ("prx", "idle", "move") if chip.durations.of_visit(place[0]) else ("prx", "idle")


def gates_on(place: Place, couplers: Mapping[str, list[Place]], chip: Parameters) -> Iterator[tuple[Gate, Place]]:
    """The gates that a place's parameters act in. `couplers` are each qubit's."""
    if len(place) == 1:
        yield from ((gate, place) for gate in own_gates(place, chip))
    yield from (("cz", pair) for pair in couplers[place[0]] if set(place) <= set(pair))
