"""The CZ of any pair on a resonator, from the few pairs that were measured."""

import math
from dataclasses import replace

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.resonator import IN_A_PAIR
from pytest_qbench.circuits.topology import Pair
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.stats.estimate import Estimate


class ResonatorPairs:
    """A pair's infidelity is that of a measured pair with the same target, with one mover's part for the other's."""

    def __init__(self, chip: ChipFit) -> None:
        self._chip, durations = chip, chip.parameters.durations
        measured = {durations.roles(place): place for place in chip.places if len(place) == 2}
        self._by_target = {roles[1]: (roles[0], place) for roles, place in reversed(measured.items()) if roles}
        self._by_mover = {roles[0]: place for roles, place in measured.items() if roles}
        self._wholes = {place: chip.gate_error("cz", place).infidelity for _, place in self._by_target.values()}
        movers = (qubit for qubit, _ in durations.visits if chip.has_data((qubit,)))
        self._phases = {qubit: self._phase(qubit) for qubit in movers}
        self._parts = {qubit: self._part(qubit) for qubit in self._phases}

    def stand_in(self, target: str) -> Place | None:
        """The measured pair that holds this qubit's CZ with the resonator."""
        return self._by_target[target][1] if target in self._by_target else None

    def infidelity(self, pair: Pair) -> Estimate | None:
        """Of (mover, target); None if either was not measured."""
        if pair[1] not in self._by_target:
            return None
        other, place = self._by_target[pair[1]]
        if other not in self._parts or pair[0] not in self._parts:
            return None
        whole, own, theirs = self._wholes[place], self._parts[pair[0]], self._parts[other]
        if other == pair[0]:
            return whole
        stderr = math.hypot(whole.stderr, IN_A_PAIR * math.hypot(own.stderr, theirs.stderr))
        value, problem = whole.value + IN_A_PAIR * (own.value - theirs.value), whole.problem or own.problem
        found = Estimate.symmetric(value, stderr, whole.dof, problem=problem or theirs.problem)
        # The phase that the other mover gains may be the work of this CZ, and then adds to this mover's own.
        alone, further = abs(self._phases[pair[0]]), abs(self._phases[other])
        return replace(found, high=found.high + IN_A_PAIR * (_of_phase(alone + further) - _of_phase(alone)))

    def _phase(self, mover: str) -> float:
        """The radians that its state gains while it stays in the resonator for a CZ."""
        place = self._by_mover.get(mover)
        return self._chip.parameters["cz_z_first" if place[0] == mover else "cz_z_second", place] if place else 0.0

    def _part(self, mover: str) -> Estimate:
        """Its MOVEs, and that phase."""
        moves = self._chip.gate_error("move", (mover,)).infidelity
        return Estimate.symmetric(moves.value + _of_phase(self._phases[mover]), moves.stderr, problem=moves.problem)


def _of_phase(radians: float) -> float:
    """A qubit's average infidelity."""
    return 2 / 3 * math.sin(min(abs(radians), math.pi) / 2) ** 2
