"""The CZ of any pair on a resonator, from the few pairs that were measured."""

import math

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
        self._parts = {qubit: self._part(qubit) for qubit in movers}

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
        return Estimate.symmetric(value, stderr, whole.dof, problem=problem or theirs.problem)

    def _part(self, mover: str) -> Estimate:
        """Its MOVEs, and the phase that its state gains while it stays in the resonator for a CZ."""
        moves, phase = self._chip.gate_error("move", (mover,)).infidelity, 0.0
        if place := self._by_mover.get(mover):
            phase = self._chip.parameters["cz_z_first" if place[0] == mover else "cz_z_second", place]
        return Estimate.symmetric(moves.value + 2 / 3 * math.sin(phase / 2) ** 2, moves.stderr, problem=moves.problem)
